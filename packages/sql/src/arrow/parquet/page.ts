// One data page of version 1: the levels, which tell NULLs and the ends of lists, and then the values.
import type { Column } from "#core/chunk/column"
import { ByteWriter } from "#core/codec/byte-writer"
import { Dictionary } from "./dictionary.js"
import type { Kernels } from "./kernels.js"

/** Much larger pages would have left the processor's cache by the time they are compressed. */
export const PAGE_BYTES = 384 * 1024

/** What a page's header says of it. */
export interface PageFacts {
  readonly form: "plain" | "indices" | "dictionary"
  readonly count: number
}

/** Levels in Parquet's mix of repeated and bit-packed runs. */
export class Levels {
  private readonly out = new ByteWriter()

  /** `level` must be below 256. */
  repeat(level: number, count: number): void {
    if (count === 0) return
    this.out.uvarint(BigInt(count * 2))
    this.out.u8(level)
  }

  /** Levels of 0 and 1, which a validity bitmap already is. Only whole bytes can be packed. */
  bits(validity: Uint8Array | undefined, count: number): void {
    if (validity === undefined) {
      this.repeat(1, count)
      return
    }
    const bytes = count >> 3
    if (bytes > 0) {
      this.out.uvarint(BigInt(bytes * 2 + 1))
      this.out.raw(validity, 0, bytes)
    }
    for (let bit = 0; bit < count % 8; bit++) this.repeat((validity[bytes]! >> bit) & 1, 1)
  }

  get size(): number {
    return this.out.length
  }

  /** Its size and its runs, or nothing if the column has no such levels. It then starts again from empty. */
  take(): Array<Uint8Array> {
    if (this.size === 0) return []
    const size = Buffer.allocUnsafe(4)
    size.writeUInt32LE(this.size)
    return [size, this.out.take()]
  }
}

export class Page {
  readonly repetitions: Levels = new Levels()
  readonly definitions: Levels = new Levels()
  readonly values: ByteWriter = new ByteWriter()
  /** The number of levels: one for each row, or for each element of a list. */
  count = 0
  private readonly dictionary: Dictionary | undefined
  /** Once the dictionary is full, the rest of the row group is plain. */
  private isFull = false

  constructor(
    readonly kernels: Kernels,
    column: number,
  ) {
    const memory = kernels.dictionaryOf(column)
    this.dictionary = memory && new Dictionary(kernels, memory)
  }

  /** With its values in plain form. */
  get size(): number {
    return this.repetitions.size + this.definitions.size + this.values.length + (this.dictionary?.plainSize ?? 0)
  }

  /** A page of NULLs alone is plain, which spares readers an empty run. */
  get hasIndices(): boolean {
    return this.dictionary !== undefined && this.dictionary.plainSize > 0
  }

  appendStrings(strings: Column): void {
    if (!this.isFull) {
      if (this.dictionary?.appendStrings(strings)) return
      this.dictionary?.takePlain(this.values)
      this.isFull = true
    }
    this.kernels.writeStrings(strings, this.values)
  }

  /**
   * Replaces the finished page's values, which are numbers, by indices if that pays. Gives numbers of the row group
   * among which are all of the page's, and which last until the page is filled again.
   */
  indexNumbers(width: 4 | 8): Uint8Array {
    const numbers = this.values.view()
    if (this.isFull) return numbers
    this.isFull = !this.dictionary?.fillWithNumbers(numbers, width)
    if (this.isFull) return numbers
    this.values.reset()
    return this.dictionary!.entries
  }

  /** Writes the page's bytes. It then starts again from empty. */
  take(out: ByteWriter): PageFacts {
    const { count } = this
    for (const part of [...this.repetitions.take(), ...this.definitions.take(), this.values.view()]) out.raw(part)
    this.values.reset()
    this.count = 0
    if (!this.hasIndices) return { form: "plain", count }
    this.dictionary!.takeIndices(out)
    return { form: "indices", count }
  }

  /** Writes the dictionary that the row group's pages of indices refer to. */
  writeDictionary(out: ByteWriter): PageFacts {
    const { entries, count } = this.dictionary!
    out.raw(entries)
    return { form: "dictionary", count }
  }

  startGroup(): void {
    this.dictionary?.clear()
    this.isFull = false
  }
}
