import { Effect, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { estimateRead } from "../statistics/estimate.js"
import { loadStatistics } from "../statistics/loader.js"
import { attempt, type ThrownError } from "./attempt.js"
import { draftRead } from "./plan/planner.js"
import type { ReadPlan } from "./plan/read-plan.js"
import type { ReadRequest } from "./request.js"
import { type ReadError, runRead } from "./run/run.js"
import type { ReadStats } from "./stats.js"
import type { TableSource } from "./table-source.js"

export { estimateRead, type ReadError, type ReadPlan, runRead }

/** Plans a read, and loads statistics first if they could change the plan. */
export const prepareRead = (source: TableSource, request: ReadRequest): Effect.Effect<ReadPlan, ThrownError> =>
  Effect.flatMap(
    attempt(() => draftRead(source, request)),
    (draft) =>
      draft.wanted === undefined
        ? attempt(() => draft.finish())
        : Effect.flatMap(loadStatistics(source, draft.wanted), (statistics) => attempt(() => draft.finish(statistics))),
  )

/** The exact answer to a request, without empty chunks. */
export const read = (
  source: TableSource,
  request: ReadRequest,
  stats?: ReadStats,
): Stream.Stream<RowChunk, ReadError> =>
  Stream.unwrap(Effect.map(prepareRead(source, request), (plan) => runRead(source, plan, stats)))
