import { Effect, Schedule } from "effect"
import { makeHandler } from "./operations.js"
import { serve } from "./serve.js"

/** How long a worker may take to roll back and let go of its snapshots, once Spark is gone. */
const CLEANUP_MILLIS = 5000

/** The input need not end with the parent: a process that the parent started may hold the pipe too. */
const orphaned = Effect.suspend(() => {
  const parent = process.ppid
  return Effect.repeat(Effect.void, { schedule: Schedule.spaced("1 second"), while: () => process.ppid === parent })
})

/** Serves Spark on standard input and output, for as long as Spark is there. */
export const runWorker: Effect.Effect<void> = Effect.gen(function* () {
  const handler = yield* makeHandler()
  yield* Effect.raceFirst(serve(process.stdin, process.stdout, handler), Effect.asVoid(orphaned))
  setTimeout(() => process.kill(process.pid, "SIGKILL"), CLEANUP_MILLIS).unref()
}).pipe(Effect.scoped)
