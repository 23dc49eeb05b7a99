import { EvaluationError, Unsupported } from "#core/errors"
import { CarrierOverflow, EngineError } from "../errors.js"

export type DatabaseError = EngineError | CarrierOverflow | EvaluationError | Unsupported

export const tooManyRows = (): EvaluationError =>
  new EvaluationError({ message: "Subquery returns more than 1 row", code: 1242 })

/** Starts a message of our own that SQL raises with `error`. */
export const REFUSAL = "tistream: "

/** Says what DuckDB's error means for the user, who never saw its SQL. */
export function asDatabaseError(cause: unknown): DatabaseError {
  const text = (cause instanceof Error ? cause.message : String(cause)).split("\n")[0]!
  if (text.includes("More than one row returned by a subquery")) return tooManyRows()
  const [, refusal] = text.split(REFUSAL)
  if (refusal !== undefined) return new EvaluationError({ message: refusal })
  if (/^(Out of Range|Conversion) Error/.test(text)) return new CarrierOverflow({ message: text })
  if (text.includes("Max expression depth")) return new Unsupported({ construct: "a query nested this deeply" })
  const advice = text.startsWith("Out of Memory")
    ? ". Raise the memory limit, or free space in the temporary folder"
    : ""
  return new EngineError({ message: `The local engine failed: ${text}${advice}`, cause })
}
