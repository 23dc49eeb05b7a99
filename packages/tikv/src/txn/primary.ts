// The primary key of one of our transactions: it is kept alive by heartbeats, and committing it decides everything.
import { Clock, Effect, Either, Fiber, Scope } from "effect"
import { CommitUndetermined, type ReadError, TransactionAborted, type WriteError } from "../errors.js"
import type * as kvrpcpb from "../generated/kvrpcpb.js"
import { Tikv } from "../generated/tikvpb.js"
import { countLeading, isBefore } from "../keys.js"
import { type Snapshot, Snapshots } from "../read/snapshot.js"
import { RegionCache } from "../region/region-cache.js"
import { Backoff, type Retries } from "../request/backoff.js"
import { Router } from "../request/router.js"
import { shielded } from "../request/shielded.js"
import { LOCK_LIFE_MILLIS, makeLockWrites } from "./lock-writes.js"
import { type Outcome, settle, type TxnId } from "./txn-status.js"

/** Reads at a candidate commit timestamp, and fails to abort the transaction. It may run more than once. */
export type BeforeCommit<E, R> = (at: Snapshot) => Effect.Effect<void, E, R>

export interface PrimaryState {
  readonly id: TxnId
  /** Fails once the lock is known to be lost. */
  readonly checkAlive: Effect.Effect<void, TransactionAborted>
  /** Starts the heartbeats, once the lock is written. */
  readonly keepAlive: Effect.Effect<void, never, Scope.Scope>
  /**
   * Gives the commit timestamp. `companions` are ascending keys that follow the primary. Those that share its region
   * go in the same request, and `committedUpTo` is then the last of them.
   */
  readonly commit: <E, R>(
    beforeCommit?: BeforeCommit<E, R>,
    companions?: ReadonlyArray<Uint8Array>,
  ) => Effect.Effect<bigint, E | WriteError | CommitUndetermined, R>
  readonly committedUpTo: () => Uint8Array
  /** Rolls back unless a commit has landed or may have. Gives the outcome if the store has confirmed one. */
  readonly close: Effect.Effect<Outcome | undefined>
}

export type MakePrimary = (snapshot: Snapshot, primary: Uint8Array, maxLifeMillis?: number) => PrimaryState

const DEFAULT_MAX_LIFE_MILLIS = 3600_000
/** Three beats in a row can be lost. */
const HEARTBEAT_MILLIS = LOCK_LIFE_MILLIS / 5
const HEARTBEAT_TIMEOUT_MILLIS = 3000

export const primaryMaker: Effect.Effect<
  MakePrimary,
  never,
  Snapshots | RegionCache | Effect.Effect.Context<typeof makeLockWrites>
> = Effect.gen(function* () {
  const router = yield* Router
  const cache = yield* RegionCache
  const backoff = yield* Backoff
  const snapshots = yield* Snapshots
  const { ttlFromNow } = yield* makeLockWrites

  return (snapshot, primary, maxLifeMillis = DEFAULT_MAX_LIFE_MILLIS) => {
    const { ts: startTs } = snapshot
    const id = { startTs, primary }
    const aborted = (reason: string) => new TransactionAborted({ startTs, reason })
    let state = { _tag: "Open" } as Outcome | { readonly _tag: "Open" } | { readonly _tag: "Undetermined" }
    let lost: TransactionAborted | undefined
    let heartbeats: Fiber.Fiber<void> | undefined
    let committedUpTo = primary

    const beat = Effect.gen(function* () {
      const request = { primaryLock: primary, startVersion: startTs, adviseLockTtl: yield* ttlFromNow(id) }
      const message = (context: kvrpcpb.ContextInit) => ({ ...request, context })
      const call = { method: Tikv.KvTxnHeartBeat, message, timeoutMillis: HEARTBEAT_TIMEOUT_MILLIS }
      const reply = yield* router.toKey(primary, call, backoff.begin("optional"))
      if (reply.error?.txnNotFound) lost = aborted("its locks expired")
    })

    const beatUntilDecided = Effect.gen(function* () {
      const deadline = (yield* Clock.currentTimeMillis) + maxLifeMillis
      while (lost === undefined) {
        yield* Effect.sleep(Math.min(HEARTBEAT_MILLIS, maxLifeMillis))
        if ((yield* Clock.currentTimeMillis) < deadline) yield* Effect.ignoreLogged(beat)
        else lost = aborted(`it ran for over ${maxLifeMillis / 1000} s, the limit for a write`)
      }
    })
    const stopHeartbeats = Effect.suspend(() => (heartbeats ? Fiber.interrupt(heartbeats) : Effect.void))
    const checkAlive = Effect.suspend(() => lost ?? Effect.void)

    const confirm = Effect.suspend(() => settle(router, id, backoff.begin("cleanup"))).pipe(
      Effect.tap((outcome) => {
        state = outcome
      }),
    )

    const sendCommit = (commitVersion: bigint, companions: ReadonlyArray<Uint8Array>, onDoubt: () => void) =>
      Effect.gen(function* () {
        const retries = backoff.begin("write")
        while (true) {
          const region = yield* cache.locate(primary)
          const keys = [
            primary,
            ...companions.slice(
              0,
              countLeading(companions, (key) => isBefore(key, region.end)),
            ),
          ]
          const message = (context: kvrpcpb.ContextInit) => ({ context, startVersion: startTs, commitVersion, keys })
          const reply = yield* router.toRegion(region, { method: Tikv.KvCommit, message, onDoubt }, retries)
          if (reply === undefined) continue
          if (reply.error === undefined) committedUpTo = keys.at(-1)!
          return reply.error
        }
      })

    /** Gives the commit timestamp, or undefined if a reader has pushed the transaction past this one. */
    const commitAt = (commitTs: bigint, companions: ReadonlyArray<Uint8Array>) =>
      Effect.gen(function* () {
        let inDoubt = false
        const onDoubt = () => {
          inDoubt = true
        }
        const undetermined = (cause: ReadError) => {
          state = { _tag: "Undetermined" }
          return new CommitUndetermined({ startTs, primary, reason: cause.message })
        }
        const answer = yield* Effect.either(sendCommit(commitTs, companions, onDoubt))
        if (Either.isLeft(answer)) {
          if (inDoubt) return yield* undetermined(answer.left)
          // Every attempt was refused. Should one have landed all the same, the primary says so rather than roll back.
          const outcome = yield* Effect.orElseFail(confirm, () => answer.left)
          return outcome._tag === "Committed" ? outcome.commitTs : yield* answer.left
        }
        if (answer.right === undefined) {
          state = { _tag: "Committed", commitTs }
          return commitTs
        }
        if (answer.right.commitTsExpired) return undefined
        // The lock is gone, but not every store says whether an earlier attempt of ours is what removed it.
        const outcome = yield* Effect.mapError(confirm, (error) => (inDoubt ? undetermined(error) : error))
        if (outcome._tag === "Committed") return outcome.commitTs
        // GC may have removed the record of such an attempt, and the store then reports a rollback.
        if (inDoubt) yield* Effect.mapError(snapshot.verify, undetermined)
        return yield* aborted("its locks expired")
      })

    const tryCommit = <E, R>(
      retries: Retries,
      beforeCommit?: BeforeCommit<E, R>,
      companions: ReadonlyArray<Uint8Array> = [],
    ) =>
      Effect.gen(function* () {
        while (true) {
          if (state._tag === "Committed") return state.commitTs
          if (state._tag === "RolledBack") return yield* aborted("it had already failed")
          if (state._tag === "Undetermined") {
            return yield* new CommitUndetermined({ startTs, primary, reason: "an earlier commit got no answer" })
          }
          yield* checkAlive
          const candidate = yield* Effect.acquireUseRelease(
            Scope.make(),
            (scope) => Effect.tap(Scope.extend(snapshots.openLatest, scope), (at) => beforeCommit?.(at) ?? Effect.void),
            Scope.close,
          )
          // Behind the GC safe point, the prewrites could have missed conflicts.
          yield* snapshot.verify
          const commitTs = yield* shielded(commitAt(candidate.ts, companions))
          if (commitTs !== undefined) return commitTs
          yield* retries.wait("lockCleared", aborted("readers kept pushing its commit timestamp"))
        }
      })

    return {
      id,
      checkAlive,
      keepAlive: Effect.map(Effect.forkScoped(Effect.interruptible(beatUntilDecided)), (fiber) => {
        heartbeats = fiber
      }),
      commit: (beforeCommit, companions) =>
        Effect.suspend(() => tryCommit(backoff.begin("write"), beforeCommit, companions)).pipe(
          Effect.ensuring(Effect.suspend(() => (state._tag === "Open" ? Effect.void : stopHeartbeats))),
        ),
      committedUpTo: () => committedUpTo,
      close: Effect.gen(function* () {
        yield* stopHeartbeats
        lost ??= aborted("its scope has been closed")
        if (state._tag === "Open") yield* Effect.catchAll(shielded(confirm), (error) => warnOfLocks(id, error))
        return state._tag === "Committed" || state._tag === "RolledBack" ? state : undefined
      }),
    }
  }
})

export const warnOfLocks = (txn: TxnId, error: unknown): Effect.Effect<void> =>
  Effect.logWarning(
    `Transaction ${txn.startTs} leaves locks, which readers will clear: ${error instanceof Error ? error.message : error}`,
  )
