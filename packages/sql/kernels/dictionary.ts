import {
  ENTRIES,
  ENTRIES_SIZE,
  ENTRY_COUNT,
  FULL,
  INPUT,
  MARK_BYTES,
  MARKS,
  MOST_ENTRIES,
  MOST_ENTRY_BYTES,
  OUTPUT,
  SLOT_BITS,
  SLOTS,
} from "../src/arrow/parquet/kernel-layout"
import { checkOffsets, isNull, offsetOf } from "./slice"

/** Values that collide this often count as too many, so that no input makes the search slow. */
const MOST_PROBES = 32
const HEAD_BYTES: u32 = 16
const MARKED_SIZE = 16
const MARKED_ADDRESS = 20
const MIXER: u64 = (u64(0x9e3779b9) << 32) | 0x7f4a7c15
const OTHER_MIXER: u64 = (u64(0xc2b2ae3d) << 32) | 0x27d4eb4f

/** The first 16 bytes of a string, filled up with zeros. */
function headOf(from: u32, size: u32): v128 {
  const places = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
  return v128.and(v128.load(from), i8x16.lt_s(places, i8x16.splat(i8(min(size, HEAD_BYTES)))))
}

function firstSlot(head: v128, from: u32, size: u32): u32 {
  let hash = u64(i64x2.extract_lane(head, 0)) * MIXER + rotl(u64(i64x2.extract_lane(head, 1)) * OTHER_MIXER, 32) + size
  for (let at = HEAD_BYTES; at < size; at += 8) hash = rotl((hash ^ load<u64>(from + min(at, size - 8))) * MIXER, 32)
  return u32(((hash ^ (hash >> 32)) * MIXER) >> (64 - SLOT_BITS))
}

/** For two strings of one size, whose heads are the same. */
function haveSameTail(one: u32, other: u32, size: u32): bool {
  for (let next = HEAD_BYTES; next < size; next += 8) {
    const at = min(next, size - 8)
    if (load<u64>(one + at) !== load<u64>(other + at)) return false
  }
  return true
}

function addEntry(dictionary: u32, slot: u32, from: u32, size: u32): i32 {
  const index = load<i32>(dictionary, ENTRY_COUNT)
  const used = load<u32>(dictionary, ENTRIES_SIZE)
  if (index === MOST_ENTRIES || used + 4 + size > u32(MOST_ENTRY_BYTES)) return FULL
  const entry = dictionary + ENTRIES + used
  store<u32>(entry, size)
  memory.copy(entry + 4, from, size)
  const mark = dictionary + MARKS + MARK_BYTES * index
  v128.store(mark, headOf(from, size))
  store<u32>(mark, size, MARKED_SIZE)
  store<u32>(mark, entry + 4, MARKED_ADDRESS)
  store<u16>(dictionary + 2 * slot, u16(index + 1), SLOTS)
  store<i32>(dictionary, index + 1, ENTRY_COUNT)
  store<u32>(dictionary, used + 4 + size, ENTRIES_SIZE)
  return index
}

/** The string's index, which is new if the dictionary lacks it, or `FULL`. */
function indexOf(dictionary: u32, from: u32, size: u32): i32 {
  const head = inline.always(headOf(from, size))
  const first = inline.always(firstSlot(head, from, size))
  for (let probe = 0; probe < MOST_PROBES; probe++) {
    const slot = (first + probe) & ((1 << SLOT_BITS) - 1)
    const index = i32(load<u16>(dictionary + 2 * slot, SLOTS)) - 1
    if (index < 0) return addEntry(dictionary, slot, from, size)
    const mark = dictionary + MARKS + MARK_BYTES * index
    if (load<u32>(mark, MARKED_SIZE) !== size || v128.any_true(v128.xor(head, v128.load(mark)))) continue
    if (size <= HEAD_BYTES || haveSameTail(load<u32>(mark, MARKED_ADDRESS), from, size)) return index
  }
  return FULL
}

/** Writes an index of 16 bits for each of the slice's strings, and gives the size of them all, or `FULL`. */
export function writeIndices(dictionary: u32, rows: i32, firstBit: i32): i32 {
  checkOffsets(rows)
  const base = INPUT - offsetOf(0)
  let to: u32 = OUTPUT
  for (let row = 0; row < rows; row++) {
    if (inline.always(isNull(firstBit, row))) continue
    const index = inline.always(indexOf(dictionary, base + offsetOf(row), offsetOf(row + 1) - offsetOf(row)))
    if (index === FULL) return FULL
    store<u16>(to, u16(index))
    to += 2
  }
  return to - OUTPUT
}

/** As `indexOf`. Numbers are their own entries, and need no marks. */
function indexOfNumber<Word>(dictionary: u32, value: Word): i32 {
  const first = u32(((u64(value) ^ (u64(value) >> 32)) * MIXER) >> (64 - SLOT_BITS))
  for (let probe = 0; probe < MOST_PROBES; probe++) {
    const slot = dictionary + 2 * ((first + probe) & ((1 << SLOT_BITS) - 1))
    const index = i32(load<u16>(slot, SLOTS)) - 1
    if (index >= 0) {
      if (load<Word>(dictionary + sizeof<Word>() * index, ENTRIES) === value) return index
      continue
    }
    const count = load<i32>(dictionary, ENTRY_COUNT)
    if (count === MOST_ENTRIES) return FULL
    store<Word>(dictionary + sizeof<Word>() * count, value, ENTRIES)
    store<u16>(slot, u16(count + 1), SLOTS)
    store<i32>(dictionary, count + 1, ENTRY_COUNT)
    store<u32>(dictionary, sizeof<Word>() * (count + 1), ENTRIES_SIZE)
    return count
  }
  return FULL
}

function writeWordIndices<Word>(dictionary: u32, size: i32): i32 {
  let to: u32 = OUTPUT
  for (let at = 0; at < size; at += sizeof<Word>()) {
    const index = inline.always(indexOfNumber<Word>(dictionary, load<Word>(at, INPUT)))
    if (index === FULL) return FULL
    store<u16>(to, u16(index))
    to += 2
  }
  return to - OUTPUT
}

/** As `writeIndices`, for the numbers in `size` bytes. */
export function writeNumberIndices(dictionary: u32, size: i32, width: i32): i32 {
  return width === 4 ? writeWordIndices<u32>(dictionary, size) : writeWordIndices<u64>(dictionary, size)
}

/** Writes the low `width` bits of each index in `size` bytes, which hold whole groups of eight. Gives their size. */
export function packIndices(size: i32, width: i32): i32 {
  let to: u32 = OUTPUT
  // An index has 12 bits at most, so four fit a word together with the half byte that the four before may leave.
  for (let at = 0; at < size; at += 16) {
    const first = inline.always(packedFour(at, width))
    const leftBits = (4 * width) & 7
    store<u64>(to, first)
    store<u64>(
      to + (width >> 1),
      (first >> (4 * width - leftBits)) | (inline.always(packedFour(at + 8, width)) << leftBits),
    )
    to += width
  }
  return to - OUTPUT
}

function packedFour(at: i32, width: i32): u64 {
  let bits: u64 = 0
  for (let index = 3; index >= 0; index--) bits = (bits << width) | load<u16>(at + 2 * index, INPUT)
  return bits
}
