import { Effect, FiberRef, Option, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { unwrap } from "#core/streams"
import { readOptionsOf } from "../../settings/tikv-options.js"
import { attempt } from "../attempt.js"
import { applyLocalSteps, localOperators, runOperators } from "../local/pipeline.js"
import type { IndexLookup, IndexScan, ReadPlan } from "../plan/read-plan.js"
import { progressListeners } from "../progress.js"
import type { ReadStats } from "../stats.js"
import type { TableSource } from "../table-source.js"
import { getRows } from "./gets.js"
import { lookupChunks } from "./lookup.js"
import { Meter } from "./meter.js"
import { type ReadError, type Run, scanChunks } from "./pages.js"

export type { ReadError }

export const startRun = (source: TableSource, plan: ReadPlan, stats: ReadStats | undefined): Effect.Effect<Run> =>
  Effect.map(FiberRef.get(progressListeners), (listeners) => {
    const meter = new Meter(plan, stats, listeners)
    const snapshot = source.schema.snapshot.with({ ...readOptionsOf(source.settings), stats: meter.store })
    return { source, snapshot, meter }
  })

export const endRun = ({ meter }: Run): Effect.Effect<void> => Effect.sync(() => meter.count(0, true))

/** Whether any region counts more index entries than the setting allows. Each region answers with one row. */
const hasTooManyHits = (run: Run, hits: ReadPlan): Effect.Effect<boolean, ReadError> =>
  scanChunks(run, hits, hits.access as IndexScan).pipe(
    Stream.find((chunk) =>
      chunk.columns[0]!.values().some((count) => Number(count) > run.source.settings.indexDowngradeThreshold),
    ),
    Stream.runHead,
    Effect.map(Option.isSome),
  )

function lookupAnswer(run: Run, plan: ReadPlan, access: IndexLookup): Stream.Stream<RowChunk, ReadError> {
  const { fallback, handles } = access
  const byIndex = applyLocalSteps(plan, lookupChunks(run, plan, access, answer(run, handles)))
  if (fallback === undefined || !fallback.hits.aggregatesInStore) return byIndex
  return unwrap(
    Effect.map(hasTooManyHits(run, fallback.hits), (tooMany) => (tooMany ? answer(run, fallback.plan) : byIndex)),
  )
}

function answer(run: Run, plan: ReadPlan): Stream.Stream<RowChunk, ReadError> {
  const { access } = plan
  switch (access._tag) {
    case "Get":
      return applyLocalSteps(plan, Stream.fromEffect(getRows(run, plan, access)))
    case "IndexLookup":
      return lookupAnswer(run, plan, access)
    default:
      return applyLocalSteps(plan, scanChunks(run, plan, access))
  }
}

/** The answer as one effect, if the plan only gets a few rows by key. That costs far less than a stream. */
export function runGet(
  source: TableSource,
  plan: ReadPlan,
  stats?: ReadStats,
): Effect.Effect<ReadonlyArray<RowChunk>, ReadError> | undefined {
  const { access } = plan
  if (access._tag !== "Get") return undefined
  return Effect.flatMap(startRun(source, plan, stats), (run) =>
    getRows(run, plan, access).pipe(
      Effect.flatMap((chunk) => attempt(() => runOperators(localOperators(plan), [chunk], true))),
      Effect.ensuring(endRun(run)),
    ),
  )
}

/** Runs a plan that was made for this source. It gives the exact answer, without empty chunks. */
export function runRead(source: TableSource, plan: ReadPlan, stats?: ReadStats): Stream.Stream<RowChunk, ReadError> {
  const few = runGet(source, plan, stats)
  if (few !== undefined) return Stream.fromIterableEffect(few)
  return unwrap(Effect.map(startRun(source, plan, stats), (run) => Stream.ensuring(answer(run, plan), endRun(run))))
}
