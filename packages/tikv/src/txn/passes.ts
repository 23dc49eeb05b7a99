// The two passes over a transaction's mutations: one locks the keys, and one commits or rolls them back.
import { Clock, Effect } from "effect"
import type { ClusterError } from "../errors.js"
import * as metrics from "../metrics.js"
import { RateLimiter } from "../request/rate-limiter.js"
import { isUnsharedTransport, type Transport } from "../transport/transport.js"
import { type Batches, BatchSize, type KeyTest, keyBatches, type Mutations } from "./batches.js"
import { type LockWrites, makeLockWrites } from "./lock-writes.js"
import type { Packed } from "./packed.js"
import type { Outcome, TxnId } from "./txn-status.js"

/** The number of keys, and the size of keys and values. */
export interface Written {
  readonly keys: number
  readonly bytes: number
}

/** The totals of a phase so far. */
export interface WriteProgress extends Written {
  readonly phase: "prewrite" | "commit" | "rollback"
}

/** How the requests of one phase are sent. */
export interface PassOptions {
  /** Batches in flight. Default 8, and at most 1,024. */
  readonly concurrency?: number | undefined
  readonly onProgress?: ((progress: WriteProgress) => void) | undefined
}

/** One run of the first pass. */
export interface PrewritePass {
  readonly send: LockWrites["prewrite"]
  readonly written: () => Written
}

export interface Passes {
  /** For a batch that has been sent with success, and of which nothing is needed any more. */
  readonly release: (batch: Packed<unknown>) => Effect.Effect<void>
  readonly beginPrewrite: (size: BatchSize, options: PassOptions) => PrewritePass
  readonly finish: <E, R>(
    txn: TxnId,
    outcome: Outcome,
    mutations: Mutations<E, R>,
    wanted: KeyTest,
    options: PassOptions,
  ) => Effect.Effect<void, E | ClusterError, R>
}

const DEFAULT_CONCURRENCY = 8
const MAX_CONCURRENCY = 1024

/** Sends batches, several at once, and makes more only as those end. */
export const sendAll = <Item, E, R, E2>(
  batches: Batches<Item, E, R>,
  { concurrency }: PassOptions,
  send: (batch: Packed<Item>) => Effect.Effect<void, E2>,
): Effect.Effect<void, E | E2, R> =>
  Effect.gen(function* () {
    const pull = yield* batches
    let hasEnded = false
    const next = Effect.unsafeMakeSemaphore(1).withPermits(1)(
      Effect.suspend(() => {
        if (hasEnded) return Effect.succeed(undefined)
        // Also if the pull fails: the other senders must not pull again before they are interrupted.
        hasEnded = true
        return Effect.map(pull, (batch) => {
          hasEnded = batch === undefined
          return batch
        })
      }),
    )
    const sender = Effect.gen(function* () {
      for (let batch = yield* next; batch !== undefined; batch = yield* next) yield* send(batch)
    })
    const senders = Math.min(concurrency || DEFAULT_CONCURRENCY, MAX_CONCURRENCY)
    yield* Effect.replicateEffect(sender, senders, { concurrency: "unbounded", discard: true })
  }).pipe(Effect.scoped)

/** Gives one phase of a commit its span and its metric. */
export const phase =
  (name: "presplit" | "prewrite" | "commitPrimary" | "commitSecondaries" | "rollback") =>
  <A, E, R>(work: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
    Effect.flatMap(Clock.currentTimeMillis, (started) =>
      Effect.ensuring(
        work,
        Effect.map(Clock.currentTimeMillis, (now) =>
          metrics.record(metrics.commitPhases, now - started, "phase", name),
        ),
      ),
    ).pipe(Effect.withSpan(`tistream.${name}`, { captureStackTrace: false }))

export const makePasses: Effect.Effect<
  Passes,
  never,
  Transport | RateLimiter | Effect.Effect.Context<typeof makeLockWrites>
> = Effect.gen(function* () {
  const writes = yield* makeLockWrites
  const limiter = yield* RateLimiter
  const isUnshared = yield* isUnsharedTransport
  const release: Passes["release"] = (batch) => (isUnshared ? Effect.sync(() => batch.release()) : Effect.void)

  function tally(name: WriteProgress["phase"], { onProgress }: PassOptions) {
    let total: Written = { keys: 0, bytes: 0 }
    const add = (keys: number, bytes: number) =>
      Effect.sync(() => {
        total = { keys: total.keys + keys, bytes: total.bytes + bytes }
        onProgress?.({ phase: name, ...total })
      })
    return { add, total: () => total }
  }

  const beginPrewrite: Passes["beginPrewrite"] = (size, options) => {
    const { add, total } = tally("prewrite", options)
    const send: PrewritePass["send"] = (txn, batch, onRefused) => {
      if (batch.length === 0) return Effect.void
      const { bytes } = batch
      const request = size.measure(writes.prewrite(txn, batch, onRefused))
      return limiter.write(bytes).pipe(Effect.zipRight(request), Effect.zipRight(add(batch.length, bytes)))
    }
    return { send, written: total }
  }

  const finish: Passes["finish"] = (txn, outcome, mutations, wanted, options) =>
    Effect.suspend(() => {
      const size = new BatchSize("adaptive")
      const { add } = tally(outcome._tag === "Committed" ? "commit" : "rollback", options)
      return sendAll(keyBatches(mutations, size, wanted), options, (keys) => {
        const { bytes } = keys
        const request = Effect.zipRight(size.measure(writes.finish(txn, outcome, keys)), release(keys))
        return limiter.write(bytes).pipe(Effect.zipRight(request), Effect.zipRight(add(keys.length, bytes)))
      })
    }).pipe(phase(outcome._tag === "Committed" ? "commitSecondaries" : "rollback"))

  return { release, beginPrewrite, finish }
})
