import { Effect, Stream } from "effect"
import { type Field, RowChunk } from "#core/chunk/row-chunk"
import type { Value } from "#core/values/value"
import type { ReadFigures } from "../read/stats.js"
import type { SqlError } from "./errors.js"

/** What a statement cost in reads of user tables. */
export type StatementStats = Pick<ReadFigures, "requests" | "keysScanned" | "rowsReceived">

/** The outcome of one statement. A write or DDL is complete by the time that it exists; a query has not started. */
export interface Result {
  /** Empty for a statement that gives no rows. */
  readonly columns: ReadonlyArray<Field>
  /** The rows. Run it while the statement's scope is open. */
  readonly chunks: Stream.Stream<RowChunk, SqlError>
  /** Complete once `chunks` has ended. */
  readonly stats: Effect.Effect<StatementStats>
  /** For INSERT, REPLACE, UPDATE and DELETE. */
  readonly affectedRows?: number
}

export const statsOf = (figures: StatementStats): Effect.Effect<StatementStats> =>
  Effect.sync(() => ({
    requests: figures.requests,
    keysScanned: figures.keysScanned,
    rowsReceived: figures.rowsReceived,
  }))

export const noRows: Result = {
  columns: [],
  chunks: Stream.empty,
  stats: statsOf({ requests: 0, keysScanned: 0, rowsReceived: 0 }),
}

export function rowsResult(columns: ReadonlyArray<Field>, rows: ReadonlyArray<ReadonlyArray<Value>>): Result {
  return {
    ...noRows,
    columns,
    chunks: rows.length === 0 ? Stream.empty : Stream.make(RowChunk.fromRows(columns, rows)),
  }
}
