// Finds out what became of a transaction, from its primary key.
import { BigInt as BigInts, Effect } from "effect"
import { compareBytes } from "#core/codec/bytes"
import { type ClusterError, RequestRejected } from "../errors.js"
import * as kvrpcpb from "../generated/kvrpcpb.js"
import { Tikv } from "../generated/tikvpb.js"
import type { Retries } from "../request/backoff.js"
import type { RouterService } from "../request/router.js"
import { MAX_TIMESTAMP, millisOf } from "../timestamp.js"

/** Names a transaction. The state of its primary key decides it. */
export interface TxnId {
  readonly startTs: bigint
  readonly primary: Uint8Array
}

/** What became of a transaction, for good. */
export type Outcome = { readonly _tag: "Committed"; readonly commitTs: bigint } | { readonly _tag: "RolledBack" }

export type TxnStatus =
  | Outcome
  /** The pessimistic lock that was met is abandoned, though its transaction may go on. */
  | { readonly _tag: "Released" }
  /** Alive, but it can only commit after the reader's timestamp. */
  | { readonly _tag: "CommitsLater" }
  | { readonly _tag: "Alive"; readonly millisLeft: number }

export const outcomeOf = (commitTs: bigint): Outcome =>
  commitTs > 0n ? { _tag: "Committed", commitTs } : { _tag: "RolledBack" }

export const isPessimistic = ({ lockType }: kvrpcpb.LockInfo): boolean =>
  lockType === kvrpcpb.Op.PessimisticLock || lockType === kvrpcpb.Op.SharedPessimisticLock

/** A key error that the caller has no remedy for. */
export function unexpected(error: Partial<kvrpcpb.KeyError>): RequestRejected {
  const kind = Object.entries(error).find(([, value]) => value)?.[0] ?? "an unknown error"
  return new RequestRejected({ reason: error.abort || error.retryable || `the store answered with ${kind}` })
}

const checkStatus = (router: RouterService, request: kvrpcpb.CheckTxnStatusRequestInit, retries: Retries) =>
  router.toKey(
    request.primaryKey!,
    { method: Tikv.KvCheckTxnStatus, message: (context) => ({ ...request, context, verifyIsPrimary: true }) },
    retries,
  )

/** Decides one of our own transactions for good: unless its primary has committed, the store rolls it back. */
export const settle = (router: RouterService, txn: TxnId, retries: Retries): Effect.Effect<Outcome, ClusterError> =>
  checkStatus(
    router,
    { primaryKey: txn.primary, lockTs: txn.startTs, currentTs: MAX_TIMESTAMP, rollbackIfNotExist: true },
    retries,
  ).pipe(
    Effect.flatMap((reply) => {
      if (reply.error !== undefined) return unexpected(reply.error)
      if (reply.lockTtl > 0n) return new RequestRejected({ reason: `transaction ${txn.startTs} is not one of ours` })
      return Effect.succeed(outcomeOf(reply.commitVersion))
    }),
  )

/** Commits or rolls back the locks that a decided transaction has on some ascending keys. */
export const resolveKeys = (
  router: RouterService,
  startVersion: bigint,
  outcome: Outcome,
  keys: ReadonlyArray<Uint8Array>,
  reach: "these keys" | "their regions",
  retries: Retries,
): Effect.Effect<void, ClusterError> =>
  router.byRegion(
    keys,
    (key) => key,
    retries,
    (region, group, own) => {
      const commitVersion = outcome._tag === "Committed" ? outcome.commitTs : 0n
      const request = { startVersion, commitVersion, keys: reach === "these keys" ? group : [] }
      return router
        .toRegion(region, { method: Tikv.KvResolveLock, message: (context) => ({ ...request, context }) }, own)
        .pipe(Effect.flatMap((reply) => (reply?.error ? unexpected(reply.error) : Effect.succeed(reply !== undefined))))
    },
  )

/**
 * An async-commit transaction is committed as soon as all its keys are locked. Asking about a key that is not yet
 * locked stops it from ever being so, which is why this waits for the primary to expire.
 * Gives undefined if the transaction fell back to ordinary two-phase commit.
 */
const recoverAsyncCommit = (router: RouterService, primary: kvrpcpb.LockInfo, retries: Retries) =>
  Effect.gen(function* () {
    const startVersion = primary.lockVersion
    const locks = [primary]
    /** What became of keys that are no longer locked. */
    const verdicts = new Set<bigint>()
    const secondaries = primary.secondaries.toSorted(compareBytes)
    yield* router.byRegion(
      secondaries,
      (key) => key,
      retries,
      (region, keys, own) =>
        Effect.gen(function* () {
          const message = (context: kvrpcpb.ContextInit) => ({ context, keys, startVersion })
          const reply = yield* router.toRegion(region, { method: Tikv.KvCheckSecondaryLocks, message }, own)
          if (reply === undefined) return false
          if (reply.error !== undefined) return yield* unexpected(reply.error)
          if (reply.locks.length < keys.length) verdicts.add(reply.commitTs)
          else for (const lock of reply.locks) locks.push(lock)
          return true
        }),
    )
    if (verdicts.size > 1) {
      return yield* new RequestRejected({ reason: `the keys of transaction ${startVersion} disagree on its outcome` })
    }
    if (verdicts.size === 0 && locks.some((lock) => !lock.useAsyncCommit)) return undefined
    const [commitTs = locks.reduce((most, lock) => BigInts.max(most, lock.minCommitTs), 0n)] = verdicts
    const outcome = outcomeOf(commitTs)
    const keys = [primary.primaryLock, ...secondaries].sort(compareBytes)
    yield* resolveKeys(router, startVersion, outcome, keys, "these keys", retries)
    return outcome
  })

/**
 * The status of the transaction that holds a lock. The store rolls it back if it has expired at `now`, and
 * otherwise tries to make it commit after `readTs`, which is 0 for a writer.
 */
export const statusOf = (
  router: RouterService,
  lock: kvrpcpb.LockInfo,
  { now, readTs }: { readonly now: bigint; readonly readTs: bigint },
  retries: Retries,
): Effect.Effect<TxnStatus, ClusterError> => {
  const millisLeft = (ttl: bigint) => millisOf(lock.lockVersion) + Number(ttl) - millisOf(now)
  const ask = (forceSyncCommit: boolean): Effect.Effect<TxnStatus, ClusterError> =>
    Effect.gen(function* () {
      const request = {
        primaryKey: lock.primaryLock,
        lockTs: lock.lockVersion,
        callerStartTs: readTs,
        currentTs: lock.lockTtl === 0n ? MAX_TIMESTAMP : now,
        // While the lock that we met is alive, its primary may still be on its way.
        rollbackIfNotExist: millisLeft(lock.lockTtl) < 0,
        resolvingPessimisticLock: isPessimistic(lock),
        forceSyncCommit,
      }
      const { error, lockTtl, commitVersion, action, lockInfo } = yield* checkStatus(router, request, retries)
      if (error?.txnNotFound) return { _tag: "Alive", millisLeft: millisLeft(lock.lockTtl) }
      if (error?.primaryMismatch && isPessimistic(lock)) return { _tag: "Released" }
      if (error !== undefined) return yield* unexpected(error)
      if (commitVersion > 0n) return outcomeOf(commitVersion)
      if (lockInfo?.useAsyncCommit && !forceSyncCommit) {
        if (millisLeft(lockTtl) < 0) return (yield* recoverAsyncCommit(router, lockInfo, retries)) ?? (yield* ask(true))
        const commitsLater = readTs > 0n && lockInfo.minCommitTs > readTs
        return commitsLater ? { _tag: "CommitsLater" } : { _tag: "Alive", millisLeft: millisLeft(lockTtl) }
      }
      if (action === kvrpcpb.Action.MinCommitTSPushed && readTs > 0n) return { _tag: "CommitsLater" }
      if (lockTtl > 0n || lockInfo !== undefined) return { _tag: "Alive", millisLeft: millisLeft(lockTtl) }
      const isOpen =
        action === kvrpcpb.Action.TTLExpirePessimisticRollback || action === kvrpcpb.Action.LockNotExistDoNothing
      return isOpen ? { _tag: "Released" } : { _tag: "RolledBack" }
    })
  return ask(false)
}
