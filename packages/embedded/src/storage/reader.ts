import type { Key, Span } from "./key.js"
import { type Lock, type Mvcc, type Version, visibleAt } from "./mvcc.js"
import { cursorOver } from "./sorted-map.js"
import { latest } from "./timestamp.js"

export interface ReadView {
  readonly ts: bigint
  /** Transactions whose locks are passed over. */
  readonly resolved: ReadonlySet<bigint>
  /** Transactions whose locks are read as if committed. */
  readonly committed: ReadonlySet<bigint>
  /** Read committed: no lock is looked at. */
  readonly ignoreLocks: boolean
}

/** A key's value, or the lock that hides it. */
export type Found =
  | { readonly key: Key; readonly value: Uint8Array; readonly lock?: undefined }
  | { readonly key: Key; readonly value?: undefined; readonly lock: Lock }

function blocks(lock: Lock, view: ReadView): boolean {
  if (view.ignoreLocks || lock.kind === "lock" || lock.kind === "pessimistic") return false
  if (view.ts === latest && lock.key === lock.primary && !lock.asyncCommit) return false
  return lock.startTs <= view.ts && lock.minCommitTs <= view.ts && !view.resolved.has(lock.startTs)
}

function readKey(key: Key, newest: Version | undefined, lock: Lock | undefined, view: ReadView): Found | undefined {
  if (lock !== undefined && blocks(lock, view)) {
    if (!view.committed.has(lock.startTs)) return { key, lock }
    return lock.value === undefined ? undefined : { key, value: lock.value }
  }
  const value = visibleAt(newest, view.ts)?.value
  return value === undefined ? undefined : { key, value }
}

export const get = (mvcc: Mvcc, key: Key, view: ReadView): Found | undefined =>
  readKey(key, mvcc.versions.get(key), mvcc.locks.get(key), view)

/** Gives the next live or locked key on each call. Like TiKV, it meets a lock only when it gets there. */
export function scan(mvcc: Mvcc, span: Span, view: ReadView, descending: boolean): () => Found | undefined {
  const nextVersion = cursorOver(mvcc.versions, span, descending)
  const nextLock = cursorOver(mvcc.locks, span, descending)
  let version = nextVersion()
  let lock = nextLock()
  return () => {
    while (version !== undefined || lock !== undefined) {
      const lockFirst = lock !== undefined && (version === undefined || lock[0] < version[0] !== descending)
      const key = lockFirst ? lock![0] : version![0]
      const versionHere = version?.[0] === key ? version[1] : undefined
      const lockHere = lock?.[0] === key ? lock[1] : undefined
      if (versionHere !== undefined) version = nextVersion()
      if (lockHere !== undefined) lock = nextLock()
      const found = readKey(key, versionHere, lockHere, view)
      if (found !== undefined) return found
    }
    return undefined
  }
}
