import type { Column } from "#core/chunk/column"
import type { ByteWriter } from "#core/codec/byte-writer"
import { writeRowCell } from "#core/codec/row-cell"
import { EvaluationError, InvalidValue } from "#core/errors"
import type { ColumnInfo } from "#core/model/table"
import type { ColumnType } from "#core/types/column-type"
import type { DateTime } from "#core/values/date-time"
import type { TimeZone } from "#core/values/time-zone"
import type { Value } from "#core/values/value"

/** Writes a row's cell in row format 2, or gives false for NULL. */
export type CellWriter = (out: ByteWriter, row: number) => boolean

/** A column of the input whose cells are known to fit the table's column as they are. */
export interface RawCells {
  readonly column: Column
  readonly write: CellWriter
}

/** Turns a wall time of the session into what a column of this type stores. */
export const toStored = (type: ColumnType, zone: TimeZone): ((value: Value) => Value) =>
  type.name === "timestamp" ? (value) => value && zone.toUtc(value as DateTime) : (value) => value

/** Rows of a table, held by column offset and in the form that is stored: TIMESTAMP is in UTC. */
export class RowBatch {
  private readonly decoded: Array<Array<Value> | undefined> = []
  private readonly raw: Array<RawCells | undefined> = []

  constructor(
    readonly length: number,
    /** The number by which errors name a row, if it came from the input. */
    readonly rowNumber: (row: number) => number | undefined = () => undefined,
  ) {}

  static fromRows(columns: ReadonlyArray<ColumnInfo>, rows: ReadonlyArray<ReadonlyArray<Value>>): RowBatch {
    const batch = new RowBatch(rows.length)
    for (const { offset } of columns)
      batch.set(
        offset,
        rows.map((row) => row[offset] ?? null),
      )
    return batch
  }

  has(offset: number): boolean {
    return this.decoded[offset] !== undefined || this.raw[offset] !== undefined
  }

  set(offset: number, values: Array<Value>): void {
    this.decoded[offset] = values
    this.raw[offset] = undefined
  }

  setRaw(offset: number, cells: RawCells): void {
    this.decoded[offset] = undefined
    this.raw[offset] = cells
  }

  values(offset: number): ReadonlyArray<Value> {
    this.decoded[offset] ??= this.raw[offset]!.column.values()
    return this.decoded[offset]
  }

  /** The first row with NULL in the column, or -1. */
  firstNull(offset: number): number {
    return this.raw[offset]?.column.nullCount === 0 ? -1 : this.values(offset).indexOf(null)
  }

  cellWriter({ offset, type }: ColumnInfo): CellWriter {
    const raw = this.raw[offset]
    if (raw !== undefined) return raw.write
    const values = this.values(offset)
    return (out, row) => {
      const value = values[row] ?? null
      if (value !== null) writeRowCell(out, value, type)
      return value !== null
    }
  }

  /** Gives rows as arrays by offset with only these columns filled in. Each call reuses one array. */
  reader(offsets: Iterable<number>): (row: number) => Array<Value> {
    const wanted = [...new Set(offsets)]
    const columns = wanted.map((offset) => this.values(offset))
    const values = new Array<Value>(Math.max(-1, ...wanted) + 1).fill(null)
    return (row) => {
      for (let i = 0; i < wanted.length; i++) values[wanted[i]!] = columns[i]![row]!
      return values
    }
  }

  /** Runs `visit` on each row. A bad value is reported with its row, and with `column` if that is given. */
  forEach(column: string | undefined, visit: (row: number) => void): void {
    let row = 0
    try {
      for (; row < this.length; row++) visit(row)
    } catch (error) {
      if (error instanceof InvalidValue) throw this.invalid(row, error.column ?? column, error.reason, error.code)
      throw error instanceof EvaluationError ? this.invalid(row, column, error.message, error.code) : error
    }
  }

  /** Sets a column to what `compute` gives for each row. */
  fill(column: ColumnInfo, compute: (row: number) => Value): void {
    const values = new Array<Value>(this.length).fill(null)
    this.forEach(column.name, (row) => {
      values[row] = compute(row)
    })
    this.set(column.offset, values)
  }

  invalid(row: number, column: string | undefined, reason: string, code?: number): InvalidValue {
    return new InvalidValue({ row: this.rowNumber(row), column, reason, code })
  }

  /** A batch of these rows, with all the columns that this one has. */
  take(columns: ReadonlyArray<ColumnInfo>, rows: ReadonlyArray<number>): RowBatch {
    const batch = new RowBatch(rows.length, (row) => this.rowNumber(rows[row]!))
    for (const { offset } of columns.filter((column) => this.has(column.offset))) {
      const values = this.values(offset)
      batch.set(
        offset,
        rows.map((row) => values[row]!),
      )
    }
    return batch
  }
}
