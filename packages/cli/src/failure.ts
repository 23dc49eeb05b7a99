import { Cause, Data, Option } from "effect"

/** What every error of the library has. */
export interface Failure {
  readonly _tag: string
  readonly message: string
}

/** Failures have been printed already; only the exit code is left to set. */
export class Reported extends Data.TaggedError("Reported")<{ readonly exitCode: number }> {}

export function exitCodeOf({ _tag }: Failure): number {
  if (_tag === "UsageError" || _tag === "InvalidSetting") return 2
  return _tag === "CommitUndetermined" ? 3 : 1
}

/** A defect is our bug. It gets a line like any failure, and its stack only on request. */
export function failureOf(cause: Cause.Cause<Failure>): Failure {
  return Option.getOrElse(Cause.failureOption(cause), () => {
    const defect = Cause.squash(cause)
    const detail = process.env.TISTREAM_DEBUG ? Cause.pretty(cause) : `${String(defect)} (TISTREAM_DEBUG=1 shows where)`
    return { _tag: "InternalError", message: `A bug in tistream: ${detail}` }
  })
}

export const failureJson = ({ _tag, message }: Failure): string => JSON.stringify({ tag: _tag, message })
