import { InvalidQuery } from "../errors.js"
import { mapPacked } from "../map-packed.js"
import type { ColumnType } from "../types/column-type.js"
import { kindOf } from "../types/types.js"
import { valueToText } from "../values/format.js"
import type { Cell, Value } from "../values/value.js"
import { Column } from "./column.js"
import { ColumnBuilder } from "./column-builder.js"
import { objectMaker, type RowObject } from "./row-objects.js"

/** A column of a chunk or a result. */
export interface Field {
  readonly name: string
  readonly type: ColumnType
}

function transpose<A>(columns: ReadonlyArray<ReadonlyArray<A>>, length: number): Array<Array<A>> {
  const rows = new Array<Array<A>>(length)
  for (let row = 0; row < length; row++) {
    const cells = new Array<A>(columns.length)
    for (let i = 0; i < columns.length; i++) cells[i] = columns[i]![row]!
    rows[row] = cells
  }
  return rows
}

function columnText(column: Column): Array<string | null> {
  const kind = kindOf(column.type)
  // For these, what users get is already TiDB's text.
  if (kind === "text" || kind === "decimal" || kind === "datetime") return column.cells() as Array<string | null>
  return column.values().map((value) => valueToText(value, column.type))
}

/**
 * A batch of rows, held by column. One that came from TiKV has the bytes of the reply, and a column is decoded only when
 * it is read. A TIMESTAMP is the wall time in the session's zone.
 */
export class RowChunk {
  constructor(
    readonly fields: ReadonlyArray<Field>,
    readonly columns: ReadonlyArray<Column>,
    /** The number of rows. */
    readonly length: number,
  ) {}

  static fromValues(
    fields: ReadonlyArray<Field>,
    columns: ReadonlyArray<ReadonlyArray<Value>>,
    length: number = columns[0]?.length ?? 0,
  ): RowChunk {
    return new RowChunk(
      fields,
      fields.map(({ type }, i) => Column.fromValues(type, columns[i]!)),
      length,
    )
  }

  static fromRows(fields: ReadonlyArray<Field>, rows: ReadonlyArray<ReadonlyArray<Value>>): RowChunk {
    return RowChunk.fromValues(
      fields,
      fields.map((_, i) => rows.map((row) => row[i] ?? null)),
      rows.length,
    )
  }

  static empty(fields: ReadonlyArray<Field>): RowChunk {
    return RowChunk.fromRows(fields, [])
  }

  /** Joins chunks whose columns all have the layouts of `fields`. */
  static concat(fields: ReadonlyArray<Field>, chunks: ReadonlyArray<RowChunk>): RowChunk {
    if (chunks.length === 1) return chunks[0]!.withFields(fields)
    const length = chunks.reduce((sum, chunk) => sum + chunk.length, 0)
    const columns = fields.map(({ type }, i) => {
      const builder = new ColumnBuilder(type, length)
      for (const chunk of chunks) builder.appendRange(chunk.column(i), 0, chunk.length)
      return builder.finish()
    })
    return new RowChunk(fields, columns, length)
  }

  /** A column by position or name. Throws `InvalidQuery` if there is none. */
  column(which: number | string): Column {
    const column = this.columns[typeof which === "number" ? which : this.fields.findIndex(({ name }) => name === which)]
    if (column === undefined) throw new InvalidQuery({ message: `The chunk has no column ${which}` })
    return column
  }

  value(row: number, column: number): Value {
    return this.columns[column]!.value(row)
  }

  valueRow(row: number): Array<Value> {
    return this.columns.map((column) => column.value(row))
  }

  valueRows(): Array<Array<Value>> {
    return transpose(
      this.columns.map((column) => column.values()),
      this.length,
    )
  }

  /** Some of the columns, in this order and without a copy. */
  select(positions: ReadonlyArray<number>, fields?: ReadonlyArray<Field>): RowChunk {
    const columns = positions.map((position) => this.column(position))
    const selected = new RowChunk(
      positions.map((position) => this.fields[position]!),
      columns,
      this.length,
    )
    return fields === undefined ? selected : selected.withFields(fields)
  }

  /** The same columns under other names, or under types with the same layouts. */
  withFields(fields: ReadonlyArray<Field>): RowChunk {
    const columns = mapPacked(this.columns, (column, i) =>
      column.type === fields[i]!.type ? column : column.withType(fields[i]!.type),
    )
    return new RowChunk(fields, columns, this.length)
  }

  /** A copy of these rows, in this order. */
  take(rows: ArrayLike<number>): RowChunk {
    return new RowChunk(
      this.fields,
      this.columns.map((column) => column.take(rows)),
      rows.length,
    )
  }

  slice(start: number, end: number = this.length): RowChunk {
    const length = Math.max(0, Math.min(end, this.length) - start)
    return new RowChunk(
      this.fields,
      this.columns.map((column) => column.slice(start, end)),
      length,
    )
  }

  get byteLength(): number {
    return this.columns.reduce((sum, column) => sum + column.byteLength, 0)
  }

  /** The rows as objects, keyed by column name. */
  toObjects(): Array<RowObject> {
    return objectMaker(this.fields.map(({ name }) => name))(
      this.columns.map((column) => column.cells()),
      this.length,
    )
  }

  toArrays(): Array<Array<Cell>> {
    return transpose(
      this.columns.map((column) => column.cells()),
      this.length,
    )
  }

  /** The rows as TiDB prints them, except that binary strings are `0x` and hex, and BIT is a number. */
  toText(): Array<Array<string | null>> {
    return transpose(this.columns.map(columnText), this.length)
  }
}
