import * as kvrpcpb from "#tikv/generated/kvrpcpb"
import { KeyRefusal } from "../network/handler.js"
import type { Key } from "../storage/key.js"
import type { Lock, Mvcc } from "../storage/mvcc.js"
import { latest, maxOf, physicalMillis } from "../storage/timestamp.js"
import { lockInfo, txnNotFound } from "./key-errors.js"

const { Action } = kvrpcpb

type Request = kvrpcpb.CheckTxnStatusRequest
type Status = kvrpcpb.CheckTxnStatusResponseInit

const hasExpired = (lock: Lock, now: bigint): boolean =>
  physicalMillis(lock.startTs) + Number(lock.ttl) < physicalMillis(now)

function statusOfLock(mvcc: Mvcc, lock: Lock, request: Request): Status {
  const { callerStartTs, currentTs } = request
  if (request.verifyIsPrimary && lock.primary !== lock.key) {
    throw new KeyRefusal({ primaryMismatch: { lockInfo: lockInfo(lock) } })
  }
  if (lock.asyncCommit && !request.forceSyncCommit) return { lockTtl: lock.ttl, lockInfo: lockInfo(lock) }
  if (hasExpired(lock, currentTs)) {
    if (lock.kind === "pessimistic" && request.resolvingPessimisticLock) {
      mvcc.locks.delete(lock.key)
      return { action: Action.TTLExpirePessimisticRollback }
    }
    mvcc.rollBack(lock.key, lock.startTs)
    return { action: Action.TTLExpireRollback }
  }
  // A transaction that sent no `min_commit_ts` cannot be pushed, and its readers wait.
  if (lock.minCommitTs !== 0n && callerStartTs !== latest && callerStartTs >= lock.minCommitTs) {
    lock.minCommitTs = maxOf(callerStartTs + 1n, currentTs)
  }
  const pushed = callerStartTs === latest || (callerStartTs !== 0n && lock.minCommitTs > callerStartTs)
  return { lockTtl: lock.ttl, lockInfo: lockInfo(lock), action: pushed ? Action.MinCommitTSPushed : Action.NoAction }
}

export function checkTxnStatus(mvcc: Mvcc, primary: Key, request: Request): Status {
  const lock = mvcc.lockOf(primary, request.lockTs)
  if (lock !== undefined) return statusOfLock(mvcc, lock, request)
  const record = mvcc.recordOf(primary, request.lockTs)
  if (record !== undefined) return record.kind === "rollback" ? {} : { commitVersion: record.commitTs }
  if (!request.rollbackIfNotExist) throw txnNotFound(primary, request.lockTs)
  if (request.resolvingPessimisticLock) return { action: Action.LockNotExistDoNothing }
  mvcc.rollBack(primary, request.lockTs)
  return { action: Action.LockNotExistRollback }
}

/** A key that is not prewritten yet gets a rollback, so calling this early kills a live transaction. */
export function checkSecondaryLocks(
  mvcc: Mvcc,
  keys: ReadonlyArray<Key>,
  startTs: bigint,
): kvrpcpb.CheckSecondaryLocksResponseInit {
  const locks: Array<kvrpcpb.LockInfoInit> = []
  for (const key of keys) {
    const lock = mvcc.lockOf(key, startTs)
    if (lock !== undefined && lock.kind !== "pessimistic") {
      locks.push(lockInfo(lock))
      continue
    }
    const record = mvcc.recordOf(key, startTs)
    if (record === undefined) mvcc.rollBack(key, startTs)
    return record === undefined || record.kind === "rollback" ? {} : { commitTs: record.commitTs }
  }
  return { locks }
}

/** Only ever raises the TTL, and gives the one in force. */
export function heartbeat(mvcc: Mvcc, primary: Key, startTs: bigint, advisedTtl: bigint): bigint {
  const lock = mvcc.lockOf(primary, startTs)
  if (lock === undefined) throw txnNotFound(primary, startTs)
  lock.ttl = maxOf(lock.ttl, advisedTtl)
  return lock.ttl
}
