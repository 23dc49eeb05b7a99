import { Effect } from "effect"
import { CorruptData, EvaluationError, InvalidQuery, InvalidValue, Unsupported } from "#core/errors"
import { SqlSyntaxError } from "../syntax/errors.js"

const THROWN = [SqlSyntaxError, Unsupported, InvalidQuery, InvalidValue, EvaluationError, CorruptData] as const

export type ThrownError = InstanceType<(typeof THROWN)[number]>

/** Runs the parser or the binder, whose thrown errors become typed failures. Anything else is a defect. */
export const attempt = <A>(compute: () => A): Effect.Effect<A, ThrownError> =>
  Effect.suspend(() => {
    try {
      return Effect.succeed(compute())
    } catch (error) {
      return THROWN.some((kind) => error instanceof kind) ? Effect.fail(error as ThrownError) : Effect.die(error)
    }
  })
