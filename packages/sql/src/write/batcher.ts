import { Channel, Chunk, Effect, Sink } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"
import { nulls } from "#core/chunk/young-arrays"
import { InvalidValue } from "#core/errors"
import { type InputBatch, InputColumns, InputRows, rowNumbers, type WriteInput } from "./input.js"

/** A batch is encoded in one go, so these bound both its memory and the time for which it holds the event loop. */
const BATCH_ROWS = 2048
const BATCH_BYTES = 512 * 1024
/** Batches of objects start at this size and grow, since the code is many times slower until V8 has compiled it. */
const FIRST_BATCH_ROWS = 256
const BATCH_GROWTH = 1.125
/** What a cell costs however short it is. */
const CELL_BYTES = 16

const weigh = (cell: unknown): number =>
  CELL_BYTES +
  (typeof cell === "string" ? cell.length : typeof cell === "object" && ArrayBuffer.isView(cell) ? cell.byteLength : 0)

const WRONG_VALUE_COUNT = 1136

/** The error for the first row that has too few or too many values, if there is one. */
function misshapen(input: InputRows, firstRow: number): InvalidValue | undefined {
  const { rows, columns } = input
  const row = rows.findIndex((cells) => !Array.isArray(cells) || cells.length !== columns.length)
  if (row < 0) return undefined
  const reason = Array.isArray(rows[row])
    ? `the row has ${rows[row]!.length} values for ${columns.length} columns`
    : "a row of InputRows must be an array"
  return new InvalidValue({ row: rowNumbers(input, firstRow)(row), reason, code: WRONG_VALUE_COUNT })
}

function cutRows(input: InputRows): Array<InputRows> {
  const batches: Array<InputRows> = []
  for (let start = 0, end = 0; start < input.length; start = end) {
    const last = Math.min(input.length, start + BATCH_ROWS)
    for (let bytes = 0; end < last && bytes < BATCH_BYTES; end++)
      for (const cell of input.rows[end]!) bytes += weigh(cell)
    batches.push(input.slice(start, end))
  }
  return batches
}

function cutChunk(chunk: RowChunk): Array<RowChunk> {
  const bytes = chunk.fields.reduce((sum, _, position) => sum + chunk.column(position).byteLength, 1)
  const rows = Math.max(1, Math.min(BATCH_ROWS, Math.floor((BATCH_BYTES * chunk.length) / bytes)))
  return Array.from({ length: Math.ceil(chunk.length / rows) }, (_, i) => chunk.slice(i * rows, (i + 1) * rows))
}

type RowObject = Readonly<Record<string, unknown>>

const isRowObject = (input: unknown): input is RowObject =>
  typeof input === "object" && input !== null && !(Symbol.iterator in input)

/** Objects, taken apart into a column for each property. One that only some have is the default in the others. */
class Gathering {
  length = 0
  bytes = 0
  private readonly names: Array<string> = []
  private readonly columns: Array<Array<unknown>> = []

  constructor(private readonly expectedRows: number) {}

  add(object: RowObject): void {
    if (!this.addIfAlike(object)) this.addUnlike(object)
    this.length++
  }

  /** Most rows have exactly the known properties, in the same order. */
  private addIfAlike(object: RowObject): boolean {
    const { names, columns, length } = this
    let position = 0
    let bytes = 0
    for (const name in object) {
      if (name !== names[position]) return false
      const cell = object[name]
      columns[position++]![length] = cell
      bytes += weigh(cell)
    }
    if (position < names.length) return false
    this.bytes += bytes
    return true
  }

  private addUnlike(object: RowObject): void {
    const { names, columns, length } = this
    const known = new Set(names)
    for (const name of Object.keys(object).filter((name) => !known.has(name))) {
      names.push(name)
      columns.push(nulls<unknown>(Math.max(length, this.expectedRows)).fill(undefined, 0, length))
    }
    for (const [position, name] of names.entries()) {
      const cell = Object.hasOwn(object, name) ? object[name] : undefined
      columns[position]![length] = cell
      this.bytes += weigh(cell)
    }
  }

  finish(): InputColumns {
    for (const column of this.columns) column.length = this.length
    return new InputColumns(this.names, this.columns, this.length)
  }
}

/** Gathers objects into batches and cuts large batches, keeping the order of the rows. */
class Batcher {
  private gathering = new Gathering(0)
  private rows = 0
  private batchRows = FIRST_BATCH_ROWS

  add(inputs: ReadonlyArray<WriteInput>): Array<InputBatch> | InvalidValue {
    const batches: Array<InputBatch> = []
    for (const input of inputs) {
      if (input instanceof RowChunk || input instanceof InputRows) {
        const error = input instanceof InputRows ? misshapen(input, this.rows + 1) : undefined
        if (error !== undefined) return error
        batches.push(...this.flush())
        for (const batch of input instanceof RowChunk ? cutChunk(input) : cutRows(input)) batches.push(batch)
        this.rows += input.length
      } else if (isRowObject(input)) {
        const { gathering } = this
        this.rows++
        gathering.add(input)
        if (gathering.length === this.batchRows || gathering.bytes >= BATCH_BYTES) batches.push(...this.flush())
      } else {
        return new InvalidValue({ row: this.rows + 1, reason: "a row must be an object, a RowChunk or InputRows" })
      }
    }
    return batches
  }

  flush(): Array<InputBatch> {
    const { gathering } = this
    if (gathering.length === 0) return []
    this.batchRows = Math.min(BATCH_ROWS, Math.ceil(BATCH_GROWTH * this.batchRows))
    this.gathering = new Gathering(gathering.length)
    return [gathering.finish()]
  }
}

type Reading<E> = Channel.Channel<never, Chunk.Chunk<WriteInput>, E | InvalidValue, never, number>

/**
 * A sink that hands its input to `take` in batches, with the number of each batch's first row, and runs each of those
 * inside `around`. It gives the row count.
 */
export const batchSink = <E, R>(
  take: (batch: InputBatch, firstRow: number) => Effect.Effect<void, E, R>,
  around: (taking: Effect.Effect<void, E, R>) => Effect.Effect<void, E>,
): Sink.Sink<number, WriteInput, never, E | InvalidValue> =>
  Sink.suspend(() => {
    const batcher = new Batcher()
    let taken = 0
    // Effect keeps the steps of a channel, and whatever a lock or a scope wraps, until a full collection. So none of
    // those may hold on to rows.
    let waiting: Array<InputBatch> = []
    const takeNext = around(
      Effect.suspend(() => {
        const batch = waiting.pop()!
        taken += batch.length
        return take(batch, taken - batch.length + 1)
      }),
    )
    const takeWaiting = Effect.whileLoop({
      while: () => waiting.length > 0,
      body: () => takeNext,
      step: () => undefined,
    })
    const work = Channel.fromEffect(takeWaiting)
    const workAndRead: Reading<E> = Channel.flatMap(work, () => read)
    const read: Reading<E> = Channel.readWithCause({
      onInput: (inputs: Chunk.Chunk<WriteInput>): Reading<E> => {
        const batches = batcher.add(Chunk.toReadonlyArray(inputs))
        if (batches instanceof InvalidValue) return Channel.fail(batches)
        waiting = batches.reverse()
        return waiting.length === 0 ? read : workAndRead
      },
      onFailure: Channel.failCause<never>,
      onDone: () => {
        waiting = batcher.flush()
        return Channel.map(work, () => taken)
      },
    })
    return Sink.fromChannel(read)
  })
