import { everything } from "./key.js"
import { type Mvcc, type Version, visibleAt } from "./mvcc.js"
import { entriesIn } from "./sorted-map.js"
import { commitTsOf } from "./truth.js"

/** Finishes every transaction older than the safe point. One that has not committed is rolled back, whatever its TTL. */
export function resolveLocksBefore(mvcc: Mvcc, safePoint: bigint): void {
  const outcomes = new Map<bigint, bigint | undefined>()
  const locks = entriesIn(mvcc.locks, everything)
    .map(([, lock]) => lock)
    .filter((lock) => lock.startTs <= safePoint && !lock.inMemory)
  for (const lock of locks) {
    if (lock.kind !== "pessimistic" && !outcomes.has(lock.startTs)) outcomes.set(lock.startTs, commitTsOf(mvcc, lock))
  }
  for (const lock of locks) {
    const commitTs = outcomes.get(lock.startTs)
    if (commitTs === undefined) mvcc.rollBack(lock.key, lock.startTs)
    else mvcc.commitLock(lock, commitTs)
  }
}

/** Drops what no read at or after the safe point can see. An older read then silently misses rows, as on TiKV. */
export function dropVersionsBefore(mvcc: Mvcc, safePoint: bigint): void {
  for (const [key, newest] of entriesIn(mvcc.versions, everything)) {
    const visible = visibleAt(newest, safePoint)
    const kept = visible?.kind === "put" ? visible : undefined
    if (kept !== undefined) kept.older = undefined
    let lastAbove: Version | undefined
    for (let v: Version | undefined = newest; v !== undefined && v.commitTs > safePoint; v = v.older) lastAbove = v
    if (lastAbove !== undefined) lastAbove.older = kept
    else if (kept === undefined) mvcc.versions.delete(key)
    else if (kept !== newest) mvcc.versions.set(key, kept)
  }
}
