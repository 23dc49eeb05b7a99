import type { ColumnInfo, TableInfo } from "#core/model/table"
import { isStringType } from "#core/types/types"
import { type Histogram, shareOfRanges } from "../../statistics/histogram.js"
import { guessedShare, type HistogramName, type TableStatistics } from "../../statistics/table-statistics.js"
import { entryParts, type Path } from "./paths.js"
import type { Work } from "./work.js"

/** Taken for the size of a table that has not been analyzed, whose row count may be far behind. */
export const GUESSED_ROWS = 10_000
/** The share of rows that is taken to pass a filter about which nothing is known. */
export const GUESSED_PASS_RATE = 0.5

// Costs are in units of one narrow key that a store steps over.
const BYTES_PER_UNIT = 100
const SEEK_COST = 4
/** A row fetched through an index is a seek, and its handle crosses the network twice. */
const LOOKUP_COST = 10

export function widthOf({ type }: Pick<ColumnInfo, "type">): number {
  if (type.name === "json" || type.name === "vector" || type.name.endsWith("text")) return 200
  return isStringType(type) ? Math.min(Math.max(type.length / 2, 8), 200) : 8
}

const readingCost = (columns: ReadonlyArray<ColumnInfo>): number =>
  1 + columns.reduce((bytes, column) => bytes + widthOf(column), 0) / BYTES_PER_UNIT

/** The histogram over a path's keys, if the path narrows them. */
export function histogramFor(table: TableInfo, path: Path): HistogramName | undefined {
  if (path.found.used.size === 0 || path.unique) return undefined
  if (path.index !== undefined) return `index:${path.index.id}`
  if (table.handle._tag === "Common") return `index:${table.handle.index.id}`
  return table.handle._tag === "Integer" ? `column:${table.handle.column.id}` : undefined
}

export interface Estimate {
  readonly path: Path
  /** The keys of the path that will be read. */
  readonly keys: number
  /** The rows that pass all filters. */
  readonly matches: number
}

function keysInRanges(path: Path, rows: number, histogram: Histogram | undefined): number {
  if (path.ranges.length === 0) return 0
  if (path.unique) return path.ranges.length
  if (path.found.used.size === 0) return rows
  const share =
    histogram === undefined
      ? path.found.intervals.reduce((product, intervals) => product * guessedShare(intervals), 1)
      : shareOfRanges(histogram, path.found.ranges)
  // Without a histogram, ranges that came from an OR over several columns leave no trace in the intervals.
  const bound = histogram === undefined && path.found.fixedColumns > 0 ? path.ranges.length / 1000 : 1
  return Math.max(1, rows * Math.min(share, bound, 1))
}

/** The cheapest path. `rows` counts those of the partitions to read, if statistics tell. */
export function cheapestPath(
  table: TableInfo,
  paths: ReadonlyArray<Path>,
  work: Work,
  statistics: TableStatistics | undefined,
  rows: number | undefined,
): Estimate {
  const total = statistics?.analyzed === true && rows !== undefined ? rows : Math.max(rows ?? 0, GUESSED_ROWS)
  const inRanges = paths.map((path) => {
    const name = histogramFor(table, path)
    return keysInRanges(path, total, name === undefined ? undefined : statistics?.histograms.get(name))
  })
  const matches = Math.min(...paths.map((path, at) => inRanges[at]! * GUESSED_PASS_RATE ** path.residual.length))
  const rowCost = readingCost(table.columns)

  const costed = paths.map((path, at) => {
    const inOrder = work.order.length === 0 || path.direction !== undefined
    const stopsEarly = work.limit !== undefined && work.aggregate === undefined && inOrder
    const keys = inRanges[at]! * (stopsEarly ? Math.min(1, Number(work.limit) / Math.max(matches, 1)) : 1)
    const entryCost = path.index && readingCost(entryParts(table, path.index).map(({ column }) => column))
    const keyCost = (entryCost ?? rowCost) + (path.covering ? 0 : rowCost + LOOKUP_COST)
    const sortCost = inOrder || work.aggregate !== undefined ? 0 : matches
    return { path, keys, matches, cost: keys * keyCost + path.ranges.length * SEEK_COST + sortCost }
  })
  return costed.reduce((best, next) => (next.cost < best.cost ? next : best))
}
