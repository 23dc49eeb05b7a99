// Runs the steps of a plan that stay in this process.
import { Chunk, Effect, Option, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { unwrap } from "#core/streams"
import { attempt, type ThrownError } from "../attempt.js"
import { outputOfStep, type ReadPlan, type Step } from "../plan/read-plan.js"
import { CHUNKS_PER_TURN, nextTurn } from "../turns.js"
import { aggregateOperator } from "./aggregate-operator.js"
import { Input, type Operator } from "./operator.js"
import { filterOperator, generateOperators, limitOperator, projectOperator } from "./row-operators.js"
import { sortBatchOperator, sortOperator } from "./sort-operators.js"

function operatorsOf(step: Step, input: Input): Operator | Array<Operator> {
  switch (step._tag) {
    case "Generate":
      return generateOperators(step.columns, input)
    case "Filter":
      return filterOperator(step.conditions, input)
    case "Aggregate":
      return aggregateOperator(step, input)
    case "Sort":
      return sortOperator(step.keys, step.limit, input)
    case "SortBatch":
      return sortBatchOperator(step.keys, input)
    case "Limit":
      return limitOperator(step.count)
    case "Project":
      return projectOperator(step.columns, input)
  }
}

export function localOperators({ local, received, environment }: ReadPlan): ReadonlyArray<Operator> {
  let columns = received
  return local.flatMap((step) => {
    const input = new Input(columns, environment)
    columns = outputOfStep(step, columns)
    return operatorsOf(step, input)
  })
}

/** Passes chunks through all operators. With `last`, each then hands on what it held back. */
export const runOperators = (
  operators: ReadonlyArray<Operator>,
  chunks: ReadonlyArray<RowChunk>,
  last: boolean,
): ReadonlyArray<RowChunk> =>
  operators.reduce((input, operator) => {
    const output = input.flatMap((chunk) => (chunk.length === 0 ? [] : operator.push(chunk)))
    return last && operator.finish !== undefined ? [...output, ...operator.finish()] : output
  }, chunks)

const picksColumns = (step: Step): boolean =>
  step._tag === "Project" && step.columns.every(({ value }) => value._tag === "Column")

/** Such steps cannot fail, hold rows back or take long, which spares a plain scan the effects of pulling its pages. */
const withPickedColumns = <E>(
  plan: ReadPlan,
  received: Stream.Stream<RowChunk, E>,
): Stream.Stream<RowChunk, E | ThrownError> =>
  unwrap(
    attempt(() => {
      const operators = localOperators(plan)
      return Stream.mapChunks(received, (chunks) =>
        Chunk.unsafeFromArray(runOperators(operators, Chunk.toReadonlyArray(chunks), false)),
      )
    }),
  )

/** From the rows that a plan receives to its answer. It stops `received` as soon as a limit is reached. */
export function applyLocalSteps<E>(
  plan: ReadPlan,
  received: Stream.Stream<RowChunk, E>,
): Stream.Stream<RowChunk, E | ThrownError> {
  if (plan.local.every(picksColumns)) return withPickedColumns(plan, received)
  const isLight = plan.local.every((step) => step._tag === "Limit" || picksColumns(step))
  const perTurn = isLight ? Number.POSITIVE_INFINITY : CHUNKS_PER_TURN
  return Stream.fromPull(
    Effect.gen(function* () {
      const operators = yield* Effect.either(attempt(() => localOperators(plan)))
      const pull = yield* Stream.toPull(received)
      let waiting: ReadonlyArray<RowChunk> = []
      let ended = false
      const work = (ready: ReadonlyArray<Operator>, last: boolean) =>
        attempt(() => {
          const chunks = waiting.slice(0, perTurn)
          waiting = waiting.slice(chunks.length)
          ended = last
          return Chunk.unsafeFromArray(runOperators(ready, chunks, last))
        })
      const next = (ready: ReadonlyArray<Operator>): Effect.Effect<Chunk.Chunk<RowChunk>, E | ThrownError> => {
        if (ready.some(({ satisfied }) => satisfied)) {
          waiting = []
          return work(ready, true)
        }
        if (waiting.length > 0) return Effect.zipRight(nextTurn, work(ready, false))
        return Effect.matchEffect(pull, {
          onFailure: Option.match({ onNone: () => work(ready, true), onSome: Effect.fail<E | ThrownError> }),
          onSuccess: (chunks) => {
            waiting = Chunk.toReadonlyArray(chunks)
            return work(ready, false)
          },
        })
      }
      return Effect.suspend(() =>
        ended ? Effect.fail(Option.none()) : Effect.asSomeError(Effect.flatMap(operators, next)),
      )
    }),
  )
}
