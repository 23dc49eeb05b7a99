import { type CellPacker, PackedCells, writeNullable } from "#core/codec/packed-cells"
import { EvaluationError, InvalidValue } from "#core/errors"
import type { ColumnInfo } from "#core/model/table"
import type { ColumnType } from "#core/types/column-type"
import type { DateTime } from "#core/values/date-time"
import type { TimeZone } from "#core/values/time-zone"
import type { Value } from "#core/values/value"
import type { PlainWriter } from "./plain-cells.js"

/** Turns a wall time of the session into what a column of this type stores. */
export const toStored = (type: ColumnType, zone: TimeZone): ((value: Value) => Value) =>
  type.name === "timestamp" ? (value) => value && zone.toUtc(value as DateTime) : (value) => value

/** Rows of a table, held by column offset and in the form that is stored: TIMESTAMP is in UTC. */
export class RowBatch {
  private readonly decoded: Array<Array<Value> | undefined> = []
  private readonly packed: Array<{ readonly cells: PackedCells; readonly type: ColumnType } | undefined> = []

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
    return this.decoded[offset] !== undefined || this.packed[offset] !== undefined
  }

  set(offset: number, values: Array<Value>): void {
    this.decoded[offset] = values
    this.packed[offset] = undefined
  }

  setPacked({ offset, type }: ColumnInfo, cells: PackedCells): void {
    this.decoded[offset] = undefined
    this.packed[offset] = { cells, type }
  }

  values(offset: number): ReadonlyArray<Value> {
    const packed = this.packed[offset]
    this.decoded[offset] ??= packed!.cells.values(packed!.type)
    return this.decoded[offset]
  }

  /** The values of a signed integer column without NULLs, in whichever form is at hand. */
  int64s(offset: number): ReadonlyArray<bigint> | BigInt64Array {
    return (this.decoded[offset] as Array<bigint> | undefined) ?? this.packed[offset]!.cells.int64s()
  }

  cells({ offset, type }: ColumnInfo): PackedCells {
    return this.packed[offset]?.cells ?? PackedCells.fromValues(this.values(offset), type)
  }

  /** The first row with NULL in the column, or -1. */
  firstNull(offset: number): number {
    const packed = this.packed[offset]
    return packed === undefined ? this.values(offset).indexOf(null) : (packed.cells.nulls?.indexOf(1) ?? -1)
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
      throw this.located(error, row, column)
    }
  }

  private located(error: unknown, row: number, column: string | undefined): unknown {
    if (error instanceof InvalidValue) return this.invalid(row, error.column ?? column, error.reason, error.code)
    return error instanceof EvaluationError ? this.invalid(row, column, error.message, error.code) : error
  }

  /** Sets a column to these cells, or to what `compute` gives for the rows whose cell `writePlain` does not take. */
  pack(
    column: ColumnInfo,
    packed: CellPacker,
    cells: ReadonlyArray<unknown>,
    writePlain: PlainWriter,
    compute: (row: number) => Value,
  ): void {
    const { length } = this
    packed.begin(length)
    const { out } = packed
    let row = 0
    try {
      for (; row < length; row++)
        packed.end(row, writePlain(out, cells[row]) || writeNullable(out, compute(row), column.type))
    } catch (error) {
      throw this.located(error, row, column.name)
    }
    this.setPacked(column, packed.finish())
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
