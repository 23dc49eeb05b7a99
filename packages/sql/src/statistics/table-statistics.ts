import { physicalIds, type TableInfo } from "#core/model/table"
import { type Interval, type Intervals, isPoint } from "../read/ranges/intervals.js"
import type { Histogram } from "./histogram.js"

export type HistogramName = `${"column" | "index"}:${number}`

/** What TiDB's statistics say of a table. Any of it may be missing or out of date. */
export interface TableStatistics {
  /** By the id of the table, and of each partition. */
  readonly rows: ReadonlyMap<number, number>
  /** Whether ANALYZE has seen the table. */
  readonly analyzed: boolean
  /** Those that were asked for and exist. */
  readonly histograms: ReadonlyMap<HistogramName, Histogram>
}

/** The rows in some of a table's partitions. A count of 0 is no evidence: it is what TiDB notes for a new table. */
export function rowsIn(
  { rows, analyzed }: TableStatistics,
  table: TableInfo,
  ids: ReadonlyArray<number>,
): number | undefined {
  const counted = ids.reduce((sum, id) => sum + (rows.get(id) ?? 0), 0)
  if (counted > 0 || ids.length === 0) return counted
  const whole = rows.get(table.id) ?? 0
  return whole > 0 || analyzed ? (whole * ids.length) / physicalIds(table).length : undefined
}

function guessedShareOfOne(interval: Interval): number {
  if (isPoint(interval)) return 1 / 1000
  // The edges before and after all values are a flag byte alone.
  const bounds = [interval.low, interval.high].filter(({ key }) => key.length > 1).length
  return [1, 1 / 3, 1 / 40][bounds]!
}

/** The share of rows with a value in the intervals, when nothing is known of the column. */
export const guessedShare = (intervals: Intervals): number =>
  Math.min(
    1,
    intervals.reduce((sum, interval) => sum + guessedShareOfOne(interval), 0),
  )
