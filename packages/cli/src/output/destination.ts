import { Data, Effect, type Scope } from "effect"
import { type OutputError, openOutputFile, outputError } from "#sql/files/output-file"

/** The reader has gone, as `head` does. That is no failure. */
export class PipeClosed extends Data.TaggedError("PipeClosed")<{ readonly message: string }> {}

export interface Destination {
  readonly isTerminal: boolean
  /** Waits until the data is taken, so a slow reader slows the query. */
  readonly write: (data: string | Uint8Array) => Effect.Effect<void, OutputError | PipeClosed>
  /** Puts a file in place. Without this, closing the scope leaves no trace of it. */
  readonly keep: Effect.Effect<void, OutputError>
}

const orPipeClosed = (error: OutputError): OutputError | PipeClosed =>
  error.code === "EPIPE" || error.code === "ERR_STREAM_DESTROYED" ? new PipeClosed({ message: error.message }) : error

const standardOutput: Destination = {
  isTerminal: process.stdout.isTTY === true,
  write: (data) =>
    Effect.async((resume) => {
      process.stdout.write(data, (cause) =>
        resume(cause ? Effect.fail(orPipeClosed(outputError("standard output", cause))) : Effect.void),
      )
    }),
  keep: Effect.void,
}

export const openDestination = (path: string | undefined): Effect.Effect<Destination, OutputError, Scope.Scope> =>
  path === undefined || path === "-" || path === "/dev/stdout"
    ? Effect.succeed(standardOutput)
    : Effect.map(openOutputFile(path), ({ write, keep }) => ({
        isTerminal: false,
        write: (data) => Effect.mapError(write(data), orPipeClosed),
        keep,
      }))
