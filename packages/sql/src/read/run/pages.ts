// Coprocessor scans: from a plan's targets to pages of received rows.
import { Chunk, Effect, Stream } from "effect"
import { decodeDatumRows } from "#core/chunk/encodings"
import { decodeJoined } from "#core/chunk/joined"
import type { RowChunk } from "#core/chunk/row-chunk"
import { chunkFromUtc } from "#core/chunk/wall-times"
import { concatBytes } from "#core/codec/bytes"
import { indexPrefix, recordPrefix } from "#core/codec/table-key"
import { unwrap } from "#core/streams"
import type { ReadError as StoreReadError } from "#tikv/errors"
import * as tipb from "#tikv/generated/tipb"
import type { KeyRange } from "#tikv/keys"
import type { CoprocessorPage, CoprocessorRequest } from "#tikv/read/coprocessor"
import type { Snapshot } from "#tikv/read/snapshot"
import { isNamed } from "../../pushdown/timestamps.js"
import { attempt, type ThrownError } from "../attempt.js"
import { keepFreedMemory } from "../freed-memory.js"
import type { Direction, IndexScan, ReadPlan, TableScan, Target } from "../plan/read-plan.js"
import { isLowerHalf } from "../ranges/handle-ranges.js"
import { mapEach, prepareForBulk } from "../short-lived.js"
import type { TableSource } from "../table-source.js"
import { nextTurn } from "../turns.js"
import { collectYoungAfter } from "../young-buffers.js"
import { dagEncoder } from "./dag.js"
import type { Meter } from "./meter.js"
import { takeRows } from "./take-rows.js"

/** What reading a table can end in. */
export type ReadError = StoreReadError | ThrownError

/** What the parts of one run share. */
export interface Run {
  readonly source: TableSource
  /** The source's snapshot, counting into the meter. */
  readonly snapshot: Snapshot
  readonly meter: Meter
}

/** Whole keys, ascending, that one coprocessor request reads. */
export interface Segment {
  readonly physicalId: number
  readonly ranges: ReadonlyArray<KeyRange>
}

export interface Page {
  readonly chunks: ReadonlyArray<RowChunk>
  /** The keys that the page has dealt with. */
  readonly covered: KeyRange
}

const PARTITIONS_AT_ONCE = 8
/** Up to this limit, a region's rows come in one reply. */
const LARGEST_UNPAGED_LIMIT = 8192n

export const keyPrefixOf = (plan: ReadPlan, physicalId: number): Uint8Array =>
  plan.access._tag === "IndexScan" ? indexPrefix(physicalId, plan.access.indexId) : recordPrefix(physicalId)

/** The targets in the order in which they are read. Unsigned handles from 2^63 up are stored before the others. */
export function inReadingOrder(
  { table }: TableSource,
  plan: ReadPlan,
  targets: ReadonlyArray<Target>,
  direction: Direction | undefined,
): Array<ReadonlyArray<Target>> {
  const { handle } = table.info
  const wraps = plan.access._tag !== "IndexScan" && handle._tag === "Integer" && handle.column.type.unsigned
  return targets.map((target): ReadonlyArray<Target> => {
    if (!wraps || direction === undefined) return [target]
    const halves = [false, true]
      .map((lower) => ({ ...target, ranges: target.ranges.filter(({ start }) => isLowerHalf(start) === lower) }))
      .filter(({ ranges }) => ranges.length > 0)
    return direction === "ascending" ? halves : halves.reverse()
  })
}

export function segmentOf(plan: ReadPlan, { physicalId, ranges }: Target): Segment {
  const prefix = keyPrefixOf(plan, physicalId)
  return {
    physicalId,
    ranges: ranges.map(({ start, end }) => ({ start: concatBytes(prefix, start), end: concatBytes(prefix, end) })),
  }
}

const cutUpTo = (rows: number, chunk: RowChunk): ReadonlyArray<RowChunk> =>
  chunk.length <= rows
    ? [chunk]
    : Array.from({ length: Math.ceil(chunk.length / rows) }, (_, part) => chunk.slice(part * rows, (part + 1) * rows))

function decodePage({ source, meter }: Run, plan: ReadPlan, page: CoprocessorPage): Page {
  const { response, rowsData: encoded, covered, release } = page
  const { chunkRows, youngCollections } = source.settings
  if (youngCollections) collectYoungAfter(encoded.bytes.length)
  const { timeZone } = plan.environment
  const isChunked = response.encodeType === tipb.EncodeType.TypeChunk
  const received = isChunked
    ? decodeJoined(encoded, plan.received, chunkRows, { copy: release !== undefined })
    : [decodeDatumRows(Buffer.concat([...encoded]), plan.received, timeZone)]
  release?.()
  const decoded = isChunked && isNamed(timeZone) ? received.map((chunk) => chunkFromUtc(chunk, timeZone)) : received
  const chunks = decoded.filter(({ length }) => length > 0).flatMap((chunk) => cutUpTo(chunkRows, chunk))
  meter.count(chunks.reduce((rows, { length }) => rows + length, 0))
  return { chunks, covered }
}

/** The limit that the reader will stop at, if rows reach it as they come. */
function stoppingLimit({ local }: ReadPlan): bigint | undefined {
  const step = local.find(({ _tag }) => _tag === "Limit" || _tag === "Sort" || _tag === "Aggregate")
  return step?._tag === "Limit" ? step.count : undefined
}

/** How large pages are, and how many regions are read at once. */
function pacing(plan: ReadPlan): Pick<CoprocessorRequest, "paging" | "concurrency"> {
  const last = plan.pushed.findLast(({ _tag }) => _tag !== "Project")
  const isSingleRow = last?._tag === "Aggregate" && last.keys.length === 0
  if (isSingleRow || last?._tag === "Sort") return { paging: false }
  const limit = last?._tag === "Limit" ? last.count : stoppingLimit(plan)
  if (limit === undefined || limit > LARGEST_UNPAGED_LIMIT) return {}
  // Without a filter the first region most likely has the rows. With one, they may be anywhere.
  const concurrency = plan.pushed.some(({ _tag }) => _tag === "Filter") ? 2 : 1
  return { paging: last?._tag === "Limit" ? false : { first: Math.max(128, Number(limit)) }, concurrency }
}

export type SegmentReader = (segment: Segment) => Stream.Stream<Page, ReadError>

/** Encodes the plan's request once, for any number of segments. */
export function segmentReader(
  run: Run,
  plan: ReadPlan,
  overrides: Partial<CoprocessorRequest> = {},
): Effect.Effect<SegmentReader, ReadError> {
  const { source, snapshot } = run
  const { access } = plan
  const direction = access._tag === "IndexLookup" ? undefined : access.direction
  const use = access._tag === "TableScan" ? access.tiflash : "never"
  const make = (): SegmentReader => {
    const encode = dagEncoder(source, plan, use === "only" ? "tiflash" : "tikv")
    const tiflash =
      use === "never" ? {} : { tiflash: { schemaVersion: source.schema.version, fallback: use === "preferred" } }
    const options = {
      ...pacing(plan),
      ...tiflash,
      ordered: direction !== undefined,
      descending: direction === "descending",
      ...overrides,
    }
    return ({ physicalId, ranges }) =>
      mapEach(snapshot.coprocess({ dag: encode(physicalId), ranges, ...options }), (page) => {
        const decoded = attempt(() => Chunk.of(decodePage(run, plan, page)))
        if (page.release === undefined) return decoded
        prepareForBulk()
        keepFreedMemory()
        // Large replies often end together. Each gets its own turn, after the request for the next has gone out.
        return Effect.zipRight(nextTurn, decoded)
      })
  }
  // A request from an outdated schema can crash a store: one that lacks an ENUM's newest member, say.
  return Effect.zipRight(source.schema.confirmed, attempt(make))
}

export const chunksOfPages = <E>(pages: Stream.Stream<Page, E>): Stream.Stream<RowChunk, E> =>
  Stream.mapChunks(pages, (some) => Chunk.unsafeFromArray(Chunk.toReadonlyArray(some).flatMap(({ chunks }) => chunks)))

/** The rows that a scan receives. With a direction, they come in order within each partition. */
export function scanChunks(
  run: Run,
  plan: ReadPlan,
  access: TableScan | IndexScan,
): Stream.Stream<RowChunk, ReadError> {
  if (access.targets.length === 0) return Stream.empty
  const pushedLimit = plan.pushed.find((step) => step._tag === "Limit")?.count
  const mergesPartitions = plan.local.some(({ _tag }) => _tag === "Sort")
  const oneByOne =
    (access.direction !== undefined && !mergesPartitions) ||
    (stoppingLimit(plan) ?? LARGEST_UNPAGED_LIMIT) < LARGEST_UNPAGED_LIMIT
  return unwrap(
    Effect.map(segmentReader(run, plan), (readSegment) => {
      const readPartition = (parts: ReadonlyArray<Target>): Stream.Stream<RowChunk, ReadError> => {
        const pages = parts
          .map((part) => readSegment(segmentOf(plan, part)))
          .reduce((first, second) => Stream.concat(first, second))
        return pushedLimit !== undefined && mergesPartitions
          ? takeRows(chunksOfPages(pages), pushedLimit)
          : chunksOfPages(pages)
      }
      const partitions = inReadingOrder(run.source, plan, access.targets, access.direction)
      if (partitions.length === 1) return readPartition(partitions[0]!)
      const concurrency = oneByOne ? undefined : { concurrency: PARTITIONS_AT_ONCE, bufferSize: 1 }
      return Stream.flatMap(Stream.fromIterable(partitions), readPartition, concurrency)
    }),
  )
}
