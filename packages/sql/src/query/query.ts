import { aggregate, asOf, groupBy, inKeyOrder, limit, orderBy, partition, select, useIndex, where } from "./clauses.js"
import type { Query as Described } from "./description.js"
import { chunkPages, pages } from "./pages.js"
import { arrow, chunks, count, explain, first, rows, toArray, withSnapshot } from "./results.js"

export type { Moment } from "./description.js"
export type { ChunkPage, PageOptions, RowPage } from "./pages.js"
export type { QueryError, RunOptions } from "./start.js"

/** An immutable description of a read. It gives rows of type `Row`, which are decoded from `Cells`. */
export type Query<Row, Cells = Row> = Described<Row, Cells>

/** The type of a query's rows. */
export type RowOf<Q> = Q extends Described<infer Row, unknown> ? Row : never

/** Builds queries on a `Table` with `pipe`, and runs them. Each run takes its own snapshot unless it is given one. */
export const Query = {
  where,
  select,
  groupBy,
  aggregate,
  orderBy,
  limit,
  partition,
  useIndex,
  asOf,
  inKeyOrder,
  chunks,
  rows,
  toArray,
  first,
  count,
  arrow,
  pages,
  chunkPages,
  explain,
  withSnapshot,
} as const
