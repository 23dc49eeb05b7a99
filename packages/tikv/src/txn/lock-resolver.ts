import { Clock, Context, Effect, Layer } from "effect"
import { compareBytes, toHex } from "#core/codec/bytes"
import { type ClusterError, LockTimeout } from "../errors.js"
import type * as kvrpcpb from "../generated/kvrpcpb.js"
import { Tikv } from "../generated/tikvpb.js"
import * as metrics from "../metrics.js"
import { Tso } from "../pd/tso.js"
import type { Retries } from "../request/backoff.js"
import { Router } from "../request/router.js"
import { MAX_TIMESTAMP } from "../timestamp.js"
import { isPessimistic, resolveKeys, statusOf, type TxnStatus, unexpected } from "./txn-status.js"

/** A snapshot's view of other transactions. */
export interface LockReader {
  readonly ts: bigint
  /** Start timestamps of transactions that are invisible at `ts`, so that their locks can be read past. */
  readonly invisible: Set<bigint>
}

export interface LockResolverService {
  /**
   * Clears the locks of finished and dead transactions, and waits a while for live ones. The request that met them
   * is then sent again. A reader need not wait for a transaction that can be made to commit after its snapshot.
   */
  readonly resolve: (
    locks: ReadonlyArray<kvrpcpb.LockInfo>,
    retries: Retries,
    reader?: LockReader,
  ) => Effect.Effect<void, ClusterError | LockTimeout>
}

/** A transaction with fewer keys than this in a region is resolved key by key, rather than by sweeping the region. */
const SMALL_TXN_KEYS = 16n
/** The list goes with every request. A transaction that is dropped from it is merely asked about again. */
const MAX_INVISIBLE = 2048

function hide(reader: LockReader, startTs: bigint): void {
  if (reader.invisible.size >= MAX_INVISIBLE) reader.invisible.delete(reader.invisible.values().next().value!)
  reader.invisible.add(startTs)
}

const isInvisible = (status: TxnStatus, ts: bigint): boolean =>
  status._tag === "CommitsLater" ||
  status._tag === "RolledBack" ||
  (status._tag === "Committed" && status.commitTs > ts)

/** Groups locks that one answer settles. A pessimistic lock may name a primary that its transaction has given up. */
function byTransaction(locks: ReadonlyArray<kvrpcpb.LockInfo>): Array<Array<kvrpcpb.LockInfo>> {
  const groups = new Map<string, Array<kvrpcpb.LockInfo>>()
  const holdersOf = (lock: kvrpcpb.LockInfo) => (lock.sharedLockInfos.length > 0 ? lock.sharedLockInfos : lock)
  for (const lock of locks.flatMap(holdersOf)) {
    const name = `${lock.lockVersion} ${toHex(lock.primaryLock)} ${isPessimistic(lock)}`
    groups.get(name)?.push(lock) ?? groups.set(name, [lock])
  }
  return [...groups.values()]
}

const make = Effect.gen(function* () {
  const router = yield* Router
  const tso = yield* Tso

  const releasePessimistic = (lock: kvrpcpb.LockInfo, retries: Retries) => {
    const request = {
      startVersion: lock.lockVersion,
      forUpdateTs: lock.lockForUpdateTs || MAX_TIMESTAMP,
      keys: [lock.key],
    }
    return router
      .toKey(lock.key, { method: Tikv.KVPessimisticRollback, message: (context) => ({ ...request, context }) }, retries)
      .pipe(Effect.flatMap(({ errors: [error] }) => (error === undefined ? Effect.void : unexpected(error))))
  }

  function clear(locks: ReadonlyArray<kvrpcpb.LockInfo>, status: TxnStatus, retries: Retries) {
    const { lockVersion, txnSize } = locks[0]!
    if (status._tag === "Alive" || status._tag === "CommitsLater") return Effect.void
    if (status._tag === "Released" || isPessimistic(locks[0]!)) {
      return Effect.forEach(locks, (lock) => releasePessimistic(lock, retries), { discard: true })
    }
    const keys = locks.map((lock) => lock.key).sort(compareBytes)
    // A size of 0 means that the store did not say.
    const reach = txnSize > 0n && txnSize < SMALL_TXN_KEYS ? "these keys" : "their regions"
    return resolveKeys(router, lockVersion, status, keys, reach, retries)
  }

  const resolve: LockResolverService["resolve"] = (locks, retries, reader) =>
    Effect.gen(function* () {
      const at = { now: yield* tso.next, readTs: reader?.ts ?? 0n }
      let blocker = { lock: locks[0]!, millisLeft: Number.POSITIVE_INFINITY }
      const handle = (group: ReadonlyArray<kvrpcpb.LockInfo>) =>
        Effect.gen(function* () {
          const lock = group[0]!
          const own = retries.fork()
          const status = yield* statusOf(router, lock, at, own)
          metrics.record(metrics.locksMet, group.length, "outcome", status._tag)
          yield* clear(group, status, own)
          if (reader !== undefined && isInvisible(status, reader.ts)) hide(reader, lock.lockVersion)
          if (status._tag === "Alive" && status.millisLeft < blocker.millisLeft) blocker = { lock, ...status }
        })
      yield* Effect.forEach(byTransaction(locks), handle, { concurrency: 8, discard: true })

      const timeout = new LockTimeout({ key: blocker.lock.key, lockTs: blocker.lock.lockVersion })
      if (blocker.millisLeft === Number.POSITIVE_INFINITY) return yield* retries.wait("lockCleared", timeout)
      const started = yield* Clock.currentTimeMillis
      yield* retries.wait(
        reader === undefined ? "writeLock" : "readLock",
        timeout,
        Math.max(blocker.millisLeft + 1, 10),
      )
      metrics.record(metrics.lockWaits, (yield* Clock.currentTimeMillis) - started)
    }).pipe(Effect.withSpan("tistream.resolveLocks", { attributes: { locks: locks.length }, captureStackTrace: false }))

  return { resolve }
})

/** Deals with other clients' locks: optimistic, pessimistic, async-commit and shared. */
export class LockResolver extends Context.Tag("tistream/LockResolver")<LockResolver, LockResolverService>() {
  static readonly layer: Layer.Layer<LockResolver, never, Router | Tso> = Layer.effect(LockResolver, make)
}
