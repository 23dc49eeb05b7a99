import { open, realpath, rename, rm, stat } from "node:fs/promises"
import { basename, dirname, join } from "node:path"
import { Data, Effect, Random, type Scope } from "effect"

export class OutputError extends Data.TaggedError("OutputError")<{ readonly message: string }> {}

/** The reader has gone, as `head` does. That is no failure. */
export class PipeClosed extends Data.TaggedError("PipeClosed")<{ readonly message: string }> {}

export interface Destination {
  readonly isTerminal: boolean
  /** Waits until the data is taken, so a slow reader slows the query. */
  readonly write: (data: string | Uint8Array) => Effect.Effect<void, OutputError | PipeClosed>
  /** The unfinished file, for a writer that needs a path. */
  readonly draft?: string
  /** Puts the file in place. Without this, closing the scope leaves no trace of it. */
  readonly keep: Effect.Effect<void, OutputError | PipeClosed>
}

const failureAt =
  (place: string) =>
  (cause: unknown): OutputError | PipeClosed => {
    const { code, message } = cause as NodeJS.ErrnoException
    if (code === "EPIPE" || code === "ERR_STREAM_DESTROYED") return new PipeClosed({ message })
    return new OutputError({ message: `Cannot write to ${place}: ${message.replace(/, \w+ '.*$/, "")}` })
  }

const standardOutput: Destination = {
  isTerminal: process.stdout.isTTY === true,
  write: (data) =>
    Effect.async((resume) => {
      process.stdout.write(data, (cause) =>
        resume(cause ? Effect.fail(failureAt("standard output")(cause)) : Effect.void),
      )
    }),
  keep: Effect.void,
}

export const openDestination = (
  path: string | undefined,
): Effect.Effect<Destination, OutputError | PipeClosed, Scope.Scope> =>
  Effect.gen(function* () {
    if (path === undefined || path === "-" || path === "/dev/stdout") return standardOutput
    const attempt = <A>(action: () => Promise<A>) => Effect.tryPromise({ try: action, catch: failureAt(path) })
    const existing = yield* Effect.promise(() => stat(path).catch(() => undefined))
    // A device or a named pipe cannot be replaced, only written to.
    const inPlace = existing !== undefined && !existing.isFile()
    const target = existing === undefined || inPlace ? path : yield* attempt(() => realpath(path))
    const suffix = (yield* Random.nextInt).toString(36)
    const draft = inPlace ? undefined : join(dirname(target), `.${basename(target).slice(0, 50)}.${suffix}.part`)
    const file = yield* Effect.acquireRelease(
      attempt(() => open(draft ?? target, inPlace ? "w" : "wx", existing?.mode)),
      (opened) => Effect.promise(() => opened.close().finally(() => draft && rm(draft, { force: true }))),
    )
    const keep = async (): Promise<void> => {
      if (draft === undefined) return
      await file.sync()
      await rename(draft, target)
    }
    return { isTerminal: false, draft, write: (data) => attempt(() => file.writeFile(data)), keep: attempt(keep) }
  })
