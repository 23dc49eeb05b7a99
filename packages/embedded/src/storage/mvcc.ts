import type { Key } from "./key.js"
import { makeSortedMap, type SortedMap } from "./sorted-map.js"
import { latest } from "./timestamp.js"

/** What a finished transaction left on a key. The records of a key form a list, the newest first. */
export interface Version {
  readonly kind: "put" | "delete" | "lock" | "rollback"
  readonly startTs: bigint
  /** For a rollback, the same as `startTs`. */
  readonly commitTs: bigint
  readonly value: Uint8Array | undefined
  older: Version | undefined
}

export interface Lock {
  readonly key: Key
  readonly kind: "put" | "delete" | "lock" | "pessimistic"
  readonly value: Uint8Array | undefined
  readonly primary: Key
  readonly startTs: bigint
  readonly forUpdateTs: bigint
  readonly txnSize: bigint
  /** Milliseconds from the physical part of `startTs`. */
  ttl: bigint
  minCommitTs: bigint
  readonly asyncCommit: boolean
  /** Only on the primary of an async commit. */
  readonly secondaries: ReadonlyArray<Key>
  /** A one-phase commit in progress. Readers meet its lock, but no one can find it in storage. */
  readonly inMemory?: boolean
}

/** Versions and locks of all keys. Every replica reads this one copy: replication itself is not modelled. */
export class Mvcc {
  readonly versions: SortedMap<Version> = makeSortedMap()
  readonly locks: SortedMap<Lock> = makeSortedMap()
  /** The latest timestamp of any read. An async commit must land after it. */
  maxTs = 0n

  /** `onNewKey` hears of every key that gets its first record. */
  constructor(private readonly onNewKey: (key: Key) => void = () => {}) {}

  observe(ts: bigint): void {
    if (ts > this.maxTs && ts !== latest) this.maxTs = ts
  }

  /** The lock that this transaction holds on the key. */
  lockOf(key: Key, startTs: bigint): Lock | undefined {
    const lock = this.locks.get(key)
    return lock?.startTs === startTs && !lock.inMemory ? lock : undefined
  }

  /** The commit or rollback of this transaction on the key. */
  recordOf(key: Key, startTs: bigint): Version | undefined {
    let version = this.versions.get(key)
    while (version !== undefined && version.commitTs >= startTs) {
      if (version.startTs === startTs) return version
      version = version.older
    }
    return undefined
  }

  record(key: Key, kind: Version["kind"], startTs: bigint, commitTs: bigint, value?: Uint8Array): void {
    let newer = this.versions.get(key)
    if (newer === undefined || newer.commitTs < commitTs) {
      this.versions.set(key, { kind, startTs, commitTs, value, older: newer })
      if (newer === undefined) this.onNewKey(key)
      return
    }
    while (newer.older !== undefined && newer.older.commitTs >= commitTs) newer = newer.older
    newer.older = { kind, startTs, commitTs, value, older: newer.older }
  }

  commitLock(lock: Lock, commitTs: bigint): void {
    this.locks.delete(lock.key)
    // A pessimistic lock that was never prewritten has nothing to commit.
    if (lock.kind !== "pessimistic") this.record(lock.key, lock.kind, lock.startTs, commitTs, lock.value)
  }

  /** Removes the transaction's lock, if any, and leaves the marker that stops a late prewrite. */
  rollBack(key: Key, startTs: bigint): void {
    if (this.lockOf(key, startTs) !== undefined) this.locks.delete(key)
    this.record(key, "rollback", startTs, startTs)
  }
}

/** The put or delete that a read at `ts` sees. */
export function visibleAt(newest: Version | undefined, ts: bigint): Version | undefined {
  let version = newest
  while (version !== undefined && (version.commitTs > ts || version.kind === "lock" || version.kind === "rollback")) {
    version = version.older
  }
  return version
}
