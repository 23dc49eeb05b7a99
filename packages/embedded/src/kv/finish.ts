import { KeyRefusal } from "../network/handler.js"
import { type Key, keyBytes, showKey } from "../storage/key.js"
import type { Lock, Mvcc } from "../storage/mvcc.js"
import { abort, lockNotFound } from "./key-errors.js"

/** Commits all keys or none. A key that is already committed is passed over. */
export function commit(mvcc: Mvcc, keys: ReadonlyArray<Key>, startTs: bigint, commitTs: bigint): void {
  if (commitTs <= startTs) throw abort(`InvalidTxnTso { start_ts: ${startTs}, commit_ts: ${commitTs} }`)
  const locks = new Set<Lock>()
  for (const key of keys) {
    const lock = mvcc.lockOf(key, startTs)
    if (lock === undefined) {
      if ((mvcc.recordOf(key, startTs)?.kind ?? "rollback") === "rollback") throw lockNotFound(key, startTs)
    } else if (lock.kind !== "pessimistic" && commitTs < lock.minCommitTs) {
      const { minCommitTs } = lock
      throw new KeyRefusal({
        commitTsExpired: { startTs, attemptedCommitTs: commitTs, key: keyBytes(key), minCommitTs },
      })
    } else locks.add(lock)
  }
  for (const lock of locks) mvcc.commitLock(lock, commitTs)
}

/** Asks neither the TTL nor the primary, so on a secondary of a committed transaction it destroys data, as TiKV does. */
export function rollBack(mvcc: Mvcc, keys: ReadonlyArray<Key>, startTs: bigint): void {
  const open = new Set<Key>()
  for (const key of keys) {
    const record = mvcc.recordOf(key, startTs)
    if (record === undefined) open.add(key)
    else if (record.kind !== "rollback") {
      throw abort(`Committed { start_ts: ${startTs}, commit_ts: ${record.commitTs}, key: ${showKey(key)} }`)
    }
  }
  for (const key of open) mvcc.rollBack(key, startTs)
}
