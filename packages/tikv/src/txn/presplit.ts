import { Array as Arrays, Clock, Effect } from "effect"
import { compareBytes, equalBytes, toHex } from "#core/codec/bytes"
import { Pd } from "../pd/pd.js"
import type { Region } from "../region/region.js"
import { RegionCache } from "../region/region-cache.js"

/** Splits regions at raw keys and spreads them over the stores. It only saves time later, so it never fails. */
export type Presplit = (keys: ReadonlyArray<Uint8Array>) => Effect.Effect<void>

/** Below the size at which TiKV splits by itself, and above that at which PD merges. */
const REGION_BYTES = 64 * 1024 * 1024
const KEYS_PER_CALL = 512
const SCATTER_WAIT_MILLIS = 30_000
const SCATTER_POLL_MILLIS = 200

/**
 * Keys that cut a write into regions of about equal size: `regions` of them, or by default as many as `bytes` needs.
 * `sample` holds keys of the write at about equal distances in bytes, in any order.
 */
export function chooseSplitKeys(sample: ReadonlyArray<Uint8Array>, bytes: number, regions = 0): Array<Uint8Array> {
  const count = Math.min(regions || Math.ceil(bytes / REGION_BYTES), sample.length)
  const sorted = sample.toSorted(compareBytes)
  return Array.from({ length: count - 1 }, (_, index) => sorted[Math.floor(((index + 1) * sorted.length) / count)]!)
}

export const makePresplit: Effect.Effect<Presplit, never, Pd | RegionCache> = Effect.gen(function* () {
  const pd = yield* Pd
  const cache = yield* RegionCache

  const awaitScatter = (regionIds: ReadonlyArray<bigint>) =>
    Effect.gen(function* () {
      const deadline = (yield* Clock.currentTimeMillis) + SCATTER_WAIT_MILLIS
      for (const id of regionIds) {
        while ((yield* Clock.currentTimeMillis) < deadline && (yield* pd.isScattering(id))) {
          yield* Effect.sleep(SCATTER_POLL_MILLIS)
        }
      }
    })

  const splitAndScatter = (keys: ReadonlyArray<Uint8Array>) =>
    Effect.gen(function* () {
      const sorted = Arrays.dedupeAdjacentWith(keys.toSorted(compareBytes), equalBytes)
      const before: Array<Region> = yield* Effect.forEach(sorted, (key) => cache.locate(key, sorted.at(-1)))
      const missing = sorted.filter((key, index) => !equalBytes(key, before[index]!.start))
      const created: Array<bigint> = []
      for (const some of Arrays.chunksOf(missing, KEYS_PER_CALL)) created.push(...(yield* pd.splitRegions(some)))
      for (const region of before) cache.forget(region)
      if (created.length === 0) return
      // PD spreads the regions of one group evenly.
      yield* pd.scatterRegions(created, `tistream_${toHex(missing[0]!.subarray(0, 9))}`)
      yield* awaitScatter(created)
    })

  return (keys) =>
    keys.length === 0
      ? Effect.void
      : Effect.catchAll(splitAndScatter(keys), (error) =>
          Effect.logDebug(`Regions were not all split. ${error.message}`),
        )
})
