// Columns of few distinct strings are written as numbers, which leaves Snappy and the disk far fewer bytes.
import type { Column } from "#core/chunk/column"
import { ByteWriter, compareWords } from "#core/codec/byte-writer"
import { viewOf } from "#core/codec/bytes"

/** Up to these sizes, a dictionary stays in the processor's cache. */
const MOST_ENTRIES = 4096
const MOST_BYTES = 256 * 1024
const SLOT_BITS = 14
/** Strings that collide this often count as too many, so that no input makes the search slow. */
const MOST_PROBES = 32
const FULL = -1
const MIXER = 0x9e3779b1 | 0
/** Strings up to this size are told apart by four words, without a loop whose length the processor must guess. */
const SHORT = 16
/** An entry's marks are its size, its first three words, its last word, and where it starts. */
const STRIDE = 6
const START = 5

/** Of what a long string has between its words. */
function middleHash(view: DataView, start: number, end: number): number {
  let hash = 0
  for (let at = start + 12; at < end - 4; at += 4) {
    hash = Math.imul(hash ^ view.getInt32(at, true), MIXER)
    hash ^= hash >>> 15
  }
  return hash
}

/** The distinct strings of a column in one row group, and which of them the open page has. */
export class Dictionary {
  /** In plain form, as the dictionary's own page holds them. */
  readonly entries: ByteWriter = new ByteWriter()
  count = 0
  private marks = new Int32Array(2 * STRIDE)
  /** An entry's index plus one, by hash. */
  private readonly slots = new Uint16Array(1 << SLOT_BITS)
  /** Of 16 bits each. */
  private readonly indices = new ByteWriter()
  /** What the open page's values would take in plain form. */
  plainSize = 0

  /** Gives false, and leaves the open page as it was, if the strings are too many. */
  append(strings: Column): boolean {
    const { length, view, validity } = strings
    const { indices, slots } = this
    const offsets = viewOf(strings.offsets)
    const first = indices.reserve(2 * length)
    const { data } = indices
    let at = first
    for (let row = 0, start = 0, end = 0; row < length; row++, start = end) {
      end = offsets.getInt32(8 * row + 8, true)
      if (validity !== undefined && strings.isNull(row)) continue
      const size = end - start
      let a = 0
      let b = 0
      let c = 0
      let d = 0
      if (size >= 4) {
        a = view.getInt32(start, true)
        b = view.getInt32(Math.min(start + 4, end - 4), true)
        c = view.getInt32(Math.min(start + 8, end - 4), true)
        d = view.getInt32(end - 4, true)
      } else if (size > 0) {
        a = view.getUint8(start) | (view.getUint8(start + (size >> 1)) << 8) | (view.getUint8(end - 1) << 16)
      }
      let hash = (Math.imul(a, 0x85ebca6b) + Math.imul(b, 0xc2b2ae35) + Math.imul(c, 0x27d4eb2f) + d + size) | 0
      if (size > SHORT) hash ^= middleHash(view, start, end)
      const slot = Math.imul(hash ^ (hash >>> 15), MIXER) >>> (32 - SLOT_BITS)
      let index = slots[slot]! - 1
      // Nearly all strings are found at the first look, and a call would cost more than that does.
      if (index < 0 || size > SHORT || !this.hasMarks(index, size, a, b, c, d))
        index = this.search(slot, view, start, size, a, b, c, d)
      if (index === FULL) {
        indices.length = first
        return false
      }
      data.setUint16(at, index, true)
      at += 2
    }
    indices.length = at
    if (at > first) this.plainSize += 2 * (at - first) + strings.start(length)
    return true
  }

  private hasMarks(index: number, size: number, a: number, b: number, c: number, d: number): boolean {
    const { marks } = this
    const at = STRIDE * index
    const differences = (marks[at]! ^ size) | (marks[at + 1]! ^ a) | (marks[at + 2]! ^ b) | (marks[at + 3]! ^ c)
    return differences === 0 && marks[at + 4] === d
  }

  /** The string's index, which is new if the dictionary lacks it, or `FULL`. */
  private search(
    first: number,
    view: DataView,
    start: number,
    size: number,
    a: number,
    b: number,
    c: number,
    d: number,
  ): number {
    for (let probe = 0; probe < MOST_PROBES; probe++) {
      const slot = (first + probe) & ((1 << SLOT_BITS) - 1)
      const index = this.slots[slot]! - 1
      if (index < 0) return this.add(slot, [size, a, b, c, d], view, start)
      if (!this.hasMarks(index, size, a, b, c, d)) continue
      const text = this.marks[STRIDE * index + START]! + 4
      if (size <= SHORT || compareWords(this.entries.data, text, text + size, view, start, start + size) === 0)
        return index
    }
    return FULL
  }

  private add(slot: number, marks: ReadonlyArray<number>, view: DataView, start: number): number {
    const { entries, count } = this
    const size = marks[0]!
    if (count === MOST_ENTRIES || entries.length + size > MOST_BYTES) return FULL
    if (this.marks.length === STRIDE * count) {
      const larger = new Int32Array(2 * this.marks.length)
      larger.set(this.marks)
      this.marks = larger
    }
    this.marks.set(marks, STRIDE * count)
    this.marks[STRIDE * count + START] = entries.length
    entries.u32le(size)
    entries.copy(view, start, start + size)
    this.slots[slot] = ++this.count
    return count
  }

  /** Ends the open page, and writes its values in plain form. */
  takePlain(out: ByteWriter): void {
    const { entries, indices, marks } = this
    for (let at = 0; at < indices.length; at += 2) {
      const start = marks[STRIDE * indices.data.getUint16(at, true) + START]!
      out.copy(entries.data, start, start + 4 + entries.data.getInt32(start, true))
    }
    this.emptyPage()
  }

  /** Ends the open page, and writes the width of an index and then one bit-packed run. */
  takeIndices(out: ByteWriter): void {
    const { indices } = this
    const width = Math.max(1, 32 - Math.clz32(this.count - 1))
    // A run is made of groups of eight.
    const groups = Math.ceil(indices.length / 16)
    indices.zeros(16 * groups - indices.length)
    out.u8(width)
    out.uvarint(BigInt(2 * groups + 1))
    packBits(indices.data, 8 * groups, width, out)
    this.emptyPage()
  }

  private emptyPage(): void {
    this.indices.reset()
    this.plainSize = 0
  }

  /** For the next row group. */
  clear(): void {
    this.entries.reset()
    this.count = 0
    this.slots.fill(0)
  }
}

function packBits(indices: DataView, count: number, width: number, out: ByteWriter): void {
  let at = out.reserve((count * width) / 8)
  const { bytes } = out
  for (let index = 0, bits = 0, held = 0; index < count; index++) {
    bits |= indices.getUint16(2 * index, true) << held
    for (held += width; held >= 8; held -= 8, bits >>>= 8) bytes[at++] = bits
  }
}
