import { BigInt as BigInts } from "effect"
import type { ColumnMetaData, Statistics } from "hyparquet"
import type { Column } from "#core/chunk/column"
import { ByteWriter } from "#core/codec/byte-writer"
import type { ParquetForm } from "./forms.js"
import type { PackedPage, PagePacker } from "./packer.js"
import { PAGE_BYTES, type Page } from "./page.js"

/** One column of a row group, and what the footer will say of it. */
export interface ColumnPart {
  readonly pages: ReadonlyArray<Uint8Array>
  /** The size of the first page, if that is a dictionary, or else 0. */
  readonly dictionaryBytes: number
  readonly facts: Omit<ColumnMetaData, "data_page_offset">
}

/** Makes one column's pages, a row group at a time. */
export class ColumnWriter {
  private pages: Array<Promise<PackedPage>> = []
  private bounds: Array<bigint> = []
  private count = 0
  private nulls = 0
  private closedBytes = 0
  private hasIndices = false

  constructor(
    readonly form: ParquetForm,
    private readonly packer: PagePacker,
    private readonly page: Page,
  ) {}

  /** The size of the row group's part so far, before compression. */
  get size(): number {
    return this.closedBytes + this.page.size
  }

  append(column: Column): void {
    this.nulls += this.form.append(column, this.page)
    if (this.page.size >= PAGE_BYTES) this.closePage()
  }

  /** For a form that the column cannot take after all. It leaves the page empty. */
  abandon(): void {
    this.page.take(new ByteWriter())
    this.page.startGroup()
  }

  private closePage(): void {
    const { page, form } = this
    const { count, size } = page
    if (count === 0) return
    if (form.order !== undefined) {
      const width = form.schema[0]!.type === "INT32" ? 4 : 8
      this.bounds.push(...page.kernels.boundsOf(page.indexNumbers(width), width, form.order === "signed"))
    }
    this.count += count
    this.closedBytes += size
    this.hasIndices ||= page.hasIndices
    this.pages.push(this.packer.pack((out) => page.take(out)))
  }

  private statistics(): Statistics {
    const nulls = { null_count: BigInt(this.nulls) }
    if (this.bounds.length === 0) return nulls
    const { type, converted_type } = this.form.schema[0]!
    const asTaken = (bound: bigint) => (type === "INT32" && converted_type !== "DECIMAL" ? Number(bound) : bound)
    const least = this.bounds.reduce((a, b) => BigInts.min(a, b))
    const most = this.bounds.reduce((a, b) => BigInts.max(a, b))
    return { ...nulls, min_value: asTaken(least), max_value: asTaken(most) }
  }

  /** Ends the row group; the next can be filled at once. */
  closeGroup(): Promise<ColumnPart> {
    this.closePage()
    const { page, pages, count, form, hasIndices } = this
    if (hasIndices) pages.unshift(this.packer.pack((out) => page.writeDictionary(out)))
    page.startGroup()
    const statistics = this.statistics()
    this.pages = []
    this.bounds = []
    this.count = this.nulls = this.closedBytes = 0
    this.hasIndices = false
    return Promise.all(pages).then((packed) => ({
      pages: packed.map(({ bytes }) => bytes),
      dictionaryBytes: hasIndices ? packed[0]!.bytes.length : 0,
      facts: {
        type: form.schema.at(-1)!.type!,
        encodings: hasIndices ? ["PLAIN", "RLE", "RLE_DICTIONARY"] : ["PLAIN", "RLE"],
        path_in_schema: form.schema.map(({ name }) => name),
        codec: "SNAPPY",
        num_values: BigInt(count),
        total_uncompressed_size: BigInt(packed.reduce((sum, { plainSize }) => sum + plainSize, 0)),
        total_compressed_size: BigInt(packed.reduce((sum, { bytes }) => sum + bytes.length, 0)),
        statistics,
      },
    }))
  }
}
