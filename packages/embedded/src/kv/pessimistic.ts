import type * as kvrpcpb from "#tikv/generated/kvrpcpb"
import { KeyRefusal } from "../network/handler.js"
import { type Key, showKey, toKey } from "../storage/key.js"
import type { Mvcc } from "../storage/mvcc.js"
import { abort, lockInfo, writeConflict } from "./key-errors.js"

/** Takes all locks or none. It never waits for another's lock. */
export function lockPessimistically(
  mvcc: Mvcc,
  request: kvrpcpb.PessimisticLockRequest,
  keys: ReadonlyArray<Key>,
): void {
  const { startVersion: startTs, forUpdateTs, lockTtl: ttl, minCommitTs } = request
  const primary = toKey(request.primaryLock)
  for (const key of keys) {
    const lock = mvcc.locks.get(key)
    if (lock !== undefined && lock.startTs !== startTs) throw new KeyRefusal({ locked: lockInfo(lock) })
    if (lock !== undefined && lock.kind !== "pessimistic") throw abort(`LockTypeNotMatch { key: ${showKey(key)} }`)
    const newest = mvcc.versions.get(key)
    if (newest !== undefined && newest.commitTs > forUpdateTs) throw writeConflict(key, primary, startTs, newest)
    if (mvcc.recordOf(key, startTs) !== undefined) throw abort(`PessimisticLockRolledBack { key: ${showKey(key)} }`)
  }
  const common = { primary, startTs, forUpdateTs, ttl, minCommitTs, txnSize: 0n, asyncCommit: false, secondaries: [] }
  for (const key of keys) mvcc.locks.set(key, { ...common, key, kind: "pessimistic", value: undefined })
}

export function unlockPessimistic(mvcc: Mvcc, keys: ReadonlyArray<Key>, startTs: bigint, forUpdateTs: bigint): void {
  for (const key of keys) {
    const lock = mvcc.lockOf(key, startTs)
    if (lock?.kind === "pessimistic" && lock.forUpdateTs <= forUpdateTs) mvcc.locks.delete(key)
  }
}
