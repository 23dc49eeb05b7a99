/**
 * The values of rows. Format 1 is pairs of datums: column id, value. Format 2 is a header (128, flags, the counts of
 * present and NULL columns), their ids in two sorted lists, the end offset of each present column, and the cells.
 */
import { CorruptData } from "../errors.js"
import type { ColumnType } from "../types/column-type.js"
import type { Value } from "../values/value.js"
import { ByteReader } from "./byte-reader.js"
import { ByteWriter } from "./byte-writer.js"
import { asBuffer } from "./bytes.js"
import { DatumFlag, readDatum, readRawDatum, skipDatum } from "./datum.js"
import { rowCellReader, writeRowCell } from "./row-cell.js"
import { MOST_SMALL_BYTES, MOST_SMALL_ID, ROW_FORMAT_2, ROW_HEADER_SIZE, ROW_IS_LARGE } from "./row-layout.js"

export interface RowColumn {
  readonly id: number
  readonly type: ColumnType
  /** Gives the value when a row lacks the column. Without it, that is NULL. */
  readonly missing?: () => Value
}

/** Builds rows of format 2, one after another. Columns must be added in the order of their ids. */
export class RowAssembler {
  private readonly cells = new ByteWriter(256)
  private readonly ids: Array<number> = []
  private readonly ends: Array<number> = []
  private readonly nullIds: Array<number> = []
  private present = 0
  private nulls = 0
  private lastId = 0

  /** Forgets a row that was begun but not finished. */
  reset(): void {
    this.cells.reset()
    this.present = 0
    this.nulls = 0
    this.lastId = 0
  }

  add({ id, type }: RowColumn, value: Value): void {
    this.lastId = id
    if (value === null) {
      this.nullIds[this.nulls++] = id
    } else {
      writeRowCell(this.cells, value, type)
      this.ids[this.present] = id
      this.ends[this.present++] = this.cells.length
    }
  }

  /** Appends the row to `out` and starts the next. */
  finish(out: ByteWriter): void {
    const { present, nulls } = this
    const large = this.lastId > MOST_SMALL_ID || this.cells.length > MOST_SMALL_BYTES
    out.u8(ROW_FORMAT_2)
    out.u8(large ? ROW_IS_LARGE : 0)
    out.u16le(present)
    out.u16le(nulls)
    if (large) {
      for (let i = 0; i < present; i++) out.u32le(this.ids[i]!)
      for (let i = 0; i < nulls; i++) out.u32le(this.nullIds[i]!)
      for (let i = 0; i < present; i++) out.u32le(this.ends[i]!)
    } else {
      for (let i = 0; i < present; i++) out.u8(this.ids[i]!)
      for (let i = 0; i < nulls; i++) out.u8(this.nullIds[i]!)
      for (let i = 0; i < present; i++) out.u16le(this.ends[i]!)
    }
    out.raw(this.cells.bytes, 0, this.cells.length)
    this.reset()
  }
}

/** Appends a row of format 2 that holds exactly these columns. */
function writeRow(out: ByteWriter, columns: ReadonlyArray<RowColumn>, values: ReadonlyArray<Value>): void {
  const assembler = new RowAssembler()
  const byId = columns.map((_, position) => position).sort((a, b) => columns[a]!.id - columns[b]!.id)
  for (const position of byId) assembler.add(columns[position]!, values[position] ?? null)
  assembler.finish(out)
}

export function encodeRow(columns: ReadonlyArray<RowColumn>, values: ReadonlyArray<Value>): Uint8Array {
  const out = new ByteWriter()
  writeRow(out, columns, values)
  return out.view()
}

/** Reads rows of either format into the values of `columns`, which must have distinct ids. A TIMESTAMP is in UTC. */
export function makeRowDecoder(columns: ReadonlyArray<RowColumn>): (row: Uint8Array) => Array<Value> {
  const positions = new Map(columns.map(({ id }, position) => [id, position]))
  const readers = columns.map(({ type }) => rowCellReader(type))

  function readFormat1(row: Buffer, values: Array<Value | undefined>): void {
    if (row.length === 1 && row[0] === DatumFlag.null) return
    for (const input = new ByteReader(row); !input.done; ) {
      const id = readRawDatum(input)
      if (typeof id !== "bigint") throw new CorruptData({ message: "A row has a column id that is no integer" })
      const position = positions.get(Number(id))
      if (position === undefined) skipDatum(input)
      else values[position] = readDatum(input, columns[position]!.type)
    }
  }

  function readFormat2(row: Buffer, values: Array<Value | undefined>): void {
    const input = new ByteReader(row, 1)
    const large = (input.u8() & ROW_IS_LARGE) !== 0
    const present = input.u16le()
    const all = present + input.u16le()
    input.skip(all * (large ? 4 : 1))
    const offsets = input.skip(present * (large ? 4 : 2))
    const cells = input.offset
    for (let i = 0, start = cells; i < all; i++) {
      const position = positions.get(large ? row.readUInt32LE(ROW_HEADER_SIZE + i * 4) : row[ROW_HEADER_SIZE + i]!)
      if (i >= present) {
        if (position !== undefined) values[position] = null
        continue
      }
      const end = cells + (large ? row.readUInt32LE(offsets + i * 4) : row.readUInt16LE(offsets + i * 2))
      if (end < start || end > row.length) throw new CorruptData({ message: "A row has a column outside its bytes" })
      if (position !== undefined) values[position] = readers[position]!(row, start, end)
      start = end
    }
  }

  return (row) => {
    const values = new Array<Value | undefined>(columns.length).fill(undefined)
    if (row[0] === ROW_FORMAT_2) readFormat2(asBuffer(row), values)
    else readFormat1(asBuffer(row), values)
    for (let i = 0; i < values.length; i++) if (values[i] === undefined) values[i] = columns[i]!.missing?.() ?? null
    return values as Array<Value>
  }
}
