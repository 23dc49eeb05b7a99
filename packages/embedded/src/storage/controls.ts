import { Duration, Effect } from "effect"
import { writeDump } from "../dump/file.js"
import type { Dump } from "../dump/format.js"
import type { DumpError } from "../errors.js"
import type { Write } from "../faults/other-client.js"
import { defaultLifeMillis, runGcRound } from "../pd/gc-worker.js"
import type { ServiceSafePoint } from "../pd/safe-points.js"
import type { ClusterState } from "../state.js"
import { asBuffer, type Bytes, everything, keyBytes, type Span, successor, toKey } from "./key.js"
import type { Lock } from "./mvcc.js"
import { entriesIn } from "./sorted-map.js"
import { latest } from "./timestamp.js"
import { committedPairs } from "./truth.js"

/** A lock that a transaction has on a key. */
export interface LockInfo extends Pick<Lock, "kind" | "startTs" | "ttl" | "minCommitTs" | "asyncCommit"> {
  readonly key: Buffer
  readonly primary: Buffer
}

/** For one round of garbage collection. */
export interface GcOptions {
  /** Versions younger than this are kept. Default 10 minutes, as in TiDB. */
  readonly lifeTime?: Duration.DurationInput
  /** Drops every service safe point first, as if they had all expired. */
  readonly ignoreHolds?: boolean
}

/** Reads and writes the cluster's data directly: no fault strikes these, and they wait for no lock. */
export interface DataControls {
  /** A fresh timestamp. */
  readonly timestamp: Effect.Effect<bigint>
  /** Commits the writes at once, and gives the commit timestamp. A key must not be locked. */
  readonly put: (writes: Iterable<Write>) => Effect.Effect<bigint>
  /** The committed value, now or at a timestamp. Locks count if their transaction has committed. */
  readonly get: (key: Bytes, ts?: bigint) => Effect.Effect<Buffer | undefined>
  readonly scan: (start?: Bytes, end?: Bytes, ts?: bigint) => Effect.Effect<Array<readonly [Buffer, Buffer]>>
  readonly locks: Effect.Effect<ReadonlyArray<LockInfo>>
  /** The holds of clients on garbage collection. */
  readonly serviceSafePoints: Effect.Effect<ReadonlyArray<ServiceSafePoint>>
  /** Runs one round of garbage collection, which really removes old versions, and gives the safe point. */
  readonly collectGarbage: (options?: GcOptions) => Effect.Effect<bigint>
  /** Writes the committed state as a dump. The file is replaced whole or not at all. */
  readonly save: (path: string) => Effect.Effect<void, DumpError>
}

export function dataControls(state: ClusterState, about: Dump["about"]): DataControls {
  const { mvcc, oracle, safePoints } = state

  const read = (span: Span, ts: bigint = latest): Array<readonly [Buffer, Buffer]> =>
    committedPairs(mvcc, span, ts).map(([key, value]) => [keyBytes(key), Buffer.from(value)])

  function put(writes: Iterable<Write>): bigint {
    const values = new Map(Array.from(writes, ([key, value]) => [toKey(key), value]))
    for (const key of values.keys()) if (mvcc.locks.has(key)) throw new Error("put cannot write a key that is locked")
    const [startTs, commitTs] = [oracle.next(), oracle.next()]
    for (const [key, value] of values) {
      if (value === null) mvcc.record(key, "delete", startTs, commitTs)
      else mvcc.record(key, "put", startTs, commitTs, Buffer.from(asBuffer(value)))
    }
    state.splitChecker.splitFullRegions(mvcc)
    return commitTs
  }

  return {
    timestamp: Effect.sync(() => oracle.next()),
    put: (writes) => Effect.sync(() => put(writes)),
    get: (key, ts) => Effect.sync(() => read({ start: toKey(key), end: successor(toKey(key)) }, ts)[0]?.[1]),
    scan: (start = "", end = "", ts) => Effect.sync(() => read({ start: toKey(start), end: toKey(end) }, ts)),
    locks: Effect.sync(() =>
      entriesIn(mvcc.locks, everything).map(([key, { primary, kind, startTs, ttl, minCommitTs, asyncCommit }]) => ({
        key: keyBytes(key),
        primary: keyBytes(primary),
        kind,
        startTs,
        ttl,
        minCommitTs,
        asyncCommit,
      })),
    ),
    serviceSafePoints: Effect.sync(() => safePoints.holds),
    collectGarbage: ({ lifeTime = defaultLifeMillis, ignoreHolds = false } = {}) =>
      Effect.sync(() => {
        if (ignoreHolds) for (const { serviceId } of safePoints.holds) safePoints.update(serviceId, 0n, 0)
        return runGcRound(state, Duration.toMillis(lifeTime))
      }),
    save: (path) => Effect.suspend(() => writeDump(path, { about, pairs: committedPairs(mvcc, everything, latest) })),
  }
}
