import { Effect, Sink } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"
import { InvalidValue } from "#core/errors"
import { type InputBatch, InputRows, rowNumbers, type WriteInput } from "./input.js"

/** A batch is encoded in one go, so these bound both its memory and the time for which it holds the event loop. */
const BATCH_ROWS = 2048
const BATCH_BYTES = 512 * 1024
/** What a cell costs however short it is. */
const CELL_BYTES = 16

function weigh(cells: ReadonlyArray<unknown>): number {
  let bytes = cells.length * CELL_BYTES
  for (const cell of cells) {
    if (typeof cell === "string") bytes += cell.length
    else if (typeof cell === "object" && ArrayBuffer.isView(cell)) bytes += cell.byteLength
  }
  return bytes
}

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
    for (let bytes = 0; end < last && bytes < BATCH_BYTES; end++) bytes += weigh(input.rows[end]!)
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

/** The object's values, if it has exactly these properties in this order, as most rows do. */
function valuesIfAlike(object: RowObject, names: ReadonlyArray<string>): Array<unknown> | undefined {
  const cells = new Array<unknown>(names.length)
  let position = 0
  for (const name in object) {
    if (name !== names[position]) return undefined
    cells[position++] = object[name]
  }
  return position === names.length ? cells : undefined
}

/** Gathers objects into batches and cuts large batches, keeping the order of the rows. */
class Batcher {
  private names: Array<string> = []
  private gathered: Array<Array<unknown>> = []
  private bytes = 0
  private rows = 0

  add(inputs: Iterable<WriteInput>): Array<InputBatch> | InvalidValue {
    const batches: Array<InputBatch> = []
    for (const input of inputs) {
      if (input instanceof RowChunk || input instanceof InputRows) {
        const error = input instanceof InputRows ? misshapen(input, this.rows + 1) : undefined
        if (error !== undefined) return error
        batches.push(...this.flush())
        for (const batch of input instanceof RowChunk ? cutChunk(input) : cutRows(input)) batches.push(batch)
        this.rows += input.length
      } else if (isRowObject(input)) {
        this.rows++
        const cells = valuesIfAlike(input, this.names) ?? this.widenedBy(input)
        this.bytes += weigh(cells)
        if (this.gathered.push(cells) === BATCH_ROWS || this.bytes >= BATCH_BYTES) batches.push(...this.flush())
      } else {
        return new InvalidValue({ row: this.rows + 1, reason: "a row must be an object, a RowChunk or InputRows" })
      }
    }
    return batches
  }

  /** A property that only some objects have is the default in the others. */
  private widenedBy(object: RowObject): Array<unknown> {
    const known = new Set(this.names)
    this.names.push(...Object.keys(object).filter((name) => !known.has(name)))
    return this.names.map((name) => (Object.hasOwn(object, name) ? object[name] : undefined))
  }

  flush(): Array<InputBatch> {
    const { names, gathered } = this
    if (gathered.length === 0) return []
    this.names = []
    this.gathered = []
    this.bytes = 0
    for (const cells of gathered) while (cells.length < names.length) cells.push(undefined)
    return [new InputRows(names, gathered)]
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
