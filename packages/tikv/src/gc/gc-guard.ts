// TiKV serves a read behind the GC safe point without complaint, and rows are then missing. So every snapshot is
// covered by a service safe point in PD, and every read is followed by a check that the cover still stands.
import { randomUUID } from "node:crypto"
import { BigInt as BigInts, Clock, Context, Effect, Layer, type Scope } from "effect"
import { GcExpired } from "../errors.js"
import { TikvConfig } from "../options.js"
import type { PdError } from "../pd/leader.js"
import { Pd } from "../pd/pd.js"
import { Tso } from "../pd/tso.js"
import { shielded } from "../request/shielded.js"
import { makeSingleFlight } from "../request/single-flight.js"
import { showTimestamp } from "../timestamp.js"

export interface GcHold {
  /** Succeeds only if everything read at the timestamp until now was complete. Normally needs no call to PD. */
  readonly verify: Effect.Effect<void, GcExpired>
}

export interface GcGuardService {
  /** Holds garbage collection back, so that `ts` stays readable until the scope closes. */
  readonly hold: (ts: bigint) => Effect.Effect<GcHold, PdError | GcExpired, Scope.Scope>
  /**
   * Whether everything read at `ts` until now was complete, without a hold of its own.
   * @internal
   */
  readonly hasCovered: (ts: bigint, now: number) => boolean
}

const TTL_SECONDS = 300
const RENEW_MILLIS = 60_000
/** We stop trusting an entry well before PD drops it, in case the two clocks run apart. */
const TRUST_MILLIS = 240_000
const DEFAULT_MAX_HOLD_MILLIS = 24 * 3600_000

interface Holder {
  readonly ts: bigint
  readonly since: number
  expired?: GcExpired
}

/** Our entry in PD. One id only ever rises, so a request that arrives late cannot lift it above an open snapshot. */
interface Entry {
  readonly id: string
  /** The highest value that was sent under this id, whether or not it arrived. */
  ts: bigint
  confirmedAt: number
}

/** One below, because GC also rolls back transactions that began exactly at its safe point. */
const safePointFor = (ts: bigint): bigint => (ts > 0n ? ts - 1n : 0n)

const make = Effect.gen(function* () {
  const pd = yield* Pd
  const tso = yield* Tso
  const maxHoldMillis = (yield* TikvConfig).maxGcHoldMillis ?? DEFAULT_MAX_HOLD_MILLIS
  const holders = new Set<Holder>()
  let entry: Entry | undefined
  let usedSinceRenewal = false
  /** Every id that PD may still have. */
  const written = new Set<string>()

  const remove = (id: string) =>
    pd.setServiceSafePoint({ id, ts: 0n, ttlSeconds: 0 }, "optional").pipe(
      Effect.andThen(() => written.delete(id)),
      Effect.ignore,
    )
  const removeUnused = Effect.suspend(() =>
    Effect.forEach(
      [...written].filter((id) => id !== entry?.id),
      remove,
    ),
  )

  yield* Effect.addFinalizer(() =>
    Effect.suspend(() => {
      entry = undefined
      return shielded(removeUnused)
    }),
  )
  const updates = yield* makeSingleFlight<void, PdError>()

  const isTrusted = ({ confirmedAt }: Entry, now: number) => now >= confirmedAt && now - confirmedAt < TRUST_MILLIS
  const covers = (ts: bigint, now: number) =>
    entry !== undefined && entry.ts <= safePointFor(ts) && isTrusted(entry, now)

  function expire(holder: Holder, reason: string, safePoint?: bigint): void {
    holder.expired ??= new GcExpired({ ts: holder.ts, reason, ...(safePoint === undefined ? {} : { safePoint }) })
    holders.delete(holder)
  }

  function enforceCap(holder: Holder, now: number): void {
    if (now - holder.since > maxHoldMillis)
      expire(holder, `it has been open for over ${maxHoldMillis / 1000} s, the limit`)
  }

  /** Writes the entry for the oldest open snapshot. If PD refuses, the snapshots that GC has passed expire. */
  const writeEntry = Effect.gen(function* () {
    const now = yield* Clock.currentTimeMillis
    for (const holder of holders) enforceCap(holder, now)
    const ts = safePointFor([...holders].reduce((least, holder) => BigInts.min(least, holder.ts), tso.latest()))
    const isRenewal = entry !== undefined && entry.ts <= ts && isTrusted(entry, now)
    // The id must differ between processes even if they share a seed, so it does not come from Random.
    const target = isRenewal ? entry! : { id: `tistream_${randomUUID()}`, ts, confirmedAt: now }
    target.ts = ts
    written.add(target.id)
    const least = yield* pd.setServiceSafePoint({ id: target.id, ts, ttlSeconds: TTL_SECONDS })
    const collected = isRenewal ? 0n : yield* pd.gcSafePoint
    const safePoint = least > collected ? least : collected
    if (safePoint <= ts) {
      target.confirmedAt = now
      entry = target
    } else {
      if (isRenewal) entry = undefined
      for (const holder of holders) {
        if (safePointFor(holder.ts) < safePoint)
          expire(holder, `the safe point is at ${showTimestamp(safePoint)}`, safePoint)
      }
    }
    yield* removeUnused
  })

  const renewOrRelease = Effect.suspend(() => {
    const isIdle = holders.size === 0 && !usedSinceRenewal
    usedSinceRenewal = false
    if (!isIdle) return writeEntry
    entry = undefined
    return Effect.asVoid(removeUnused)
  })
  yield* Effect.ignore(updates.run("", renewOrRelease)).pipe(
    Effect.delay(Math.min(RENEW_MILLIS, maxHoldMillis)),
    Effect.forever,
    Effect.interruptible,
    Effect.forkScoped,
  )

  // The least safe point of all services never falls, and GC never passes it. So if PD accepts our value after a
  // lapse, nothing that the snapshot needs was collected in between.
  const cover = (holder: Holder): Effect.Effect<void, PdError | GcExpired> =>
    Effect.flatMap(Clock.currentTimeMillis, (now) => {
      enforceCap(holder, now)
      if (holder.expired !== undefined) return holder.expired
      if (!holders.has(holder)) return new GcExpired({ ts: holder.ts, reason: "its scope has been closed" })
      return covers(holder.ts, now) ? Effect.void : Effect.andThen(updates.run("", writeEntry), cover(holder))
    })

  const register = (ts: bigint) =>
    Effect.map(Clock.currentTimeMillis, (since) => {
      const holder: Holder = { ts, since }
      holders.add(holder)
      usedSinceRenewal = true
      return holder
    })

  const lapsed = (ts: bigint, error: PdError | GcExpired) =>
    error._tag === "GcExpired"
      ? error
      : new GcExpired({ ts, reason: `our hold could not be renewed. ${error.message}` })

  return {
    hold: (ts) =>
      // The entry goes no higher than the last timestamp seen. Behind the safe point, PD would refuse it for ever.
      Effect.suspend(() => (ts > tso.latest() ? tso.next : Effect.void)).pipe(
        Effect.zipRight(Effect.acquireRelease(register(ts), (holder) => Effect.sync(() => holders.delete(holder)))),
        Effect.tap(cover),
        Effect.map((holder) => ({ verify: Effect.mapError(cover(holder), (error) => lapsed(ts, error)) })),
      ),
    hasCovered: (ts, now) => {
      usedSinceRenewal = true
      return covers(ts, now)
    },
  } satisfies GcGuardService
})

/** Keeps one service safe point in PD for all open snapshots, so that opening another normally costs no call. */
export class GcGuard extends Context.Tag("tistream/GcGuard")<GcGuard, GcGuardService>() {
  static readonly layer: Layer.Layer<GcGuard, never, Pd | Tso | TikvConfig> = Layer.scoped(GcGuard, make)
}
