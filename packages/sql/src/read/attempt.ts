import { Effect } from "effect"
import { CorruptData, EvaluationError, InvalidQuery, Unsupported } from "#core/errors"

type ErrorClass = abstract new (...args: never) => unknown

/** Runs plain code. Errors of the given classes become failures, and anything else that it throws is a defect. */
export const catching =
  <const Classes extends ReadonlyArray<ErrorClass>>(...classes: Classes) =>
  <A>(run: () => A): Effect.Effect<A, InstanceType<Classes[number]>> =>
    Effect.suspend(() => {
      try {
        return Effect.succeed(run())
      } catch (error) {
        const expected = classes.some((kind) => error instanceof kind)
        return expected ? Effect.fail(error as InstanceType<Classes[number]>) : Effect.die(error)
      }
    })

/** What codecs, expressions and the planner throw. */
export type ThrownError = CorruptData | EvaluationError | InvalidQuery | Unsupported

export const attempt: <A>(run: () => A) => Effect.Effect<A, ThrownError> = catching(
  CorruptData,
  EvaluationError,
  InvalidQuery,
  Unsupported,
)
