// Columns of few distinct strings are written as numbers, which leaves Snappy and the disk far fewer bytes.
import type { Column } from "#core/chunk/column"
import { ByteWriter } from "#core/codec/byte-writer"
import { viewOf } from "#core/codec/bytes"

/** Up to these sizes, a dictionary stays in the processor's cache. */
const MOST_ENTRIES = 4096
const MOST_BYTES = 256 * 1024
const SLOT_BITS = 14
/** Strings that collide this often count as too many, so that no input makes the search slow. */
const MOST_PROBES = 32
const FULL = -1
const MIXER = 0x9e3779b1 | 0

function slotOf(view: DataView, start: number, end: number): number {
  let hash = end - start
  if (hash < 4) {
    for (let at = start; at < end; at++) hash = (hash << 8) | view.getUint8(at)
  } else {
    for (let at = start; at < end - 4; at += 4) {
      hash = Math.imul(hash ^ view.getInt32(at, true), MIXER)
      hash ^= hash >>> 15
    }
    hash ^= view.getInt32(end - 4, true)
  }
  return Math.imul(hash, MIXER) >>> (32 - SLOT_BITS)
}

/** Whether the plain value at `entry`, which starts with its size, is that string. */
function isEntry(entries: DataView, entry: number, view: DataView, start: number, end: number): boolean {
  const size = end - start
  if (entries.getInt32(entry, true) !== size) return false
  const shift = entry + 4 - start
  if (size < 4) {
    for (let at = start; at < end; at++) if (view.getUint8(at) !== entries.getUint8(at + shift)) return false
    return true
  }
  for (let at = start; at < end - 4; at += 4)
    if (view.getInt32(at, true) !== entries.getInt32(at + shift, true)) return false
  return view.getInt32(end - 4, true) === entries.getInt32(end - 4 + shift, true)
}

/** The distinct strings of a column in one row group, and which of them the open page has. */
export class Dictionary {
  /** In plain form, as the dictionary's own page holds them. */
  readonly entries: ByteWriter = new ByteWriter()
  /** Where each entry starts. */
  private readonly starts: Array<number> = []
  /** An entry's index plus one, by hash. */
  private readonly slots = new Uint16Array(1 << SLOT_BITS)
  /** Of 16 bits each. */
  private readonly indices = new ByteWriter()
  /** What the open page's values would take in plain form. */
  plainSize = 0

  get count(): number {
    return this.starts.length
  }

  /** Gives false, and leaves the open page as it was, if the strings are too many. */
  append(strings: Column): boolean {
    const { length, view, validity } = strings
    const { indices } = this
    const offsets = viewOf(strings.offsets)
    const first = indices.reserve(2 * length)
    const { data } = indices
    let at = first
    for (let row = 0, start = 0; row < length; row++) {
      const end = offsets.getInt32(8 * row + 8, true)
      if (validity === undefined || !strings.isNull(row)) {
        const index = this.indexOf(view, start, end)
        if (index === FULL) {
          indices.length = first
          return false
        }
        data.setUint16(at, index, true)
        at += 2
      }
      start = end
    }
    indices.length = at
    if (at > first) this.plainSize += 2 * (at - first) + strings.start(length)
    return true
  }

  private indexOf(view: DataView, start: number, end: number): number {
    const { slots, starts } = this
    const first = slotOf(view, start, end)
    for (let probe = 0; probe < MOST_PROBES; probe++) {
      const slot = (first + probe) & ((1 << SLOT_BITS) - 1)
      const index = slots[slot]! - 1
      if (index < 0) return this.add(slot, view, start, end)
      if (isEntry(this.entries.data, starts[index]!, view, start, end)) return index
    }
    return FULL
  }

  private add(slot: number, view: DataView, start: number, end: number): number {
    const { entries, starts } = this
    if (starts.length === MOST_ENTRIES || entries.length + end - start > MOST_BYTES) return FULL
    this.slots[slot] = starts.push(entries.length)
    entries.u32le(end - start)
    entries.copy(view, start, end)
    return starts.length - 1
  }

  /** Ends the open page, and writes its values in plain form. */
  takePlain(out: ByteWriter): void {
    const { entries, indices, starts } = this
    for (let at = 0; at < indices.length; at += 2) {
      const start = starts[indices.data.getUint16(at, true)]!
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
    this.starts.length = 0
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
