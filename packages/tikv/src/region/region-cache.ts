import { Clock, Context, Effect, Layer } from "effect"
import { compareBytes, EMPTY_BYTES, latin1Key } from "#core/codec/bytes"
import { CorruptData } from "#core/errors"
import { type ClusterError, RegionError } from "../errors.js"
import type * as metapb from "../generated/metapb.js"
import { clipRanges, contains, countLeading, isBefore, type KeyRange, showKey, spanOf } from "../keys.js"
import { Pd } from "../pd/pd.js"
import { Backoff } from "../request/backoff.js"
import { makeSingleFlight } from "../request/single-flight.js"
import { type Region, toRegion } from "./region.js"

/** The parts of some ranges that lie in one region. */
export interface RegionRanges {
  readonly region: Region
  readonly ranges: ReadonlyArray<KeyRange>
}

export interface RegionCacheService {
  /** The region of a key. On a miss, the regions that follow it up to `until` are loaded in the same call. */
  readonly locate: (key: Uint8Array, until?: Uint8Array) => Effect.Effect<Region, ClusterError>
  /**
   * The region of a key, if PD need not be asked.
   * @internal
   */
  readonly peek: (key: Uint8Array, now: number) => Region | undefined
  /** The first region of some ascending, disjoint and non-empty ranges. */
  readonly first: (ranges: ReadonlyArray<KeyRange>) => Effect.Effect<RegionRanges, ClusterError>
  /** Cuts ascending, disjoint and non-empty ranges at the regions' boundaries. Every key is in exactly one part. */
  readonly split: (ranges: ReadonlyArray<KeyRange>) => Effect.Effect<Array<RegionRanges>, ClusterError>
  readonly forget: (region: Region) => void
  /** Swaps a region for those that a store says have taken its place. */
  readonly replace: (old: Region, by: ReadonlyArray<metapb.Region>, storeId: bigint) => Effect.Effect<void, CorruptData>
}

const REGIONS_PER_CALL = 128
/** A region that still works is reloaded after this long, so that new replicas come into use. */
const MAX_AGE_MILLIS = 600_000

const decodeRegions = (decode: () => Array<Region>) =>
  Effect.try({
    try: decode,
    catch: () =>
      new CorruptData({ message: "A region's boundary is not an encoded key: is this a raw key-value cluster?" }),
  })

const make = Effect.gen(function* () {
  const pd = yield* Pd
  const backoff = yield* Backoff
  const loads = yield* makeSingleFlight<Region, ClusterError>()
  /** Ascending and disjoint. */
  const cached: Array<{ readonly region: Region; readonly loadedAt: number }> = []
  const indexOf = (key: Uint8Array) => countLeading(cached, ({ region }) => !isBefore(key, region.end))

  function insert(region: Region, loadedAt: number): void {
    const from = indexOf(region.start)
    const to = countLeading(cached, (entry) => isBefore(entry.region.start, region.end), from)
    // PD can lag behind what a store has told us.
    const isOutdated = cached.slice(from, to).some((entry) => entry.region.epoch.version > region.epoch.version)
    if (!isOutdated) cached.splice(from, to - from, { region, loadedAt })
  }

  const load = (key: Uint8Array, until: Uint8Array | undefined) =>
    Effect.gen(function* () {
      const retries = backoff.begin("read")
      const end = until !== undefined && isBefore(key, until) ? until : undefined
      while (true) {
        const found = yield* pd.scanRegions({ start: key, end: end ?? EMPTY_BYTES }, end ? REGIONS_PER_CALL : 1)
        const regions = yield* decodeRegions(() =>
          found.flatMap(({ region, leader, downPeers }) => {
            const down = downPeers.map((stats) => stats.peer?.id ?? 0n)
            return region === undefined ? [] : toRegion(region, leader?.storeId || undefined, down)
          }),
        )
        const now = yield* Clock.currentTimeMillis
        for (const region of regions) insert(region, now)
        const region = regions.find((candidate) => contains(candidate, key))
        if (region !== undefined) return region
        const detail = `PD knows no region for key ${showKey(key)}`
        yield* retries.wait("region", new RegionError({ kind: "NoRegion", regionId: 0n, detail }))
      }
    })

  const peek: RegionCacheService["peek"] = (key, now) => {
    const entry = cached[indexOf(key)]
    const isHit = entry && compareBytes(entry.region.start, key) <= 0 && now - entry.loadedAt < MAX_AGE_MILLIS
    return isHit ? entry.region : undefined
  }

  const locate: RegionCacheService["locate"] = (key, until) =>
    Effect.flatMap(Clock.currentTimeMillis, (now) => {
      const region = peek(key, now)
      return region === undefined ? loads.run(latin1Key(key), load(key, until)) : Effect.succeed(region)
    })

  const split: RegionCacheService["split"] = (ranges) =>
    Effect.gen(function* () {
      const parts: Array<RegionRanges> = []
      let from = EMPTY_BYTES
      while (true) {
        const next = ranges[countLeading(ranges, (range) => !isBefore(from, range.end))]
        if (next === undefined) return parts
        const start = compareBytes(from, next.start) > 0 ? from : next.start
        const region = yield* locate(start, spanOf(ranges).end)
        // After a merge the region may begin before `start`, among keys that an earlier part has.
        parts.push({ region, ranges: clipRanges(ranges, { start, end: region.end }) })
        if (region.end.length === 0) return parts
        from = region.end
      }
    })

  function forget(region: Region): void {
    const index = indexOf(region.start)
    if (cached[index]?.region === region) cached.splice(index, 1)
  }

  return {
    locate,
    peek,
    first: (ranges) =>
      Effect.map(locate(ranges[0]!.start, spanOf(ranges).end), (region) => ({
        region,
        ranges: clipRanges(ranges, region),
      })),
    split,
    forget,
    replace: (old, by, storeId) =>
      Effect.gen(function* () {
        forget(old)
        const now = yield* Clock.currentTimeMillis
        for (const region of yield* decodeRegions(() => by.map((meta) => toRegion(meta, storeId)))) insert(region, now)
      }),
  } satisfies RegionCacheService
})

/** Which region holds which keys. An entry may be out of date; the store says so, and the request path corrects it. */
export class RegionCache extends Context.Tag("tistream/RegionCache")<RegionCache, RegionCacheService>() {
  static readonly layer: Layer.Layer<RegionCache, never, Pd | Backoff> = Layer.scoped(RegionCache, make)
}
