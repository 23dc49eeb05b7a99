import type { AggregateCall, ColumnRef, Expr, SortKey } from "#core/expr/expr"
import type { ColumnType } from "#core/types/column-type"
import type { TableSource } from "../read/table-source.js"

/**
 * What a query means, with every name resolved and every expression typed. SQL and the builder both produce it.
 * Each column is defined by exactly one node, under an id that is unique in the query. Aggregates, window functions
 * and subqueries are nodes that define columns, so an `Expr` never holds one. The order of a Sort survives only
 * Project, Filter and Limit.
 */
export type Relation =
  | Scan
  | FileScan
  | Values
  | Filter
  | Project
  | Join
  | Apply
  | Aggregate
  | Window
  | Sort
  | Limit
  | SetOperation
  | With
  | Recursion
  | CteScan

export interface Defined<A> {
  readonly column: ColumnRef
  readonly value: A
}

/** `value` is TiDB's id of the table's column, or -1 for `_tidb_rowid`. */
export interface Scan {
  readonly _tag: "Scan"
  readonly source: TableSource
  readonly columns: ReadonlyArray<Defined<number>>
}

/** `value` is the column's name in the file. */
export interface FileScan {
  readonly _tag: "FileScan"
  readonly path: string
  readonly format: "parquet" | "csv" | "json"
  readonly columns: ReadonlyArray<Defined<string>>
}

/** Constant rows. A SELECT without FROM reads one row of no columns. */
export interface Values {
  readonly _tag: "Values"
  readonly columns: ReadonlyArray<ColumnRef>
  readonly rows: ReadonlyArray<ReadonlyArray<Expr>>
}

export interface Filter<Input = Relation> {
  readonly _tag: "Filter"
  readonly input: Input
  readonly conditions: ReadonlyArray<Expr>
}

/** Gives exactly `columns`, in the input's row order. One that is passed through keeps its id. */
export interface Project<Input = Relation> {
  readonly _tag: "Project"
  readonly input: Input
  readonly columns: ReadonlyArray<Defined<Expr>>
}

/** A RIGHT JOIN is a left join with its sides swapped. */
export interface Join<Input = Relation> {
  readonly _tag: "Join"
  readonly kind: "inner" | "left" | "full"
  readonly left: Input
  readonly right: Input
  readonly conditions: ReadonlyArray<Expr>
}

/**
 * Adds columns that hold a subquery's result for each input row; the subquery may use the input's columns.
 * "scalar" gives its one row. "exists" gives 0 or 1. "any" gives the three-valued OR of `condition` over its rows,
 * which is IN and ANY; NOT IN and ALL negate it.
 */
export interface Apply<Input = Relation> {
  readonly _tag: "Apply"
  readonly kind: "scalar" | "exists" | "any"
  readonly input: Input
  readonly subquery: Input
  readonly condition?: Expr
  readonly columns: ReadonlyArray<ColumnRef>
}

/** Gives the keys, then the aggregates. DISTINCT is an Aggregate with keys only. */
export interface Aggregate<Input = Relation> {
  readonly _tag: "Aggregate"
  readonly input: Input
  readonly keys: ReadonlyArray<Defined<Expr>>
  readonly aggregates: ReadonlyArray<Defined<AggregateCall>>
  /** WITH ROLLUP: for each key, a column that is 1 in the rows where it is rolled up and else 0. */
  readonly rollup?: ReadonlyArray<ColumnRef>
}

export type FrameBound =
  | { readonly kind: "unbounded preceding" | "current row" | "unbounded following" }
  | { readonly kind: "preceding" | "following"; readonly offset: Expr; readonly unit?: string }

export interface WindowCall {
  readonly name: string
  readonly args: ReadonlyArray<Expr>
  readonly type: ColumnType
  readonly partitionBy: ReadonlyArray<Expr>
  readonly orderBy: ReadonlyArray<SortKey>
  readonly frame?: { readonly unit: "rows" | "range"; readonly start: FrameBound; readonly end: FrameBound }
}

/** Adds a column for each call. */
export interface Window<Input = Relation> {
  readonly _tag: "Window"
  readonly input: Input
  readonly calls: ReadonlyArray<Defined<WindowCall>>
}

export interface Sort<Input = Relation> {
  readonly _tag: "Sort"
  readonly input: Input
  readonly keys: ReadonlyArray<SortKey>
}

export interface Limit<Input = Relation> {
  readonly _tag: "Limit"
  readonly input: Input
  readonly count: bigint
  readonly offset: bigint
}

/** The inputs' columns match `columns` by position, and are already cast to their types. */
export interface SetOperation<Input = Relation> {
  readonly _tag: "SetOperation"
  readonly kind: "union" | "intersect" | "except"
  readonly all: boolean
  readonly inputs: ReadonlyArray<Input>
  readonly columns: ReadonlyArray<ColumnRef>
}

/** Makes `definition` readable in `input`, by CteScans with the same `cte`. */
export interface With<Input = Relation> {
  readonly _tag: "With"
  readonly cte: number
  readonly definition: Input
  readonly input: Input
}

/** In `step`, a CteScan with the same `cte` reads the rows of the round before. */
export interface Recursion<Input = Relation> {
  readonly _tag: "Recursion"
  readonly cte: number
  readonly all: boolean
  readonly seed: Input
  readonly step: Input
  readonly columns: ReadonlyArray<ColumnRef>
}

export interface CteScan {
  readonly _tag: "CteScan"
  readonly cte: number
  readonly name: string
  readonly columns: ReadonlyArray<ColumnRef>
}
