import { Data } from "effect"
import type { CorruptData, EvaluationError, InvalidQuery, Unsupported } from "#core/errors"
import type { InvalidFile } from "../files/invalid-file.js"
import type { ReadError } from "../read/read.js"

/** The local engine could not finish: it ran out of memory or disk, or failed to load. */
export class EngineError extends Data.TaggedError("EngineError")<{
  readonly message: string
  readonly cause?: unknown
}> {}

/** A number left the range of the form in which DuckDB holds it. The query can be run again without such forms. */
export class CarrierOverflow extends Data.TaggedError("CarrierOverflow")<{ readonly message: string }> {}

/** What running a query can fail with. */
export type ExecuteError =
  ReadError | Unsupported | InvalidQuery | EvaluationError | CorruptData | EngineError | InvalidFile

export type RunError = ExecuteError | CarrierOverflow
