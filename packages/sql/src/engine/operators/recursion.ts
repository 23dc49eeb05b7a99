import { Chunk, Effect, Option, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { EvaluationError } from "#core/errors"
import { groupKeyFor } from "#core/values/compare"
import type { Recursion } from "../../plan/plan.js"
import { DEFAULT_RECURSION_DEPTH, type ExecuteOptions } from "../options.js"

/** Keeps the rows that it has not seen before. */
function newRowsOnly({ columns }: Recursion): (chunk: RowChunk) => RowChunk {
  const keys = columns.map(({ type }) => groupKeyFor(type))
  const seen = new Set<string>()
  return (chunk) => {
    const kept: Array<number> = []
    for (const [row, values] of chunk.valueRows().entries()) {
      const before = seen.size
      if (seen.add(values.map((value, at) => keys[at]!(value)).join("")).size > before) kept.push(row)
    }
    return chunk.take(kept)
  }
}

/** Runs the step on each round's rows until it gives none. A round runs only when its rows are asked for. */
export const recursion = <E>(
  plan: Recursion,
  { maxRecursionDepth = DEFAULT_RECURSION_DEPTH }: ExecuteOptions,
  seed: Stream.Stream<RowChunk, E>,
  step: (previous: ReadonlyArray<RowChunk>) => Stream.Stream<RowChunk, E>,
): Stream.Stream<RowChunk, E | EvaluationError> =>
  Stream.suspend(() => {
    const keep = plan.all ? (chunk: RowChunk) => chunk : newRowsOnly(plan)
    const start = { rows: seed, round: 0 }
    return Stream.paginateChunkEffect(start, ({ rows, round }) =>
      Effect.gen(function* () {
        if (round > maxRecursionDepth) {
          const message = `Recursive query aborted after ${round} iterations. Raise @@cte_max_recursion_depth`
          return yield* new EvaluationError({ message, code: 3636 })
        }
        const found = yield* rows.pipe(
          Stream.map(keep),
          Stream.filter(({ length }) => length > 0),
          Stream.runCollect,
        )
        const next = { rows: Stream.suspend(() => step(Chunk.toReadonlyArray(found))), round: round + 1 }
        return [found, found.length === 0 ? Option.none() : Option.some(next)] as const
      }),
    )
  })
