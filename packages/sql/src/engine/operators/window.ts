import { Column } from "#core/chunk/column"
import { RowChunk } from "#core/chunk/row-chunk"
import type { ColumnRef } from "#core/expr/expr"
import type { Value } from "#core/values/value"
import type { Window } from "../../plan/plan.js"
import { outputOf } from "../../plan/traverse.js"
import type { Input } from "../../read/local/operator.js"
import type { Stage } from "./pipeline.js"
import type { Partition } from "./window-frames.js"
import { windowFunction } from "./window-functions.js"

/** How many rows a window may look at before other tasks get a turn. */
const WORK_PER_TURN = 50_000

/** Computes calls that share their partitions and order, on rows in that order. It holds one partition at a time. */
export function windowStage(plan: Window, input: Input, partitionStarts: (chunk: RowChunk) => Array<number>): Stage {
  const fields = outputOf(plan)
  let decoded: Array<ReadonlyArray<Value>> = []
  const used = new Set<number>()
  const read = (column: ColumnRef): ((row: number) => Value) => {
    const position = input.positionOf(column)
    used.add(position)
    return (row) => decoded[position]![row] as Value
  }
  const work = { done: 0 }
  const functions = plan.calls.map(({ value }) => windowFunction(value, { environment: input.environment, read, work }))
  let held: Array<RowChunk> = []

  /** `ends` divide the held rows into whole partitions. */
  function* compute(chunks: ReadonlyArray<RowChunk>, ends: ReadonlyArray<number>): Generator<RowChunk> {
    decoded = input.columns.map((_, at) => (used.has(at) ? chunks.flatMap((chunk) => chunk.columns[at]!.values()) : []))
    let [row, next] = [0, 0]
    let partition: Partition = { start: 0, end: 0 }
    let valuesAt: Array<(row: number) => Value> = []
    for (const chunk of chunks) {
      const results = functions.map((): Array<Value> => [])
      for (const last = row + chunk.length; row < last; row++) {
        while (row === partition.end) {
          partition = { start: row, end: ends[next++]! }
          valuesAt = functions.map((start) => start(partition))
        }
        for (const [at, valueAt] of valuesAt.entries()) results[at]!.push(valueAt(row))
        if (work.done < WORK_PER_TURN) continue
        work.done = 0
        yield RowChunk.empty(fields)
      }
      const computed = results.map((values, at) => Column.fromValues(plan.calls[at]!.column.type, values))
      yield new RowChunk(fields, [...chunk.columns, ...computed], chunk.length)
    }
  }

  const rowsIn = (chunks: ReadonlyArray<RowChunk>): number => chunks.reduce((sum, { length }) => sum + length, 0)
  return {
    push(chunk) {
      const starts = partitionStarts(chunk)
      const lastStart = starts.at(-1)
      if (lastStart === undefined) {
        held.push(chunk)
        return []
      }
      const [complete, before] = [[...held, chunk.slice(0, lastStart)], rowsIn(held)]
      held = [chunk.slice(lastStart)]
      return compute(
        complete,
        starts.map((start) => before + start),
      )
    },
    finish: () => compute(held, [rowsIn(held)]),
  }
}
