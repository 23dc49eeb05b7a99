// A scan in key order that tells, with each page, where it stands.
import { Effect, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { EMPTY_BYTES } from "#core/codec/bytes"
import { physicalIds } from "#core/model/table"
import { clipRanges } from "#tikv/keys"
import { attempt } from "../attempt.js"
import { localOperators, runOperators } from "../local/pipeline.js"
import type { ReadPlan, Target } from "../plan/read-plan.js"
import { isLowerHalf } from "../ranges/handle-ranges.js"
import type { ReadStats } from "../stats.js"
import type { TableSource } from "../table-source.js"
import { inReadingOrder, type ReadError, segmentOf, segmentReader } from "./pages.js"
import { endRun, startRun } from "./run.js"

/** All before this has been read. It depends on the table alone, not on the plan or the regions. */
export interface ScanPosition {
  /** Counts the runs of ascending keys: two for each partition, since unsigned handles wrap round. */
  readonly part: number
  /** The first key of the part that is yet to be read. */
  readonly key: Uint8Array
}

export interface PositionedPage {
  readonly chunks: ReadonlyArray<RowChunk>
  readonly position: ScanPosition
}

export interface ResumeOptions {
  readonly from: ScanPosition | undefined
  readonly pageRows: number | undefined
  readonly stats: ReadStats | undefined
}

/** Runs a plan that was asked for in key order, and has neither an aggregate nor a limit. */
export function resumableScan(
  source: TableSource,
  planned: ReadPlan,
  { from, pageRows, stats }: ResumeOptions,
): Stream.Stream<PositionedPage, ReadError> {
  const { info } = source.table
  const targets = planned.access._tag === "IndexLookup" ? [] : planned.access.targets
  // A Get's ranges can be scanned as well, which keeps to one way of paging.
  const plan: ReadPlan = {
    ...planned,
    access: { _tag: "TableScan", targets, direction: "ascending", tiflash: "never" },
  }
  const wraps = info.handle._tag === "Integer" && info.handle.column.type.unsigned
  const places = new Map(physicalIds(info).map((id, place) => [id, place]))
  const partOf = ({ physicalId, ranges }: Target) =>
    2 * places.get(physicalId)! + Number(wraps && isLowerHalf(ranges[0]!.start))
  const parts = inReadingOrder(source, plan, targets, "ascending").flat()
  const paging = pageRows === undefined ? {} : { paging: { first: pageRows, max: pageRows } }

  return Stream.unwrap(
    Effect.gen(function* () {
      const run = yield* startRun(source, plan, stats)
      const readSegment = yield* segmentReader(run, plan, paging)
      const operators = yield* attempt(() => localOperators(plan))
      const readPart = (target: Target): Stream.Stream<PositionedPage, ReadError> => {
        const part = partOf(target)
        const { physicalId, ranges: all } = segmentOf(plan, target)
        const ranges = part === from?.part ? clipRanges(all, { start: from.key, end: EMPTY_BYTES }) : all
        if (part < (from?.part ?? 0) || ranges.length === 0) return Stream.empty
        return Stream.mapEffect(readSegment({ physicalId, ranges }), ({ chunks, covered }) =>
          attempt(() => ({ chunks: runOperators(operators, chunks, false), position: { part, key: covered.end } })),
        )
      }
      return Stream.fromIterable(parts).pipe(Stream.flatMap(readPart), Stream.ensuring(endRun(run)))
    }),
  )
}
