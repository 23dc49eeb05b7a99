import { Context, Effect, Layer, type Scope, type Stream } from "effect"
import { FutureSnapshot, type GcExpired, type ReadError } from "../errors.js"
import { GcGuard } from "../gc/gc-guard.js"
import type { KeyRange } from "../keys.js"
import { type ReadOptions, TikvConfig } from "../options.js"
import type { PdError } from "../pd/leader.js"
import { Tso } from "../pd/tso.js"
import type { RegionCache } from "../region/region-cache.js"
import type { Backoff } from "../request/backoff.js"
import type { Router } from "../request/router.js"
import { Coprocessor, type CoprocessorError, type CoprocessorPage, type CoprocessorRequest } from "./coprocessor.js"
import { type KvPair, makeKeyReads, type ScanOptions } from "./key-reads.js"
import { Reader, type ReadView } from "./reader.js"
import type { TryGetPair } from "./shortcut.js"

/** The cluster's data at one timestamp. It can be read until the scope that opened it closes. */
export interface Snapshot {
  readonly ts: bigint
  /** The same snapshot, read in another way. */
  readonly with: (options: ReadOptions) => Snapshot
  /** An empty value counts as absent, as it does for TiDB. */
  readonly get: (key: Uint8Array) => Effect.Effect<Buffer | undefined, ReadError>
  /** The values in the order of `keys`, which may repeat. */
  readonly batchGet: (keys: ReadonlyArray<Uint8Array>) => Effect.Effect<Array<Buffer | undefined>, ReadError>
  readonly scan: (range: KeyRange, options?: ScanOptions) => Stream.Stream<KvPair, ReadError>
  /** Runs a plan inside the stores. */
  readonly coprocess: (request: CoprocessorRequest) => Stream.Stream<CoprocessorPage, CoprocessorError>
  /** Fails if garbage collection may have passed the snapshot. Every read checks this itself. */
  readonly verify: Effect.Effect<void, GcExpired>
  /**
   * Takes the timestamp as the start of a transaction. True at most once, and only if PD issued it for this
   * snapshot: two transactions with one start timestamp would commit each other's keys.
   */
  readonly claim: () => boolean
}

/** When a snapshot is taken, and how it is read. */
export interface SnapshotOptions extends ReadOptions {
  /** Default: now. */
  readonly ts?: bigint | undefined
}

export interface SnapshotsService {
  readonly open: (
    options?: SnapshotOptions,
  ) => Effect.Effect<Snapshot, PdError | GcExpired | FutureSnapshot, Scope.Scope>
  /** A snapshot of now, read from leaders with full isolation whatever the defaults: the basis of a write. */
  readonly openLatest: Effect.Effect<Snapshot, PdError | GcExpired, Scope.Scope>
  /** @internal */
  readonly tryGetPair: TryGetPair
}

const FROM_LEADERS: ReadOptions = { isolation: "SI", replicas: ["leader"], stale: false, priority: "normal" }

function override(base: ReadOptions, options: ReadOptions): ReadOptions {
  const merged: Record<string, unknown> = { ...base }
  for (const [name, value] of Object.entries(options)) if (value !== undefined) merged[name] = value
  return merged
}

const make = Effect.gen(function* () {
  const defaults = (yield* TikvConfig).read ?? {}
  const tso = yield* Tso
  const guard = yield* GcGuard
  const coprocessor = yield* Coprocessor
  const reads = yield* makeKeyReads

  const snapshotOf = (view: ReadView, claim: () => boolean): Snapshot => ({
    ts: view.ts,
    with: (options) => snapshotOf({ ...view, options: override(view.options, options) }, claim),
    get: (key) => reads.get(view, key),
    batchGet: (keys) => reads.batchGet(view, keys),
    scan: (range, options) => reads.scan(view, range, options),
    coprocess: (request) => coprocessor.run(view, request),
    verify: view.hold.verify,
    claim,
  })

  const openAt = (ts: bigint, options: ReadOptions, isOwn: boolean) =>
    Effect.map(guard.hold(ts), (hold) => {
      let claims = isOwn ? 0 : 1
      return snapshotOf({ ts, hold, options: override(defaults, options), invisible: new Set() }, () => claims++ === 0)
    })

  const openNow = (options: ReadOptions) => Effect.flatMap(tso.next, (ts) => openAt(ts, options, true))

  // A read from the future could miss commits yet to come, and makes newer stores panic.
  const refuseFuture = (ts: bigint) =>
    ts <= tso.latest()
      ? Effect.void
      : Effect.flatMap(tso.next, (now) => (ts <= now ? Effect.void : new FutureSnapshot({ ts, now })))

  return {
    open: ({ ts, ...options } = {}) =>
      ts === undefined
        ? openNow(options)
        : Effect.zipRight(
            Effect.suspend(() => refuseFuture(ts)),
            openAt(ts < 0n ? 0n : ts, options, false),
          ),
    openLatest: openNow(FROM_LEADERS),
    tryGetPair: (yield* Reader).tryGetPair,
  } satisfies SnapshotsService
})

/** Opens snapshots. A warm client needs one call for it, to PD for the timestamp. */
export class Snapshots extends Context.Tag("tistream/Snapshots")<Snapshots, SnapshotsService>() {
  static readonly layer: Layer.Layer<
    Snapshots,
    never,
    TikvConfig | Tso | GcGuard | Coprocessor | Reader | Router | RegionCache | Backoff
  > = Layer.effect(Snapshots, make)
}
