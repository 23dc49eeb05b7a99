import { BigInt as BigInts } from "effect"
import type { ColumnChunk, Statistics } from "hyparquet"
import type { Column } from "#core/chunk/column"
import type { ParquetForm } from "./forms.js"
import type { PackedPage, PagePacker } from "./packer.js"
import { Page } from "./page.js"

const PAGE_BYTES = 1024 * 1024
const TOP_BIT = 1 << 31

/** The least and the greatest of some little-endian integers. They are compared in halves, which makes no bigints. */
function boundsOf(view: DataView, size: number, width: 4 | 8, signed: boolean): Array<bigint> {
  if (size === 0) return []
  // With their top bit flipped, unsigned words compare as signed ones do.
  const flip = signed ? 0 : TOP_BIT
  let [leastHigh, leastLow, mostHigh, mostLow] = [~TOP_BIT, ~TOP_BIT, TOP_BIT, TOP_BIT]
  for (let at = 0; at < size; at += width) {
    const high = view.getInt32(at + width - 4, true) ^ flip
    const low = view.getInt32(at, true) ^ TOP_BIT
    if (high < leastHigh || (high === leastHigh && low < leastLow)) {
      leastHigh = high
      leastLow = low
    }
    if (high > mostHigh || (high === mostHigh && low > mostLow)) {
      mostHigh = high
      mostLow = low
    }
  }
  const numberOf = (high: number, low: number): bigint => {
    const top = BigInt(signed ? high : (high ^ flip) >>> 0)
    return width === 4 ? top : (top << 32n) + BigInt((low ^ TOP_BIT) >>> 0)
  }
  return [numberOf(leastHigh, leastLow), numberOf(mostHigh, mostLow)]
}

/** Makes one column's pages, a row group at a time. */
export class ColumnWriter {
  /** What the footer will say of each row group so far. */
  readonly written: Array<ColumnChunk> = []
  private readonly page = new Page()
  private pages: Array<Promise<PackedPage>> = []
  private bounds: Array<bigint> = []
  private count = 0
  private nulls = 0
  private closedBytes = 0

  constructor(
    readonly form: ParquetForm,
    private readonly packer: PagePacker,
  ) {}

  /** The size of the row group's part so far, before compression. */
  get size(): number {
    return this.closedBytes + this.page.size
  }

  append(column: Column): void {
    this.nulls += this.form.append(column, this.page)
    if (this.page.size >= PAGE_BYTES) this.closePage()
  }

  closePage(): void {
    const { page, form } = this
    const { count, values, size } = page
    if (count === 0) return
    if (form.order !== undefined) {
      const width = form.schema[0]!.type === "INT32" ? 4 : 8
      this.bounds.push(...boundsOf(values.data, values.length, width, form.order === "signed"))
    }
    this.count += count
    this.closedBytes += size
    this.pages.push(this.packer.pack(page))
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

  /** Ends the row group, and gives the bytes that must go into the file at `offset`. */
  async closeGroup(offset: number): Promise<Array<Uint8Array>> {
    this.closePage()
    const pages = await Promise.all(this.pages)
    const sum = (sizeOf: (page: PackedPage) => number): bigint =>
      BigInt(pages.reduce((total, page) => total + page.header.length + sizeOf(page), 0))
    const { schema } = this.form
    this.written.push({
      file_offset: 0n,
      meta_data: {
        type: schema.at(-1)!.type!,
        encodings: ["PLAIN", "RLE"],
        path_in_schema: schema.map(({ name }) => name),
        codec: "SNAPPY",
        num_values: BigInt(this.count),
        total_uncompressed_size: sum(({ plainSize }) => plainSize),
        total_compressed_size: sum(({ body }) => body.length),
        data_page_offset: BigInt(offset),
        statistics: this.statistics(),
      },
    })
    this.pages = []
    this.bounds = []
    this.count = this.nulls = this.closedBytes = 0
    return pages.flatMap(({ header, body }) => [header, body])
  }
}
