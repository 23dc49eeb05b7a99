import type { ColumnRef, Expr, SortKey } from "#core/expr/expr"
import type { Grouping } from "../read/request.js"
import type * as R from "./relation.js"

/**
 * A `Relation` on its way to being run: the same nodes, and a few that only rewrites make.
 * Rewrites may define one id in several branches, but never twice among the inputs of one node.
 */
export type Plan =
  | Read
  | R.FileScan
  | R.Values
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
  | SharedScan
  | Recursion
  | R.CteScan
  | KeySource

export type Filter = R.Filter<Plan>
export type Project = R.Project<Plan>
export type Apply = R.Apply<Plan>
export type Aggregate = R.Aggregate<Plan>
export type Window = R.Window<Plan>
export type Limit = R.Limit<Plan>
export type SetOperation = R.SetOperation<Plan>
export type With = R.With<Plan>
export type Recursion = R.Recursion<Plan>

export interface Sort extends R.Sort<Plan> {
  /** Rows with equal keys stay in the input's order. */
  readonly stable?: boolean
}

/** A scan with the work that has been handed to it, as in a `ReadRequest`. */
export interface Read extends R.Scan {
  readonly filters?: ReadonlyArray<Expr>
  readonly aggregate?: Grouping
  readonly order?: ReadonlyArray<SortKey>
  readonly limit?: bigint
  readonly output?: ReadonlyArray<ColumnRef>
  readonly keyFilters?: ReadonlyArray<KeyFilter>
}

/** Rows whose `column` is not among the values of `key` in a KeySource will find no partner, and may be left out. */
export interface KeyFilter {
  readonly column: ColumnRef
  readonly source: number
  readonly key: ColumnRef
  /** The size of the table, if it is known. */
  readonly tableRows: number | undefined
}

/** The small side of a join. It is read first and kept, so that its keys can narrow other reads. */
export interface KeySource {
  readonly _tag: "KeySource"
  readonly id: number
  readonly keys: ReadonlyArray<ColumnRef>
  readonly input: Plan
}

/**
 * Beyond SQL's joins, those that stand for subqueries. "semi" and "anti" give the left rows with and without a partner,
 * "mark" adds a column that says which, and "single" is a left join that fails on a second partner.
 */
export interface Join {
  readonly _tag: "Join"
  readonly kind: R.Join["kind"] | "semi" | "anti" | "mark" | "single"
  readonly left: Plan
  readonly right: Plan
  readonly conditions: ReadonlyArray<Expr>
  readonly mark?: ColumnRef
  /** Makes `mark` the three-valued OR of this over the partners. */
  readonly test?: Expr
}

/** Reads the result of a With. `value` is the column of the definition. */
export interface SharedScan {
  readonly _tag: "SharedScan"
  readonly cte: number
  readonly name: string
  readonly columns: ReadonlyArray<R.Defined<ColumnRef>>
}
