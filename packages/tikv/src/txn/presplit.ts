import { Array as Arrays, Clock, Effect } from "effect"
import { compareBytes, equalBytes, toHex } from "#core/codec/bytes"
import type { ClusterError } from "../errors.js"
import type * as kvrpcpb from "../generated/kvrpcpb.js"
import { Tikv } from "../generated/tikvpb.js"
import { Pd } from "../pd/pd.js"
import { RegionCache } from "../region/region-cache.js"
import { Backoff } from "../request/backoff.js"
import { type RegionAttempt, Router } from "../request/router.js"

/** Splits regions at raw keys and spreads them over the stores. It only saves time later, so it never fails. */
export type Presplit = (keys: ReadonlyArray<Uint8Array>) => Effect.Effect<void>

/** Below the size at which TiKV splits by itself, and above that at which PD merges. */
export const REGION_BYTES: number = 64 * 1024 * 1024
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

export const makePresplit: Effect.Effect<Presplit, never, Pd | RegionCache | Router | Backoff> = Effect.gen(
  function* () {
    const pd = yield* Pd
    const cache = yield* RegionCache
    const router = yield* Router
    const backoff = yield* Backoff

    const awaitScatter = (regionIds: ReadonlyArray<bigint>) =>
      Effect.gen(function* () {
        const deadline = (yield* Clock.currentTimeMillis) + SCATTER_WAIT_MILLIS
        for (const id of regionIds) {
          while ((yield* Clock.currentTimeMillis) < deadline && (yield* pd.isScattering(id))) {
            yield* Effect.sleep(SCATTER_POLL_MILLIS)
          }
        }
      })

    /** Asks the stores, as TiDB does. PD's own call waits for a minute on a store that does not split. Gives the new ids. */
    const split = (keys: ReadonlyArray<Uint8Array>) =>
      Effect.gen(function* () {
        const created: Array<bigint> = []
        const attempt: RegionAttempt<ReadonlyArray<Uint8Array>, ClusterError> = (region, group, retries) =>
          Effect.gen(function* () {
            const splitKeys = group.filter((key) => !equalBytes(key, region.start))
            if (splitKeys.length === 0) return true
            const message = (context: kvrpcpb.ContextInit) => ({ context, splitKeys })
            const reply = yield* router.toRegion(region, { method: Tikv.SplitRegion, message }, retries)
            if (reply === undefined) return false
            cache.forget(region)
            created.push(...reply.regions.map(({ id }) => id).filter((id) => id !== region.id))
            return true
          })
        for (const some of Arrays.chunksOf(keys, KEYS_PER_CALL))
          yield* router.byRegion(some, (key) => key, backoff.begin("optional"), attempt)
        return created
      })

    const splitAndScatter = (keys: ReadonlyArray<Uint8Array>) =>
      Effect.gen(function* () {
        const created = yield* split(Arrays.dedupeAdjacentWith(keys.toSorted(compareBytes), equalBytes))
        if (created.length === 0) return
        // PD spreads the regions of one group evenly.
        yield* pd.scatterRegions(created, `tistream_${toHex(keys[0]!.subarray(0, 9))}`)
        yield* awaitScatter(created)
      })

    return (keys) =>
      keys.length === 0
        ? Effect.void
        : Effect.catchAll(splitAndScatter(keys), (error) =>
            Effect.logDebug(`Regions were not all split. ${error.message}`),
          )
  },
)
