import { Clock, Context, Effect, Layer, Stream } from "effect"
import { compareBytes } from "#core/codec/bytes"
import { CorruptData, EvaluationError } from "#core/errors"
import { unwrapScoped } from "#core/streams"
import { type ReadError, RegionError, RequestRejected } from "../errors.js"
import type * as coprocessor from "../generated/coprocessor.js"
import type * as kvrpcpb from "../generated/kvrpcpb.js"
import { Tikv } from "../generated/tikvpb.js"
import type * as tipb from "../generated/tipb.js"
import { intersect, type KeyRange, spanOf, subtractRange } from "../keys.js"
import { DEFAULT_TIMEOUT_MILLIS, TikvConfig } from "../options.js"
import type { Region } from "../region/region.js"
import { RegionCache, type RegionRanges } from "../region/region-cache.js"
import { Stores } from "../region/stores.js"
import { Backoff, type Retries } from "../request/backoff.js"
import { decode } from "../transport/invoke.js"
import { releaserOf } from "../transport/message-memory.js"
import { isUnsharedTransport, type Transport } from "../transport/transport.js"
import { type Lane, mergeLanes } from "./lanes.js"
import { PageSize, type Paging } from "./page-size.js"
import { Reader, type ReadView } from "./reader.js"
import { avoidFalsePoints, findRangeProblem } from "./scan-ranges.js"
import { SelectReply } from "./select-reply.js"
import { shareRanges } from "./share-ranges.js"

/** A plan, the keys to run it on, and how its pages are fetched. */
export interface CoprocessorRequest {
  /** An encoded `tipb.DAGRequest`. A limit, TopN or aggregate in it applies to each page or region by itself. */
  readonly dag: Uint8Array
  /** Raw, ascending and disjoint, also for a descending scan. */
  readonly ranges: ReadonlyArray<KeyRange>
  /** Must be what the plan's scan says. */
  readonly descending?: boolean | undefined
  /** Pages in key order. By default they come as they arrive. */
  readonly ordered?: boolean | undefined
  /** With false, each region answers in one piece. */
  readonly paging?: Paging | false | undefined
  /** Requests at once. By default four for each store that holds the first region, and at most 16. */
  readonly concurrency?: number | undefined
  /** Reads from TiFlash, which neither pages nor keeps key order. */
  readonly tiflash?:
    | {
        readonly schemaVersion: bigint
        /** Whether TiKV may take over. */
        readonly fallback: boolean
        /** The plan for TiFlash, if it differs. */
        readonly dag?: Uint8Array | undefined
      }
    | undefined
}

/** One store's reply to a plan. */
export interface CoprocessorPage {
  /** Its chunks are views on the reply's bytes. */
  readonly response: tipb.SelectResponse
  /** @internal */
  readonly rowsData: SelectReply["rowsData"]
  /** The keys that this page accounts for. `subtractRange` of it gives the ranges to resume from. */
  readonly covered: KeyRange
  readonly engine: "tikv" | "tiflash"
  /** If present, a reader that has copied what it needs may call it. A later reply then overwrites the chunks. */
  readonly release?: (() => void) | undefined
}

export type CoprocessorError = ReadError | EvaluationError

export interface CoprocessorService {
  readonly run: (view: ReadView, request: CoprocessorRequest) => Stream.Stream<CoprocessorPage, CoprocessorError>
}

/** One run of a request. */
interface Scan extends CoprocessorRequest {
  readonly view: ReadView
  readonly pageSize: PageSize | undefined
  engine: CoprocessorPage["engine"]
  receivedBytes: number
}

type PageLane = Lane<CoprocessorPage, CoprocessorError>

const DAG_REQUEST = 103n
const DEFAULT_MAX_IN_FLIGHT = 512
/** A filter that passes few rows makes one page scan a whole region. */
const TIMEOUT_FACTOR = 6
/** A scan whose pages have grown beyond this is a bulk scan. */
const BULK_ROWS = 8192
const REGIONS_PER_STORE = 4
const MAX_REGIONS_AT_ONCE = 16
/** A smaller scan would gain less from reading a region in parts than the guessing costs. */
const LEAST_SHARED_BYTES = 32 * 1024 * 1024

/** The keys that a reply accounts for. Stores fill in the end at which they stopped, and not always the other. */
function coveredBy(reply: coprocessor.Response, sent: KeyRange, descending: boolean): KeyRange | undefined {
  if (reply.range === undefined) return sent
  const stop = descending ? reply.range.start : reply.range.end
  if (stop.length === 0) return undefined
  // A copy, so that a cursor does not keep the whole reply alive.
  return intersect(sent, descending ? { ...sent, start: Buffer.from(stop) } : { ...sent, end: Buffer.from(stop) })
}

const make = Effect.gen(function* () {
  const options = yield* TikvConfig
  const reader = yield* Reader
  const isUnshared = yield* isUnsharedTransport
  const cache = yield* RegionCache
  const stores = yield* Stores
  const backoff = yield* Backoff
  const maxInFlight = options.scanConcurrency ?? DEFAULT_MAX_IN_FLIGHT
  const inFlight = yield* Effect.makeSemaphore(maxInFlight)
  const leastLanes = Math.min(REGIONS_PER_STORE, maxInFlight)
  const timeoutMillis = (options.timeoutMillis ?? DEFAULT_TIMEOUT_MILLIS) * TIMEOUT_FACTOR

  const send = (
    scan: Scan,
    engine: Scan["engine"],
    { region, ranges }: RegionRanges,
    rows: number,
    retries: Retries,
  ) => {
    const tiflash = engine === "tiflash" ? scan.tiflash : undefined
    const message = (context: kvrpcpb.ContextInit): coprocessor.RequestInit => ({
      // A bulk scan should not push the online traffic's blocks out of the store's cache.
      context: { ...context, notFillCache: rows > BULK_ROWS, recordScanStat: true },
      tp: DAG_REQUEST,
      data: tiflash?.dag ?? scan.dag,
      startTs: scan.view.ts,
      ranges: avoidFalsePoints(ranges, scan.ranges),
      pagingSize: BigInt(rows),
      schemaVer: tiflash?.schemaVersion,
    })
    const errorsOf = ({ locked }: coprocessor.Response) => (locked === undefined ? [] : [{ locked }])
    const request = {
      method: Tikv.Coprocessor,
      message,
      errorsOf,
      timeoutMillis,
      ...(tiflash && { routing: { engine } }),
    }
    return inFlight.withPermits(1)(reader.attempt(scan.view, region, request, retries))
  }

  const hasHealthyTiflash = ({ peers }: Region) =>
    Effect.zipWith(stores.of(peers), Clock.currentTimeMillis, (known, now) =>
      peers.some(({ storeId }) => known.get(storeId)?.engine === "tiflash" && !stores.isSuspect(storeId, now)),
    )

  /** The next page of the ranges that are `left`, from whichever region holds their first or last key by now. */
  const fetchFrom = Effect.fnUntraced(function* (scan: Scan, engine: Scan["engine"], left: ReadonlyArray<KeyRange>) {
    const canFallBack = engine === "tiflash" && scan.tiflash?.fallback
    const retries = backoff.begin(canFallBack ? "optional" : "read")
    while (true) {
      const part = scan.descending ? (yield* cache.split(left)).at(-1)! : yield* cache.first(left)
      if (canFallBack && !(yield* hasHealthyTiflash(part.region))) {
        return yield* new RegionError({
          kind: "NoReplica",
          regionId: part.region.id,
          detail: "no working TiFlash store has it",
        })
      }
      const rows = engine === "tikv" ? (scan.pageSize?.rows ?? 0) : 0
      const reply = yield* send(scan, engine, part, rows, retries)
      if (reply === undefined) continue
      if (reply.otherError !== "") return yield* new RequestRejected({ reason: reply.otherError })
      const { response, rowsData } = yield* decode(SelectReply, reply.data)
      if (response.error) return yield* new EvaluationError({ message: response.error.msg, code: response.error.code })
      const sent = spanOf(part.ranges)
      const covered = rows === 0 ? sent : coveredBy(reply, sent, scan.descending === true)
      if (covered === undefined)
        return yield* new CorruptData({ message: "A store's page does not say where to resume" })
      const isCutOff = compareBytes(covered.start, sent.start) !== 0 || compareBytes(covered.end, sent.end) !== 0
      if (isCutOff) scan.pageSize?.observe(rows, reply.data.length)
      scan.receivedBytes += reply.data.length
      const detail = reply.execDetailsV2?.scanDetailV2
      yield* reader.accept(scan.view, {
        keys: Number(detail?.processedVersions || (response.executionSummaries[0]?.numProducedRows ?? 0n)),
        bytes: reply.data.length,
        storeBytes: Number(detail?.processedVersionsSize ?? 0n),
      })
      const release = isUnshared ? releaserOf(reply.data) : undefined
      return { response, rowsData, covered, engine, release } satisfies CoprocessorPage
    }
  })

  function fetchPage(scan: Scan, left: ReadonlyArray<KeyRange>): Effect.Effect<CoprocessorPage, CoprocessorError> {
    if (scan.engine === "tikv" || !scan.tiflash?.fallback) return fetchFrom(scan, scan.engine, left)
    const useTikv = (error: CoprocessorError) => {
      scan.engine = "tikv"
      return Effect.zipRight(
        Effect.logDebug(`Reading from TiKV instead of TiFlash. ${error.message}`),
        fetchPage(scan, left),
      )
    }
    return Effect.catchTags(fetchFrom(scan, "tiflash", left), {
      RegionError: useTikv,
      StoreUnavailable: useTikv,
      RequestRejected: useTikv,
      LockTimeout: useTikv,
    })
  }

  /** Lanes for what is `left` after a full page. A part that ends with under half a page shows that keys thin out. */
  function* lanesAfter(
    scan: Scan,
    left: ReadonlyArray<KeyRange>,
    { covered, rowsData: full }: CoprocessorPage,
  ): Generator<PageLane, undefined> {
    let isSparser = false
    const onOnlyPage = ({ rowsData }: CoprocessorPage) => {
      isSparser ||= 2 * rowsData.bytes.length < full.bytes.length
    }
    for (const part of shareRanges(left, covered, () => isSparser)) yield laneOver(scan, part, onOnlyPage)
  }

  function laneOver(
    scan: Scan,
    ranges: ReadonlyArray<KeyRange>,
    onOnlyPage?: (page: CoprocessorPage) => void,
  ): PageLane {
    let left = ranges
    return Effect.map(
      Effect.suspend(() => fetchPage(scan, left)),
      (page) => {
        const isFirst = left === ranges
        left = subtractRange(left, page.covered)
        if (isFirst && left.length === 0) onOnlyPage?.(page)
        const isLarge = scan.pageSize !== undefined && scan.receivedBytes >= LEAST_SHARED_BYTES
        const canShare = isLarge && page.engine === "tikv" && !scan.descending
        return { page, more: left.length > 0, share: canShare ? () => lanesAfter(scan, left, page) : undefined }
      },
    )
  }

  /** One lane for each region. PD lists regions only upwards, so a descending scan looks them all up at once. */
  const lanesOf = (scan: Scan) =>
    Effect.gen(function* () {
      if (scan.descending) {
        const parts = yield* cache.split(scan.ranges)
        return Effect.sync(() => (parts.length === 0 ? undefined : laneOver(scan, parts.pop()!.ranges)))
      }
      let left = scan.ranges
      return Effect.gen(function* () {
        if (left.length === 0) return undefined
        const { ranges } = yield* cache.first(left)
        left = subtractRange(left, spanOf(ranges))
        return laneOver(scan, ranges)
      })
    })

  const start = (view: ReadView, request: CoprocessorRequest) =>
    Effect.gen(function* () {
      const ranges = request.ranges.filter(({ start, end }) => end.length === 0 || compareBytes(start, end) < 0)
      if (ranges.length === 0) return Stream.empty
      const { tiflash, paging = {}, ordered = false } = request
      const needsTikv = ordered && tiflash !== undefined
      const reason = needsTikv && !tiflash.fallback ? "TiFlash cannot scan in key order" : findRangeProblem(ranges)
      if (reason !== undefined) return yield* new RequestRejected({ reason })
      const engine = tiflash === undefined || needsTikv ? "tikv" : "tiflash"
      const pageSize = paging ? new PageSize(paging) : undefined
      const scan: Scan = { ...request, ranges, view, engine, pageSize, receivedBytes: 0 }
      const { region } = yield* cache.first(ranges)
      const concurrency = request.concurrency || Math.min(MAX_REGIONS_AT_ONCE, REGIONS_PER_STORE * region.peers.length)
      const nextLane: Effect.Effect<PageLane | undefined, CoprocessorError> = yield* lanesOf(scan)
      return yield* mergeLanes({ nextLane, concurrency: Math.max(1, concurrency), leastLanes, ordered })
    })

  // `Stream.withSpan` would enter and leave the span for each page.
  const run: CoprocessorService["run"] = (view, request) => {
    const options = { attributes: { ranges: request.ranges.length }, captureStackTrace: false }
    return unwrapScoped(Effect.withSpanScoped(start(view, request), "tistream.scan", options))
  }

  return { run }
})

/** Runs plans inside the stores, page by page and over many regions at once. No row is lost or repeated by a retry. */
export class Coprocessor extends Context.Tag("tistream/Coprocessor")<Coprocessor, CoprocessorService>() {
  static readonly layer: Layer.Layer<
    Coprocessor,
    never,
    TikvConfig | Transport | Reader | RegionCache | Stores | Backoff
  > = Layer.effect(Coprocessor, make)
}
