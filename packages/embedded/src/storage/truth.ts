import type { Key, Span } from "./key.js"
import type { Lock, Mvcc } from "./mvcc.js"
import { scan } from "./reader.js"
import { entriesIn } from "./sorted-map.js"
import { maxOf } from "./timestamp.js"

/** When the transaction behind a lock committed, or undefined if it has not. No store can see this; tests may. */
export function commitTsOf(mvcc: Mvcc, { primary, startTs }: Pick<Lock, "primary" | "startTs">): bigint | undefined {
  const primaryLock = mvcc.lockOf(primary, startTs)
  if (primaryLock === undefined) {
    const record = mvcc.recordOf(primary, startTs)
    return record === undefined || record.kind === "rollback" ? undefined : record.commitTs
  }
  if (!primaryLock.asyncCommit) return undefined
  // An async commit is decided once all its keys are prewritten.
  let commitTs = primaryLock.minCommitTs
  for (const key of primaryLock.secondaries) {
    const lock = mvcc.lockOf(key, startTs)
    if (lock === undefined) return commitTsOf(mvcc, { primary: key, startTs })
    if (!lock.asyncCommit) return undefined
    commitTs = maxOf(commitTs, lock.minCommitTs)
  }
  return commitTs
}

/** The committed state at `ts`, with the locks that committed transactions left behind. It changes nothing. */
export function committedPairs(mvcc: Mvcc, span: Span, ts: bigint): Array<readonly [Key, Uint8Array]> {
  const committed = new Set<bigint>()
  const resolved = new Set<bigint>()
  for (const [, lock] of entriesIn(mvcc.locks, span)) {
    if (lock.kind === "pessimistic" || committed.has(lock.startTs) || resolved.has(lock.startTs)) continue
    const commitTs = commitTsOf(mvcc, lock)
    ;(commitTs !== undefined && commitTs <= ts ? committed : resolved).add(lock.startTs)
  }
  const next = scan(mvcc, span, { ts, committed, resolved, ignoreLocks: false }, false)
  const pairs: Array<readonly [Key, Uint8Array]> = []
  for (let found = next(); found !== undefined; found = next()) pairs.push([found.key, found.value!])
  return pairs
}
