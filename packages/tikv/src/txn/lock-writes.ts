// The requests of two-phase commit that carry a batch of keys.
import { Effect } from "effect"
import {
  type ClusterError,
  InvalidMutation,
  KeyExists,
  TransactionAborted,
  WriteConflict,
  type WriteError,
} from "../errors.js"
import type * as kvrpcpb from "../generated/kvrpcpb.js"
import { Tikv } from "../generated/tikvpb.js"
import * as metrics from "../metrics.js"
import { Tso } from "../pd/tso.js"
import type { Region } from "../region/region.js"
import { Backoff, type Retries } from "../request/backoff.js"
import { Router } from "../request/router.js"
import { millisOf } from "../timestamp.js"
import { LockResolver } from "./lock-resolver.js"
import type { Mutation } from "./mutation.js"
import { carrying, type Packed } from "./packed.js"
import { type Outcome, resolveKeys, type TxnId, unexpected } from "./txn-status.js"

export interface LockWrites {
  /** Locks the keys. `onRefused` is told when one request held them all and was refused, so that none is locked. */
  readonly prewrite: (txn: TxnId, batch: Packed<Mutation>, onRefused?: () => void) => Effect.Effect<void, WriteError>
  /** Commits or rolls back secondary keys. The store must have confirmed `outcome` on the primary. */
  readonly finish: (txn: TxnId, outcome: Outcome, keys: Packed<Uint8Array>) => Effect.Effect<void, ClusterError>
  /** The TTL that keeps a lock alive for a while from now. TTLs count from the start timestamp. */
  readonly ttlFromNow: (txn: TxnId) => Effect.Effect<bigint>
}

/** The keys of a batch that lie in one region. */
interface LockAttempt {
  readonly txn: TxnId
  readonly group: Packed<Mutation>
  /** The keys in the whole batch. */
  readonly txnSize: number
  readonly onRefused: () => void
}

/** How long others wait for a writer that has died. */
export const LOCK_LIFE_MILLIS = 20_000

/** The failure that a prewrite's key error means, unless it is a lock to wait for. */
function refusalOf({ startTs }: TxnId, error: kvrpcpb.KeyError): WriteError | undefined {
  const { conflict, alreadyExist, locked, retryable } = error
  if (conflict?.conflictTs === startTs) return new TransactionAborted({ startTs, reason: "its locks expired" })
  if (conflict) return new WriteConflict({ key: conflict.key, startTs, conflictTs: conflict.conflictTs })
  if (alreadyExist) return new KeyExists({ key: alreadyExist.key })
  if (locked === undefined)
    return retryable ? new TransactionAborted({ startTs, reason: retryable }) : unexpected(error)
  // Only the later of two writers waits, so they never wait for each other.
  const later = [locked, ...locked.sharedLockInfos].find((lock) => lock.lockVersion > startTs)
  return later && new WriteConflict({ key: locked.key, startTs, conflictTs: later.lockVersion })
}

function tooLarge(mutations: ReadonlyArray<Mutation>): InvalidMutation {
  const { key, value } = mutations.reduce((a, b) => ((b.value?.length ?? 0) > (a.value?.length ?? 0) ? b : a))
  return new InvalidMutation({ key, reason: `its ${value?.length ?? 0} bytes exceed the store's raft-entry-max-size` })
}

export const makeLockWrites: Effect.Effect<LockWrites, never, Router | LockResolver | Tso | Backoff> = Effect.gen(
  function* () {
    const router = yield* Router
    const resolver = yield* LockResolver
    const tso = yield* Tso
    const backoff = yield* Backoff

    const ttlFromNow = (txn: TxnId) =>
      Effect.map(tso.estimateMillis, (now) =>
        BigInt(Math.max(0, Math.ceil(now) - millisOf(txn.startTs)) + LOCK_LIFE_MILLIS),
      )

    /** Gives whether the keys are locked, or else must be sent again. */
    const lockGroup = Effect.fnUntraced(function* (attempt: LockAttempt, region: Region, retries: Retries) {
      const { txn, group, txnSize } = attempt
      const lockTtl = yield* ttlFromNow(txn)
      const message = (context: kvrpcpb.ContextInit): kvrpcpb.PrewriteRequestInit => ({
        context,
        primaryLock: txn.primary,
        startVersion: txn.startTs,
        lockTtl,
        // Lets readers push our commit past their snapshots rather than wait.
        minCommitTs: txn.startTs + 1n,
        txnSize: BigInt(txnSize),
      })
      const reply = yield* Effect.mapError(
        router.toRegion(region, { method: carrying(Tikv.KvPrewrite, group), message }, retries),
        (e) => (e._tag === "RegionError" && e.kind === "RaftEntryTooLarge" ? tooLarge(group.toArray()) : e),
      )
      if (reply === undefined || reply.errors.length === 0) return reply !== undefined
      const refusal = reply.errors.map((error) => refusalOf(txn, error)).find((error) => error !== undefined)
      if (refusal !== undefined) {
        attempt.onRefused()
        return yield* refusal
      }
      const locks = reply.errors.map((error) => error.locked!)
      return yield* Effect.as(resolver.resolve(locks, retries), false)
    })

    // unistore answers a prewrite with success at the first key that it already holds for us, and skips the rest.
    // That is harmless here: a request is applied whole or not at all, and `byRegion` retries only subsets of it.
    const lockAll: LockWrites["prewrite"] = (txn, batch, onAllRefused) => {
      let wasSplit = false
      const onRefused = (): void => {
        if (!wasSplit) onAllRefused?.()
      }
      return router.byRegion(
        batch,
        (mutation) => mutation.key,
        backoff.begin("write"),
        (region, group, retries) => {
          wasSplit ||= group.length < batch.length
          return lockGroup({ txn, group, txnSize: batch.length, onRefused }, region, retries)
        },
      )
    }

    const prewrite: LockWrites["prewrite"] = (txn, batch, onRefused) =>
      Effect.suspend(() => lockAll(txn, batch, onRefused)).pipe(
        Effect.tap(() => metrics.record(metrics.keysWritten, batch.length)),
      )

    const finish: LockWrites["finish"] = ({ startTs: startVersion }, outcome, batch) =>
      router.byRegion(
        batch,
        (key) => key,
        backoff.begin("cleanup"),
        (region, keys, retries) => {
          const commitVersion = outcome._tag === "Committed" ? outcome.commitTs : undefined
          const message = (context: kvrpcpb.ContextInit) => ({ context, startVersion, commitVersion })
          const replied: Effect.Effect<{ readonly error?: kvrpcpb.KeyError | undefined } | undefined, ClusterError> =
            outcome._tag === "Committed"
              ? router.toRegion(region, { method: carrying(Tikv.KvCommit, keys), message }, retries)
              : router.toRegion(region, { method: carrying(Tikv.KvBatchRollback, keys), message }, retries)
          return Effect.flatMap(replied, (reply) =>
            // One key without its lock fails the whole request. ResolveLock passes over such keys.
            reply?.error
              ? Effect.as(resolveKeys(router, startVersion, outcome, keys.toArray(), "these keys", retries), true)
              : Effect.succeed(reply !== undefined),
          )
        },
      )

    return { prewrite, finish, ttlFromNow }
  },
)
