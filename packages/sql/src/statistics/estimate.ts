import { Effect } from "effect"
import type { Expr } from "#core/expr/expr"
import { attempt } from "../read/attempt.js"
import { ColumnScope } from "../read/plan/column-scope.js"
import { GUESSED_PASS_RATE, GUESSED_ROWS } from "../read/plan/cost.js"
import { physicalIdsToRead } from "../read/plan/targets.js"
import { type Work, workOf } from "../read/plan/work.js"
import { keyRanges } from "../read/ranges/key-ranges.js"
import type { ReadRequest } from "../read/request.js"
import type { TableSource } from "../read/table-source.js"
import { shareOfRanges } from "./histogram.js"
import { type LoadedStatistics, loadStatistics } from "./loader.js"
import { guessedShare, type HistogramName, rowsIn } from "./table-statistics.js"

export interface RowEstimate {
  readonly rows: number
  /** False when the table has no statistics, so that `rows` starts from a guess at its size. */
  readonly known: boolean
}

/** Takes the columns to be independent of each other. */
function shareOfFilters(work: Work, scope: ColumnScope, statistics: LoadedStatistics): number {
  const counted = new Set<Expr>()
  let share = 1
  for (const column of scope.columnsIn(work.filters)) {
    const found = keyRanges(work.filters, [{ column: scope.referenceTo(column) }], scope.environment)
    if (found.used.size === 0) continue
    const histogram = statistics.histograms.get(`column:${column.id}`)
    share *= histogram === undefined ? guessedShare(found.intervals[0]!) : shareOfRanges(histogram, found.ranges)
    for (const filter of found.used) counted.add(filter)
  }
  return share * GUESSED_PASS_RATE ** (work.filters.length - counted.size)
}

function groupsAmong(rows: number, work: Work, scope: ColumnScope, statistics: LoadedStatistics): number {
  if (work.aggregate === undefined) return rows
  const columns = scope.columnsIn(work.aggregate.keys.map(({ value }) => value))
  if (columns.length === 0) return 1
  const valuesOf = ({ id, type }: (typeof columns)[number]) =>
    statistics.distinct(`column:${id}`) ?? (type.name === "enum" ? type.members.length : rows)
  return Math.min(
    rows,
    columns.reduce((product, column) => product * valuesOf(column), 1),
  )
}

/** How many rows a read will give, by the table's statistics. */
export const estimateRead = (source: TableSource, request: ReadRequest): Effect.Effect<RowEstimate> =>
  Effect.gen(function* () {
    const table = source.table.info
    const scope = yield* attempt(() => new ColumnScope(table, request.columns, request.environment))
    const work = workOf(request, scope)
    const wanted = scope.columnsIn(work.filters).map(({ id }): HistogramName => `column:${id}`)
    const statistics = yield* loadStatistics(source, wanted)
    return yield* attempt(() => {
      const total = rowsIn(statistics, table, physicalIdsToRead(source, work, scope))
      const matches = (total ?? GUESSED_ROWS) * shareOfFilters(work, scope, statistics)
      const rows = Math.min(
        groupsAmong(matches, work, scope, statistics),
        Number(work.limit ?? Number.POSITIVE_INFINITY),
      )
      return { rows: Math.ceil(rows), known: total !== undefined }
    })
  }).pipe(Effect.orElseSucceed(() => ({ rows: GUESSED_ROWS, known: false })))
