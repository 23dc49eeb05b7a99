import { Clock, Context, Effect, Exit, Layer } from "effect"
import { RequestRejected } from "../errors.js"
import { millisOf } from "../timestamp.js"
import type { PdError } from "./leader.js"
import { Pd } from "./pd.js"

export interface TsoService {
  /** A timestamp that is unique, and later than every one issued before this call. */
  readonly next: Effect.Effect<bigint, PdError>
  /** The last timestamp that this client was given, or 0. */
  readonly latest: () => bigint
  /** PD's clock, estimated from the last timestamp. Good for lock lifetimes, never for ordering. */
  readonly estimateMillis: Effect.Effect<number>
}

const MAX_BATCH = 10_000

const make = Effect.gen(function* () {
  const pd = yield* Pd
  const waiting: Array<(result: Effect.Effect<bigint, PdError>) => void> = []
  const wanted = yield* Effect.makeLatch()
  let latest = 0n
  let latestAt = 0

  const clock = yield* Effect.clock

  /** Gives the first of `count` timestamps that end with `last`. */
  function accept(last: bigint, count: number): Exit.Exit<bigint, PdError> {
    const first = last - BigInt(count - 1)
    if (first <= latest)
      return Exit.fail(new RequestRejected({ reason: `PD's clock went back from ${latest} to ${first}` }))
    latest = last
    latestAt = clock.unsafeCurrentTimeMillis()
    return Exit.succeed(first)
  }

  function serve(first: Exit.Exit<bigint, PdError>, count: number): void {
    const served = waiting.splice(0, Exit.isSuccess(first) ? count : waiting.length)
    if (waiting.length === 0) wanted.unsafeClose()
    for (const [index, resume] of served.entries())
      resume(index === 0 ? first : Exit.map(first, (ts) => ts + BigInt(index)))
  }

  // Callers that arrive while a request is out must wait for the next: its reply may predate them.
  const serveBatches: Effect.Effect<never> = Effect.flatMap(wanted.await, () => {
    const count = Math.min(waiting.length, MAX_BATCH)
    return Effect.flatMap(Effect.exit(pd.timestamps(count)), (last) => {
      serve(Exit.isSuccess(last) ? accept(last.value, count) : last, count)
      return serveBatches
    })
  })

  let closed = false
  yield* Effect.addFinalizer(() =>
    Effect.sync(() => {
      closed = true
      for (const resume of waiting.splice(0)) resume(clientClosed())
    }),
  )
  yield* serveBatches.pipe(Effect.interruptible, Effect.forkScoped)

  return {
    next: Effect.async<bigint, PdError>((resume) => {
      if (closed) return resume(clientClosed())
      waiting.push(resume)
      wanted.unsafeOpen()
    }),
    latest: () => latest,
    estimateMillis: Effect.map(Clock.currentTimeMillis, (now) => millisOf(latest) + Math.max(0, now - latestAt)),
  } satisfies TsoService
})

const clientClosed = () => Effect.fail(new RequestRejected({ reason: "the client has been closed" }))

/** Timestamps from PD. Concurrent callers share one request. */
export class Tso extends Context.Tag("tistream/Tso")<Tso, TsoService>() {
  static readonly layer: Layer.Layer<Tso, never, Pd> = Layer.scoped(Tso, make)
}
