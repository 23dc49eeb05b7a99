import { RowChunk } from "#core/chunk/row-chunk"
import { InvalidQuery } from "#core/errors"
import type { Literal } from "#core/expr/expr"

/** Rows as arrays of JavaScript values or text. `undefined` stands for the column's default. */
export class InputRows {
  constructor(
    readonly columns: ReadonlyArray<string>,
    readonly rows: ReadonlyArray<ReadonlyArray<unknown>>,
    /** The numbers by which errors name the rows, such as their lines in a file. */
    readonly lines?: ReadonlyArray<number> | undefined,
  ) {}

  /** The number of rows. */
  get length(): number {
    return this.rows.length
  }

  /** The values at one position, of every row. */
  column(position: number): Array<unknown> {
    return this.rows.map((cells) => cells[position])
  }

  /** The rows from `start` up to but not including `end`. */
  slice(start: number, end: number): InputRows {
    return new InputRows(this.columns, this.rows.slice(start, end), this.lines?.slice(start, end))
  }
}

/** The same values, held by column. */
export class InputColumns {
  constructor(
    readonly columns: ReadonlyArray<string>,
    private readonly cells: ReadonlyArray<ReadonlyArray<unknown>>,
    readonly length: number,
  ) {}

  column(position: number): ReadonlyArray<unknown> {
    return this.cells[position]!
  }

  named(columns: ReadonlyArray<string>): InputColumns {
    return new InputColumns(columns, this.cells, this.length)
  }
}

/** A cell of `InputRows` that is converted as a literal in SQL is. */
export class SqlLiteral {
  constructor(readonly literal: Literal) {}
}

/** What a sink takes: many rows at once, or one row as an object. Columns are matched by name, in any case. */
export type WriteInput = RowChunk | InputRows | object

export type InputBatch = RowChunk | InputRows | InputColumns

export const columnNames = (input: InputBatch): ReadonlyArray<string> =>
  input instanceof RowChunk ? input.fields.map(({ name }) => name) : input.columns

/** The number by which errors name each row of a batch whose first row is the input's `first`. */
export const rowNumbers = (input: InputBatch, first: number): ((row: number) => number) =>
  input instanceof InputRows && input.lines !== undefined
    ? (row) => input.lines?.[row] ?? first + row
    : (row) => first + row

/** Gives the batch's columns these names, by position. */
export function renamed(input: InputBatch, names: ReadonlyArray<string>): InputBatch {
  const count = columnNames(input).length
  if (count !== names.length) {
    throw new InvalidQuery({
      message: `Column count doesn't match value count: ${names.length} columns, ${count} values`,
    })
  }
  if (input instanceof InputRows) return new InputRows(names, input.rows, input.lines)
  if (input instanceof InputColumns) return input.named(names)
  return input.withFields(input.fields.map(({ type }, i) => ({ name: names[i]!, type })))
}
