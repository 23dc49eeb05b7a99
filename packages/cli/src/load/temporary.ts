import { mkdtemp, rm } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Effect, type Scope } from "effect"
import { OutputError } from "#sql/files/output-file"

/** A path in a private folder that goes with the scope. Parquet needs one: it cannot be read as a pipe. */
export const temporaryPath = (name: string): Effect.Effect<string, OutputError, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.tryPromise({
      try: () => mkdtemp(join(tmpdir(), "tistream-")),
      catch: (cause) => new OutputError({ message: `Cannot make a temporary folder: ${(cause as Error).message}` }),
    }),
    (folder) => Effect.promise(() => rm(folder, { recursive: true, force: true })),
  ).pipe(Effect.map((folder) => join(folder, name)))
