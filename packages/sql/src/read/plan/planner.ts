import { call } from "#core/expr/call"
import type { Expr } from "#core/expr/expr"
import { hasMembers } from "#core/types/types"
import { type HistogramName, rowsIn, type TableStatistics } from "../../statistics/table-statistics.js"
import type { ReadRequest } from "../request.js"
import type { PlanningSource } from "../table-source.js"
import { assemble, type Frame } from "./assemble.js"
import { ColumnScope } from "./column-scope.js"
import { cheapestPath, histogramFor } from "./cost.js"
import { accessPaths, type Path } from "./paths.js"
import { placeSteps } from "./placement.js"
import type { ReadPlan } from "./read-plan.js"
import { physicalIdsToRead } from "./targets.js"
import { type Work, workOf } from "./work.js"

/** A request whose paths are known, but not yet weighed. */
export interface Draft {
  /** The histograms that would help to choose, or undefined if there is no choice that statistics could change. */
  readonly wanted: ReadonlyArray<HistogramName> | undefined
  finish(statistics?: TableStatistics): ReadPlan
}

/** For a lone MIN or MAX of a column: the work of finding the first value in its order. */
function firstValueWork(work: Work): Work | undefined {
  const [only, other] = work.aggregate?.aggregates ?? []
  if (only === undefined || other !== undefined || work.aggregate!.keys.length > 0) return undefined
  const { name, args } = only.value
  const [column] = args
  if ((name !== "min" && name !== "max") || column?._tag !== "Column") return undefined
  // These are compared by name but stored by number, and wall times fall back when clocks do.
  if (hasMembers(column.type) || column.type.name === "timestamp") return undefined
  const isSet: ReadonlyArray<Expr> = column.type.nullable ? [call("not", [call("isnull", [column])])] : []
  return {
    filters: [...work.filters, ...isSet],
    aggregate: undefined,
    order: [{ expr: column, descending: name === "max" }],
    limit: 1n,
    output: [column],
    keyOrder: false,
  }
}

/** Aggregates the one row that `first` gives. */
function aggregatingFirst(first: ReadPlan, { source, scope }: Frame, work: Work, firstWork: Work): ReadPlan {
  const scanned = firstWork.output.filter((expr) => expr._tag === "Column")
  const site = { stores: [], settings: source.settings, scope, scanned, generated: [], ordering: "none" } as const
  const { local } = placeSteps({ ...work, filters: [] }, site)
  const fields = work.output.map((expr) => ({ name: expr._tag === "Column" ? expr.name : "", type: expr.type }))
  return {
    ...first,
    local: [...first.local, ...local],
    fields,
    outputTypes: fields.map(({ type }) => type),
    estimatedRows: 1,
    aggregatesInStore: true,
  }
}

/** Finds the partitions and paths. It throws `InvalidQuery` and `Unsupported`, as does `finish`. */
export function draftRead(source: PlanningSource, request: ReadRequest): Draft {
  const table = source.table.info
  const scope = new ColumnScope(table, request.columns, request.environment)
  const work = workOf(request, scope)
  const physicalIds = physicalIdsToRead(source, work, scope)

  const firstWork = source.settings.pushdown && source.settings.aggregatePushdown ? firstValueWork(work) : undefined
  const firstPaths = firstWork === undefined ? [] : accessPaths(source, firstWork, scope)
  const findsFirst = (path: Path) => path.direction !== undefined && path.residual.length === 0
  const byFirst = firstWork !== undefined && firstPaths.some(findsFirst) ? firstWork : undefined
  const paths = byFirst === undefined ? accessPaths(source, work, scope) : firstPaths.filter(findsFirst)

  const hasChoice =
    physicalIds.length > 0 && paths.length > 1 && !paths.some((path) => path.unique && path.ranges.length <= 1)
  const wanted = hasChoice ? paths.flatMap((path) => histogramFor(table, path) ?? []) : []
  return {
    wanted: wanted.length > 0 ? wanted : undefined,
    finish(statistics) {
      const rows = statistics && rowsIn(statistics, table, physicalIds)
      const frame = { source, scope, physicalIds, hasStatistics: rows !== undefined }
      const estimate = cheapestPath(table, paths, byFirst ?? work, statistics, rows)
      const plan = assemble(frame, byFirst ?? work, estimate)
      return byFirst === undefined ? plan : aggregatingFirst(plan, frame, work, byFirst)
    },
  }
}

/** Plans a read from the schema and, if given, statistics. It needs no cluster. */
export const planRead = (source: PlanningSource, request: ReadRequest, statistics?: TableStatistics): ReadPlan =>
  draftRead(source, request).finish(statistics)
