import { Effect, Sink } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"
import { InvalidQuery, InvalidValue } from "#core/errors"
import type { Literal } from "#core/expr/expr"

const WRONG_VALUE_COUNT = 1136

/** Rows as arrays of JavaScript values or text. `undefined` stands for the column's default. */
export class InputRows {
  constructor(
    readonly columns: ReadonlyArray<string>,
    readonly rows: ReadonlyArray<ReadonlyArray<unknown>>,
    /** The numbers by which errors name the rows, such as their lines in a file. */
    readonly lines?: ReadonlyArray<number> | undefined,
  ) {}

  get length(): number {
    return this.rows.length
  }

  /** Throws `InvalidValue` if the row has too few or too many values. */
  cell(row: number, position: number): unknown {
    const cells = this.rows[row]!
    if (cells.length === this.columns.length) return cells[position]
    throw new InvalidValue({
      reason: `the row has ${cells.length} values for ${this.columns.length} columns`,
      code: WRONG_VALUE_COUNT,
    })
  }

  slice(start: number, end: number): InputRows {
    return new InputRows(this.columns, this.rows.slice(start, end), this.lines?.slice(start, end))
  }
}

/** A cell of `InputRows` that is converted as a literal in SQL is. */
export class SqlLiteral {
  constructor(readonly literal: Literal) {}
}

/** What a sink takes: many rows at once, or one row as an object. Columns are matched by name, in any case. */
export type WriteInput = RowChunk | InputRows | object

export type InputBatch = RowChunk | InputRows

export const columnNames = (input: InputBatch): ReadonlyArray<string> =>
  input instanceof InputRows ? input.columns : input.fields.map(({ name }) => name)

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
  return input.withFields(input.fields.map(({ type }, i) => ({ name: names[i]!, type })))
}

const BATCH_ROWS = 2048

type RowObject = Readonly<Record<string, unknown>>

/** A property that only some objects have is the default in the others. */
function fromObjects(objects: ReadonlyArray<RowObject>): InputRows {
  const positions = new Map<string, number>()
  let names: ReadonlyArray<string> = []
  const rows = objects.map((object) => {
    const keys = Object.keys(object)
    if (keys.length === names.length && keys.every((key, i) => key === names[i])) return Object.values(object)
    for (const key of keys) if (!positions.has(key)) positions.set(key, positions.size)
    names = [...positions.keys()]
    return names.map((name) => (Object.hasOwn(object, name) ? object[name] : undefined))
  })
  for (const row of rows) while (row.length < names.length) row.push(undefined)
  return new InputRows(names, rows)
}

const isRowObject = (input: unknown): input is RowObject =>
  typeof input === "object" && input !== null && !(Symbol.iterator in input)

/** Gathers objects into batches and cuts large batches, keeping the order of the rows. */
class Batcher {
  private objects: Array<RowObject> = []
  private rows = 0

  add(inputs: Iterable<WriteInput>): Array<InputBatch> | InvalidValue {
    const batches: Array<InputBatch> = []
    for (const input of inputs) {
      if (input instanceof RowChunk || input instanceof InputRows) {
        batches.push(...this.flush())
        for (let start = 0; start < input.length; start += BATCH_ROWS)
          batches.push(input.slice(start, start + BATCH_ROWS))
        this.rows += input.length
      } else if (isRowObject(input)) {
        this.rows++
        if (this.objects.push(input) === BATCH_ROWS) batches.push(...this.flush())
      } else {
        return new InvalidValue({ row: this.rows + 1, reason: "a row must be an object, a RowChunk or InputRows" })
      }
    }
    return batches
  }

  flush(): Array<InputBatch> {
    const { objects } = this
    if (objects.length === 0) return []
    this.objects = []
    return [fromObjects(objects)]
  }
}

/** A sink that hands its input to `take` in batches, with the number of each batch's first row. It gives the row count. */
export const batchSink = <E>(
  take: (batch: InputBatch, firstRow: number) => Effect.Effect<void, E>,
): Sink.Sink<number, WriteInput, never, E | InvalidValue> =>
  Sink.suspend(() => {
    const batcher = new Batcher()
    let taken = 0
    const takeOne = (batch: InputBatch): Effect.Effect<void, E> => {
      taken += batch.length
      return take(batch, taken - batch.length + 1)
    }
    const takeAll = (batches: Array<InputBatch> | InvalidValue): Effect.Effect<void, E | InvalidValue> =>
      batches instanceof InvalidValue ? Effect.fail(batches) : Effect.forEach(batches, takeOne, { discard: true })
    return Sink.forEachChunk((inputs: Iterable<WriteInput>) => takeAll(batcher.add(inputs))).pipe(
      Sink.mapEffect(() => Effect.map(takeAll(batcher.flush()), () => taken)),
    )
  })
