import type { Effect } from "effect"
import { CorruptData, EvaluationError, InvalidQuery, InvalidValue, Unsupported } from "#core/errors"
import { catching } from "../read/attempt.js"
import { SqlSyntaxError } from "../syntax/errors.js"

const THROWN = [SqlSyntaxError, Unsupported, InvalidQuery, InvalidValue, EvaluationError, CorruptData] as const

export type ThrownError = InstanceType<(typeof THROWN)[number]>

/** Runs the parser, the binder or a decoder, whose thrown errors become typed failures. Anything else is a defect. */
export const attempt: <A>(compute: () => A) => Effect.Effect<A, ThrownError> = catching(...THROWN)
