import { Effect } from "effect"
import { compareBytes, concatBytes } from "#core/codec/bytes"
import type { ClusterError } from "#tikv/errors"
import type { KeyRange } from "#tikv/keys"
import { RegionCache } from "#tikv/region/region-cache"
import type { ReadPlan, Target } from "./plan/read-plan.js"
import { keyPrefixOf, segmentOf } from "./run/pages.js"
import type { TableSource } from "./table-source.js"

const HANDLE_BYTES = 8

/**
 * A region may start within a key. Zeros make a short start as long as an integer handle, which skips no key, and
 * keeps a store from taking the range for a single one. Other keys are never read that way.
 */
function withoutPrefix({ start, end }: KeyRange, prefixLength: number, isInteger: boolean): KeyRange {
  const suffix = start.subarray(prefixLength)
  const padding = isInteger ? Math.max(0, HANDLE_BYTES - suffix.length) : 0
  return { start: concatBytes(suffix, new Uint8Array(padding)), end: end.subarray(prefixLength) }
}

const share = (plan: ReadPlan, pieces: number) => ({
  estimatedKeys: Math.ceil(plan.estimatedKeys / pieces),
  estimatedRows: Math.ceil(plan.estimatedRows / pieces),
})

/**
 * Cuts a plan into one for each region. Each gives the exact answer for its own keys, so the caller joins their rows,
 * and merges their aggregates, orders and limits. There is always at least one.
 */
export const splitRead = (
  source: TableSource,
  plan: ReadPlan,
): Effect.Effect<ReadonlyArray<ReadPlan>, ClusterError, RegionCache> =>
  Effect.gen(function* () {
    const { access } = plan
    if (access._tag === "IndexLookup") {
      const pieces = yield* splitRead(source, access.handles)
      // The table scan cannot be cut along the index's regions.
      return pieces.map((handles) => ({
        ...plan,
        ...share(plan, pieces.length),
        access: { ...access, handles, fallback: undefined },
      }))
    }
    if (access._tag === "Get" || access.targets.length === 0) return [plan]
    const regions = yield* RegionCache
    const isInteger = access._tag === "TableScan" && source.table.info.handle._tag !== "Common"
    const cut = (target: Target) =>
      Effect.map(regions.split(segmentOf(plan, target).ranges), (parts) => {
        const { length } = keyPrefixOf(plan, target.physicalId)
        return parts.map(({ ranges }) => ({
          ...target,
          ranges: ranges
            .map((range) => withoutPrefix(range, length, isInteger))
            .filter(({ start, end }) => compareBytes(start, end) < 0),
        }))
      })
    const targets = (yield* Effect.forEach(access.targets, cut, { concurrency: 8 }))
      .flat()
      .filter(({ ranges }) => ranges.length > 0)
    return targets.map((target) => ({
      ...plan,
      ...share(plan, targets.length),
      access: { ...access, targets: [target] },
    }))
  })
