import { Clock, Context, Effect, Exit, Layer } from "effect"
import { RequestRejected } from "../errors.js"
import { millisOf } from "../timestamp.js"
import type { PdError } from "./leader.js"
import { Pd, timestampShortcuts } from "./pd.js"

export interface TsoService {
  /** A timestamp that is unique, and later than every one issued before this call. */
  readonly next: Effect.Effect<bigint, PdError>
  /** The last timestamp that this client was given, or 0. */
  readonly latest: () => bigint
  /** PD's clock, estimated from the last timestamp. Good for lock lifetimes, never for ordering. */
  readonly estimateMillis: Effect.Effect<number>
}

const MAX_BATCH = 10_000

type Resume = (result: Effect.Effect<bigint, PdError>) => void

const make = Effect.gen(function* () {
  const pd = yield* Pd
  const waiting: Array<Resume> = []
  const wanted = yield* Effect.makeLatch()
  let latest = 0n
  let latestAt = 0

  const clock = yield* Effect.clock

  /** Gives the first of `count` timestamps that end with `last`. `before` was the latest when they were asked for. */
  function accept(last: bigint, count: number, before: bigint): Exit.Exit<bigint, PdError> {
    const first = last - BigInt(count - 1)
    if (first <= before)
      return Exit.fail(new RequestRejected({ reason: `PD's clock went back from ${before} to ${first}` }))
    if (last > latest) {
      latest = last
      latestAt = clock.unsafeCurrentTimeMillis()
    }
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
    const before = latest
    return Effect.flatMap(Effect.exit(pd.timestamps(count)), (last) => {
      serve(Exit.isSuccess(last) ? accept(last.value, count, before) : last, count)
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

  function joinBatch(resume: Resume): void {
    if (closed) {
      resume(clientClosed())
      return
    }
    waiting.push(resume)
    wanted.unsafeOpen()
  }

  const tryTimestamp = timestampShortcuts.get(pd.timestamps)
  let isAskingAlone = false

  // A caller who is alone asks by itself, which spares a key lookup two switches between fibers.
  function ask(resume: Resume): void {
    if (tryTimestamp === undefined || closed || isAskingAlone || waiting.length > 0) {
      joinBatch(resume)
      return
    }
    const before = latest
    isAskingAlone = true
    tryTimestamp(clock.unsafeCurrentTimeMillis(), (ts) => {
      isAskingAlone = false
      if (ts === undefined) joinBatch(resume)
      else resume(accept(ts, 1, before))
    })
  }

  return {
    next: Effect.async(ask),
    latest: () => latest,
    estimateMillis: Effect.map(Clock.currentTimeMillis, (now) => millisOf(latest) + Math.max(0, now - latestAt)),
  } satisfies TsoService
})

const clientClosed = () => Effect.fail(new RequestRejected({ reason: "the client has been closed" }))

/** Timestamps from PD. Concurrent callers share one request. */
export class Tso extends Context.Tag("tistream/Tso")<Tso, TsoService>() {
  static readonly layer: Layer.Layer<Tso, never, Pd> = Layer.scoped(Tso, make)
}
