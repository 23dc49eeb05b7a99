import * as kvrpcpb from "#tikv/generated/kvrpcpb"
import { KeyRefusal } from "../network/handler.js"
import { type Key, keyBytes, showKey } from "../storage/key.js"
import type { Lock, Version } from "../storage/mvcc.js"

const { Op, WriteConflictReason } = kvrpcpb

const lockTypes = { put: Op.Put, delete: Op.Del, lock: Op.Lock, pessimistic: Op.PessimisticLock } as const

export const lockInfo = (lock: Lock): kvrpcpb.LockInfoInit => ({
  key: keyBytes(lock.key),
  primaryLock: keyBytes(lock.primary),
  lockVersion: lock.startTs,
  lockTtl: lock.ttl,
  txnSize: lock.txnSize,
  lockType: lockTypes[lock.kind],
  lockForUpdateTs: lock.forUpdateTs,
  useAsyncCommit: lock.asyncCommit,
  minCommitTs: lock.minCommitTs,
  secondaries: lock.secondaries.map(keyBytes),
})

export const abort = (reason: string): KeyRefusal => new KeyRefusal({ abort: reason })

/** A conflict sets `retryable` too, as on TiKV. */
export function writeConflict(key: Key, primary: Key, startTs: bigint, newer: Version): KeyRefusal {
  const conflict = {
    startTs,
    conflictTs: newer.startTs,
    conflictCommitTs: newer.commitTs,
    key: keyBytes(key),
    primary: keyBytes(primary),
    reason: newer.startTs === startTs ? WriteConflictReason.SelfRolledBack : WriteConflictReason.Optimistic,
  }
  return new KeyRefusal({ conflict, retryable: `WriteConflict on key ${showKey(key)}` })
}

export const txnNotFound = (key: Key, startTs: bigint): KeyRefusal =>
  new KeyRefusal({ txnNotFound: { startTs, primaryKey: keyBytes(key) } })

/** Only a `retryable` text, although the transaction is dead. */
export const lockNotFound = (key: Key, startTs: bigint): KeyRefusal =>
  new KeyRefusal({ retryable: `TxnLockNotFound { start_ts: ${startTs}, key: ${showKey(key)} }` })
