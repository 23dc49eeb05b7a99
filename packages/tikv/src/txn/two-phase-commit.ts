// One transaction from start to end, over a stream of any size.
import { Cause, Effect, Exit, Scope, Stream } from "effect"
import { compareBytes } from "#core/codec/bytes"
import { type CommitUndetermined, RequestRejected, type WriteError } from "../errors.js"
import { countLeading, type Indexed, isBefore } from "../keys.js"
import type { Snapshot } from "../read/snapshot.js"
import { RegionCache } from "../region/region-cache.js"
import { shielded } from "../request/shielded.js"
import { BatchSize, type KeyTest, type Mutations, prewriteBatches } from "./batches.js"
import { leavesLock, type Mutation } from "./mutation.js"
import type { Packed } from "./packed.js"
import { makePasses, type PassOptions, phase, sendAll, type Written } from "./passes.js"
import { placeOf } from "./placed.js"
import { makePresplit } from "./presplit.js"
import { type BeforeCommit, type PrimaryState, primaryMaker, warnOfLocks } from "./primary.js"
import type { Outcome } from "./txn-status.js"

/** The mutations of one transaction, and how to commit them. */
export interface Write<E = never, R = never> extends PassOptions {
  /** Unless the write is small, it is run a second time to commit or roll back, and must give the same keys. */
  readonly mutations: Mutations<E, R>
  /** Regions are split here and scattered first. */
  readonly splitKeys?: ReadonlyArray<Uint8Array> | undefined
  readonly beforeCommit?: BeforeCommit<E, R> | undefined
  /** The longest that heartbeats keep the write alive. Default 1 h. */
  readonly maxLifeMillis?: number | undefined
  /** Returns as soon as the transaction is committed, and leaves the other keys' locks for readers to clear. */
  readonly skipSecondaries?: boolean | undefined
}

/** What a commit of raw keys wrote, and when. */
export interface CommitResult extends Written {
  readonly startTs: bigint
  /** Undefined if there was nothing to write. */
  readonly commitTs: bigint | undefined
}

export type Commit = <E = never, R = never>(
  snapshot: Snapshot,
  write: Write<E, R>,
) => Effect.Effect<CommitResult, E | WriteError | CommitUndetermined, R>

/** A write up to this size is kept in memory for the second pass. */
const KEPT_BYTES = 4 * 1024 * 1024

export const claim = (snapshot: Snapshot): Effect.Effect<void, RequestRejected> =>
  Effect.suspend(() =>
    snapshot.claim()
      ? Effect.void
      : new RequestRejected({ reason: "each write needs a snapshot of its own, opened without a timestamp" }),
  )

/** What the first pass leaves for the second. */
interface Trail {
  primary?: PrimaryState | undefined
  /** No key after this one was sent. */
  lastKey?: Uint8Array
  /** The keys of the primary's request. */
  firstKeys: ReadonlyArray<Uint8Array>
  /** All batches so far, while they are few. */
  kept: Array<Packed<Mutation>> | undefined
  keptBytes: number
}

function remember(trail: Trail, batch: Packed<Mutation>): void {
  trail.lastKey = Buffer.from(batch.at(batch.length - 1)!.key)
  if (trail.kept === undefined) return
  trail.keptBytes += batch.bytes
  if (trail.keptBytes <= KEPT_BYTES) trail.kept.push(batch)
  else trail.kept = undefined
}

type Needs = Effect.Effect.Context<typeof makePasses | typeof primaryMaker | typeof makePresplit>

export const makeCommit: Effect.Effect<Commit, never, Needs> = Effect.gen(function* () {
  const cache = yield* RegionCache
  const passes = yield* makePasses
  const makePrimary = yield* primaryMaker
  const presplit = yield* makePresplit

  const prewriteAll = <E, R>(snapshot: Snapshot, write: Write<E, R>, trail: Trail, lifetime: Scope.Scope) => {
    const size = new BatchSize("adaptive")
    const { send, written } = passes.beginPrewrite(size, write)
    let restOfFirst: Packed<Mutation> | undefined

    /** Locks the primary before any other key, or a reader could take the transaction for dead. Gives the rest. */
    const sendFirst = (batch: Packed<Mutation>) =>
      Effect.gen(function* () {
        const mutations = batch.toArray()
        const at = mutations.findIndex(({ op }) => leavesLock(op))
        // Checks leave no lock, so those that come before the primary can go without one.
        const checks = at < 0 ? batch : batch.slice(0, at)
        yield* send({ startTs: snapshot.ts, primary: mutations[0]!.key }, checks)
        if (at < 0) return batch.slice(batch.length)
        const region = yield* cache.locate(mutations[at]!.key)
        const end = countLeading(mutations, ({ key }) => isBefore(key, region.end), at)
        const first = mutations.slice(at, end)
        const primary = makePrimary(snapshot, first[0]!.key, write.maxLifeMillis)
        trail.primary = primary
        trail.firstKeys = first.filter(({ op }) => leavesLock(op)).map(({ key }) => key)
        // With nothing locked there is nothing to roll back, and a rollback record would make other writers conflict.
        yield* send(primary.id, batch.slice(at, end), () => {
          trail.primary = undefined
        })
        yield* Scope.extend(primary.keepAlive, lifetime)
        restOfFirst = batch.slice(end)
        return restOfFirst
      })

    const batches = Effect.map(
      prewriteBatches(write.mutations, size),
      Effect.flatMap((batch) => {
        if (batch === undefined) return Effect.succeed(undefined)
        remember(trail, batch)
        return trail.primary === undefined ? sendFirst(batch) : Effect.succeed(batch)
      }),
    )
    const sendRest = (batch: Packed<Mutation>) => {
      // The trail has views on the batches while they are kept, and on the primary's for good.
      const release = trail.kept === undefined && batch !== restOfFirst ? passes.release(batch) : Effect.void
      return Effect.all([trail.primary!.checkAlive, send(trail.primary!.id, batch), release], { discard: true })
    }
    return sendAll(batches, write, (batch) => (batch.length === 0 ? Effect.void : sendRest(batch))).pipe(
      Effect.map(written),
      phase("prewrite"),
    )
  }

  const decide = <E, R>(snapshot: Snapshot, write: Write<E, R>, trail: Trail, lifetime: Scope.Scope) =>
    Effect.gen(function* () {
      if (write.splitKeys?.length) yield* phase("presplit")(presplit(write.splitKeys))
      const written = yield* prewriteAll(snapshot, write, trail, lifetime)
      const commit = trail.primary?.commit(write.beforeCommit, trail.firstKeys.slice(1)).pipe(phase("commitPrimary"))
      const commitTs = yield* commit ?? Effect.as(snapshot.verify, undefined)
      return { startTs: snapshot.ts, commitTs, ...written }
    })

  /** The transaction is decided by now, so a failure here only leaves work for readers. */
  const finishSecondaries = <E, R>(write: Write<E, R>, trail: Trail, primary: PrimaryState, outcome: Outcome) => {
    const done = primary.committedUpTo()
    const lastKey = trail.lastKey!
    if (compareBytes(done, lastKey) >= 0 || (outcome._tag === "Committed" && write.skipSecondaries)) return Effect.void
    const reachesEnd = (some: Indexed<Mutation>) =>
      some.length > 0 && compareBytes(some.at(some.length - 1)!.key, lastKey) >= 0
    const mutations: Mutations<E, R> = trail.kept
      ? Stream.fromIterable(trail.kept.map((batch) => batch.toArray()))
      : Stream.takeUntil(write.mutations, reachesEnd)
    const [after, last] = [placeOf(done), placeOf(lastKey)]
    const isLocked: KeyTest = (list, at) => list.compareKey(at, after) > 0 && list.compareKey(at, last) <= 0
    return passes
      .finish(primary.id, outcome, mutations, isLocked, write)
      .pipe(Effect.catchAllCause((cause) => warnOfLocks(primary.id, Cause.squash(cause))))
  }

  return (snapshot, write) =>
    Effect.uninterruptibleMask((restore) =>
      Effect.gen(function* () {
        yield* claim(snapshot)
        const trail: Trail = { firstKeys: [], kept: [], keptBytes: 0 }
        const lifetime = yield* Scope.make()
        const exit = yield* Effect.exit(restore(decide(snapshot, write, trail, lifetime)))
        yield* Scope.close(lifetime, Exit.void)
        const outcome = trail.primary && (yield* trail.primary.close)
        if (outcome !== undefined) yield* shielded(finishSecondaries(write, trail, trail.primary!, outcome))
        return yield* exit
      }),
    ).pipe(Effect.withSpan("tistream.commit", { attributes: { startTs: `${snapshot.ts}` }, captureStackTrace: false }))
})
