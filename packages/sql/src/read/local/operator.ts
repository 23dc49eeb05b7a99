import type { RowChunk } from "#core/chunk/row-chunk"
import type { Environment } from "#core/expr/environment"
import type { ColumnRef } from "#core/expr/expr"
import type { Value } from "#core/values/value"

/** A step at work. It may hold rows back until the end. */
export interface Operator {
  push(chunk: RowChunk): ReadonlyArray<RowChunk>
  finish?(): ReadonlyArray<RowChunk>
  /** True once no further row can change its output. */
  readonly satisfied?: boolean
}

/** The columns that a step is given, and the chunk that its compiled expressions read just now. */
export class Input {
  #chunk: RowChunk | undefined
  #decoded: Array<ReadonlyArray<Value> | undefined> = []

  constructor(
    readonly columns: ReadonlyArray<ColumnRef>,
    readonly environment: Environment,
  ) {}

  positionOf({ id, name }: ColumnRef): number {
    const position = this.columns.findIndex((column) => column.id === id)
    if (position < 0) throw new Error(`The read has no column ${name} (${id})`)
    return position
  }

  use(chunk: RowChunk): void {
    this.#chunk = chunk
    this.#decoded = []
  }

  /** For `compile`, where a row is its number in the chunk. Each column is decoded once, when it is first read. */
  readonly read = (column: ColumnRef): ((row: number) => Value) => {
    const position = this.positionOf(column)
    return (row) => {
      this.#decoded[position] ??= this.#chunk!.columns[position]!.values()
      return this.#decoded[position]![row] as Value
    }
  }
}

export const OUTPUT_CHUNK_ROWS = 1024

/** Cuts a list into the pieces that make chunks. */
export const inPieces = <A>(items: ReadonlyArray<A>): Array<ReadonlyArray<A>> =>
  Array.from({ length: Math.ceil(items.length / OUTPUT_CHUNK_ROWS) }, (_, piece) =>
    items.slice(piece * OUTPUT_CHUNK_ROWS, (piece + 1) * OUTPUT_CHUNK_ROWS),
  )
