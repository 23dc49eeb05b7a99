// Columns of few distinct values are written as indices, which leaves Snappy and the disk far fewer bytes.
import type { Column } from "#core/chunk/column"
import { ByteWriter } from "#core/codec/byte-writer"
import { viewOf } from "#core/codec/bytes"
import { ENTRIES, ENTRIES_SIZE, ENTRY_COUNT, MARKS } from "./kernel-layout.js"
import type { Kernels } from "./kernels.js"

/** The distinct strings or numbers of a column in one row group, and which of them the open page has. */
export class Dictionary {
  /** Of 16 bits each. */
  private readonly indices = new ByteWriter()
  /** What the open page's values would take in plain form. */
  plainSize = 0
  /** How many numbers the row group has had. */
  private numbers = 0

  constructor(
    private readonly kernels: Kernels,
    private readonly memory: Buffer,
  ) {}

  get count(): number {
    return this.memory.readUInt32LE(ENTRY_COUNT)
  }

  /** In plain form, as the dictionary's own page holds them. */
  get entries(): Buffer {
    return this.memory.subarray(ENTRIES, ENTRIES + this.memory.readUInt32LE(ENTRIES_SIZE))
  }

  /** Gives false, and leaves the open page as it was, if the strings are too many. */
  appendStrings(strings: Column): boolean {
    const { indices } = this
    const first = indices.length
    if (!this.kernels.writeIndices(strings, this.memory, indices)) {
      indices.length = first
      return false
    }
    if (indices.length > first) this.plainSize += 2 * (indices.length - first) + strings.start(strings.length)
    return true
  }

  /** Takes all numbers of a page at once. Gives false, and leaves the page empty, unless they repeat enough. */
  fillWithNumbers(numbers: Uint8Array, width: 4 | 8): boolean {
    this.numbers += numbers.length / width
    const fits = this.kernels.writeNumberIndices(numbers, width, this.memory, this.indices)
    const pays = fits && 2 * this.count <= this.numbers
    if (pays) this.plainSize = numbers.length
    else this.emptyPage()
    return pays
  }

  /** Ends the open page, and writes its strings in plain form. */
  takePlain(out: ByteWriter): void {
    const { indices } = this
    const entries = viewOf(this.entries)
    const starts = [0]
    for (let at = 0; at < entries.byteLength; starts.push(at)) at += 4 + entries.getUint32(at, true)
    for (let at = 0; at < indices.length; at += 2) {
      const index = indices.data.getUint16(at, true)
      out.copy(entries, starts[index]!, starts[index + 1]!)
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
    this.kernels.packIndices(indices.view(), width, out)
    this.emptyPage()
  }

  private emptyPage(): void {
    this.indices.reset()
    this.plainSize = 0
  }

  /** For the next row group. */
  clear(): void {
    // Memory that was never written takes no room.
    if (this.count > 0) this.memory.fill(0, 0, MARKS)
    this.numbers = 0
  }
}
