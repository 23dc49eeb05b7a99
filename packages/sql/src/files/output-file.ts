import { randomUUID } from "node:crypto"
import { type FileHandle, open, realpath, rename, rm, stat } from "node:fs/promises"
import { basename, dirname, join } from "node:path"
import { Data, Effect, type Scope } from "effect"

/** A file or a stream could not be written. */
export class OutputError extends Data.TaggedError("OutputError")<{
  readonly message: string
  /** The system's, such as ENOSPC. */
  readonly code?: string | undefined
}> {}

export function outputError(place: string, cause: unknown): OutputError {
  const { code, message } = cause as NodeJS.ErrnoException
  return new OutputError({ code, message: `Cannot write to ${place}: ${message.replace(/, \w+ '.*$/, "")}` })
}

export interface OutputFile {
  readonly write: (data: string | Uint8Array | ReadonlyArray<Uint8Array>) => Effect.Effect<void, OutputError>
  /** Puts the file in place. Without this, closing the scope leaves no trace of it. */
  readonly keep: Effect.Effect<void, OutputError>
}

/** The disk is set to work after this much, so that the sync at the end has little left to wait for. */
const BYTES_PER_SYNC = 8 * 1024 * 1024

/** A write may take only a part of the bytes. Gives the number of all. */
async function writeAll(file: FileHandle, pieces: ReadonlyArray<Uint8Array>): Promise<number> {
  let left = pieces.filter(({ length }) => length > 0)
  while (left.length > 0) {
    let { bytesWritten } = await file.writev(left)
    left = left.flatMap((piece) => {
      const done = Math.min(bytesWritten, piece.length)
      bytesWritten -= done
      return done === piece.length ? [] : [piece.subarray(done)]
    })
  }
  return pieces.reduce((size, { length }) => size + length, 0)
}

export const openOutputFile = (path: string): Effect.Effect<OutputFile, OutputError, Scope.Scope> =>
  Effect.gen(function* () {
    const attempt = <A>(action: () => Promise<A>) =>
      Effect.tryPromise({ try: action, catch: (cause) => outputError(path, cause) })
    const existing = yield* Effect.promise(() => stat(path).catch(() => undefined))
    // A device or a named pipe cannot be replaced, only written to.
    const inPlace = existing !== undefined && !existing.isFile()
    const target = existing === undefined || inPlace ? path : yield* attempt(() => realpath(path))
    const suffix = randomUUID().slice(0, 8)
    const draft = inPlace ? undefined : join(dirname(target), `.${basename(target).slice(0, 50)}.${suffix}.part`)
    const file = yield* Effect.acquireRelease(
      attempt(() => open(draft ?? target, inPlace ? "w" : "wx", existing?.mode)),
      (opened) => Effect.promise(() => opened.close().finally(() => draft && rm(draft, { force: true }))),
    )
    let unsynced = 0
    let syncing: Promise<void> | undefined
    // The system reports a failed sync only once.
    let syncFailure: unknown
    const write = async (data: string | Uint8Array | ReadonlyArray<Uint8Array>): Promise<void> => {
      unsynced += await writeAll(file, typeof data === "string" ? [Buffer.from(data)] : [data].flat())
      if (draft === undefined || unsynced < BYTES_PER_SYNC || syncing !== undefined) return
      unsynced = 0
      syncing = file
        .datasync()
        .catch((cause) => {
          syncFailure ??= cause
        })
        .finally(() => {
          syncing = undefined
        })
    }
    const keep = async (): Promise<void> => {
      if (draft === undefined) return
      await syncing
      if (syncFailure !== undefined) throw syncFailure
      await file.sync()
      await rename(draft, target)
    }
    return { write: (data) => attempt(() => write(data)), keep: attempt(keep) }
  })
