// Reads the rows that index entries point to.
import { Chunk, Effect, Stream } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"
import { compareBytes } from "#core/codec/bytes"
import { encodeKeyDatums } from "#core/codec/datum"
import type { TableInfo } from "#core/model/table"
import { DateTime } from "#core/values/date-time"
import type { TimeZone } from "#core/values/time-zone"
import type { Value } from "#core/values/value"
import type { KeyRange } from "#tikv/keys"
import { attempt } from "../attempt.js"
import type { IndexLookup, ReadPlan, Target } from "../plan/read-plan.js"
import { handleRange, pointRange } from "../ranges/handle-ranges.js"
import { cutToPrefix } from "../ranges/text-intervals.js"
import { chunksOfPages, type ReadError, type Run, segmentOf, segmentReader } from "./pages.js"

/** Batches start small, so that a reader who wants few rows gets them soon. */
const FIRST_BATCH_ROWS = 128

/** Regroups chunks into batches that double in size up to `largest` rows. */
function batched<E>(
  chunks: Stream.Stream<RowChunk, E>,
  first: number,
  largest: number,
): Stream.Stream<ReadonlyArray<RowChunk>, E> {
  return Stream.suspend(() => {
    let batch: Array<RowChunk> = []
    let size = Math.min(first, largest)
    let room = size
    const add = (chunk: RowChunk): Array<ReadonlyArray<RowChunk>> => {
      const full: Array<ReadonlyArray<RowChunk>> = []
      let used = 0
      while (chunk.length - used >= room) {
        full.push([...batch, chunk.slice(used, used + room)])
        used += room
        batch = []
        room = size = Math.min(size * 2, largest)
      }
      if (used < chunk.length) batch.push(used === 0 ? chunk : chunk.slice(used, chunk.length))
      room -= chunk.length - used
      return full
    }
    const rest = Stream.suspend(() => (batch.length > 0 ? Stream.succeed(batch) : Stream.empty))
    return Stream.concat(Stream.mapConcat(chunks, add), rest)
  })
}

/** Neighbouring handles make one range, which a store reads with one seek. */
function integerRanges(handles: ReadonlyArray<bigint>): Array<KeyRange> {
  const sorted = BigInt64Array.from(handles).sort()
  const ranges: Array<KeyRange> = []
  for (let first = 0, last = 0; first < sorted.length; first = ++last) {
    while (last + 1 < sorted.length && sorted[last + 1]! - sorted[last]! === 1n) last++
    ranges.push(handleRange(sorted[first]!, sorted[last]!))
  }
  return ranges
}

/** From the rows of the handle plan to what must be read of each partition. */
function targetsOfBatch(table: TableInfo, zone: TimeZone, batch: ReadonlyArray<RowChunk>): Array<Target> {
  const parts = table.handle._tag === "Common" ? table.handle.index.columns : undefined
  const types = parts?.map(({ column }) => column.type) ?? []
  const stored = (value: Value, position: number): Value => {
    const { column, prefixLength } = parts![position]!
    if (column.type.name === "timestamp" && value instanceof DateTime) return zone.toUtc(value)
    return prefixLength === undefined ? value : cutToPrefix(value, prefixLength)
  }
  const handles = new Map<number, Array<bigint | Uint8Array>>()
  for (const chunk of batch) {
    for (const row of chunk.valueRows()) {
      const physicalId = table.partitioning === undefined ? table.id : Number(row.pop())
      if (!handles.has(physicalId)) handles.set(physicalId, [])
      handles.get(physicalId)!.push(parts === undefined ? (row[0] as bigint) : encodeKeyDatums(row.map(stored), types))
    }
  }
  return Array.from(handles, ([physicalId, found]) => ({
    physicalId,
    ranges:
      parts === undefined
        ? integerRanges(found as Array<bigint>)
        : (found as Array<Uint8Array>).sort(compareBytes).map(pointRange),
  }))
}

/** The rows that a lookup receives for `handles`. */
export function lookupChunks(
  run: Run,
  plan: ReadPlan,
  { keepsOrder, handles: { environment } }: IndexLookup,
  handles: Stream.Stream<RowChunk, ReadError>,
): Stream.Stream<RowChunk, ReadError> {
  const { settings, table } = run.source
  const mayStopEarly = plan.local.some(({ _tag }) => _tag === "Limit")
  const batches = batched(handles, mayStopEarly ? FIRST_BATCH_ROWS : 32 * FIRST_BATCH_ROWS, settings.indexBatchSize)
  // The batch already bounds the reply.
  const reader = segmentReader(run, plan, { paging: false, concurrency: 16 })
  return Stream.unwrap(
    Effect.map(reader, (readSegment) => {
      const readTarget = (target: Target) => Stream.runCollect(chunksOfPages(readSegment(segmentOf(plan, target))))
      const readBatch = (batch: ReadonlyArray<RowChunk>) =>
        attempt(() => targetsOfBatch(table.info, environment.timeZone, batch)).pipe(
          Effect.flatMap(Effect.forEach(readTarget, { concurrency: 4 })),
          Effect.map((parts) => {
            const chunks = parts.flatMap((part) => Chunk.toReadonlyArray(part))
            return keepsOrder && chunks.length > 1 ? [RowChunk.concat(plan.received, chunks)] : chunks
          }),
        )
      const concurrency = mayStopEarly ? 1 : settings.indexConcurrency
      return Stream.flattenIterables(Stream.mapEffect(batches, readBatch, { concurrency, unordered: !keepsOrder }))
    }),
  )
}
