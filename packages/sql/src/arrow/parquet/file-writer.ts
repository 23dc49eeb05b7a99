// Chunks already hold their columns much as Parquet does, so pages are copied from them. Writers that take rows or
// Arrow batches cost more than the scan itself. Libraries do the compression and the file's metadata.
import { constVoid } from "effect/Function"
import type { ColumnChunk, RowGroup } from "hyparquet"
import { ByteWriter as ThriftWriter } from "hyparquet-writer/src/bytewriter.js"
import { writeMetadata } from "hyparquet-writer/src/metadata.js"
import type { Field, RowChunk } from "#core/chunk/row-chunk"
import { InvalidValue } from "#core/errors"
import { distinctNames } from "../../engine/files/names.js"
import type { ExportOptions } from "../export-columns.js"
import { ColumnWriter } from "./column-writer.js"
import { formsOf } from "./forms.js"
import { leaveTools, type Tools, takeTools } from "./tools.js"

/** Before compression. A row group is held in memory until it is full. */
const GROUP_BYTES = 16 * 1024 * 1024
const MAGIC = "PAR1"

/** The next bytes of the file. */
export interface FileBytes {
  readonly pieces: ReadonlyArray<Uint8Array>
  /** Lets later pages overwrite them. */
  readonly release: () => void
}

export class FileWriter {
  /** A column is written in each form that it may yet take. The footer names the first that held all its values. */
  private readonly columns: ReadonlyArray<Array<ColumnWriter>>
  private readonly groups: Array<{ readonly rows: number; readonly parts: Map<ColumnWriter, ColumnChunk> }> = []
  private readonly tools: Tools
  private rows = 0
  private offset = 0

  constructor(fields: ReadonlyArray<Field>, options: ExportOptions) {
    if (fields.length === 0) throw new InvalidValue({ reason: "a Parquet file needs at least one column" })
    const names = distinctNames(fields.map(({ name }) => name.replaceAll("\0", "\ufffd")))
    const forms = fields.map(({ type }, at) => formsOf({ name: names[at]!, type }, options))
    this.tools = takeTools(forms.flat().length)
    const { packer, pages } = this.tools
    let taken = 0
    this.columns = forms.map((some) => some.map((form) => new ColumnWriter(form, packer, pages[taken++]!)))
  }

  /** Gives whether the row group is full. */
  append(chunk: RowChunk): boolean {
    let size = 0
    for (const [at, writers] of this.columns.entries()) {
      const column = chunk.column(at)
      try {
        writers[0]!.append(column)
        writers[1]?.append(column)
      } catch (error) {
        if (!(error instanceof InvalidValue) || writers.length === 1) throw error
        writers.shift()!.abandon()
        writers[0]!.append(column)
      }
      for (const writer of writers) size += writer.size
    }
    this.rows += chunk.length
    return size >= GROUP_BYTES
  }

  /** Ends the row group. Rows can be appended meanwhile, but no other group can be closed. */
  async closeGroup(): Promise<FileBytes> {
    const pieces: Array<Uint8Array> = this.offset === 0 ? [Buffer.from(MAGIC)] : []
    this.offset ||= MAGIC.length
    if (this.rows === 0) return { pieces, release: constVoid }
    const writers = this.columns.flat()
    const parts = new Map<ColumnWriter, ColumnChunk>()
    this.groups.push({ rows: this.rows, parts })
    this.rows = 0
    const closing = writers.map((writer) => writer.closeGroup())
    const release = this.tools.packer.closeGroup()
    for (const [at, { pages, dictionaryBytes, facts }] of (await Promise.all(closing)).entries()) {
      const offsets = {
        data_page_offset: BigInt(this.offset + dictionaryBytes),
        ...(dictionaryBytes > 0 && { dictionary_page_offset: BigInt(this.offset) }),
      }
      parts.set(writers[at]!, { file_offset: 0n, meta_data: { ...facts, ...offsets } })
      pieces.push(...pages)
      this.offset += Number(facts.total_compressed_size)
    }
    return { pieces, release }
  }

  /** In the row groups that are closed. */
  get totalRows(): number {
    return this.groups.reduce((sum, { rows }) => sum + rows, 0)
  }

  /** Gives the footer. Call it once, when the last row group is closed. */
  finish(): Uint8Array {
    leaveTools(this.tools)
    const chosen = this.columns.map((writers) => writers[0]!)
    const groups = this.groups.map(({ rows, parts }): RowGroup => {
      const columns = chosen.map((writer) => parts.get(writer)!)
      const size = columns.reduce((sum, { meta_data }) => sum + meta_data!.total_uncompressed_size, 0n)
      return { columns, total_byte_size: size, num_rows: BigInt(rows) }
    })
    const out = new ThriftWriter()
    writeMetadata(out, {
      version: 1,
      schema: [{ name: "schema", num_children: chosen.length }, ...chosen.flatMap(({ form }) => form.schema)],
      num_rows: BigInt(this.totalRows),
      row_groups: groups,
      created_by: "tistream",
      metadata_length: 0,
    })
    out.appendBytes(Buffer.from(MAGIC))
    return out.getBytes()
  }
}
