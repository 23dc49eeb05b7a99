import type { Environment } from "#core/expr/environment"
import type { AggregateCall, ColumnRef, Expr, SortKey } from "#core/expr/expr"
import { columnFor } from "#core/expr/literals"
import { callCount, substitute } from "#core/expr/tree"
import type { ColumnType } from "#core/types/column-type"
import { makeType } from "#core/types/types"
import { withinOperations } from "../syntax/limits.js"
import type { Join, Plan, SharedScan, Window } from "./plan.js"
import type { Defined } from "./relation.js"
import { nodesOf, outputOf } from "./traverse.js"

/** What rewrites of one query share: the statement's environment, and ids that the query does not use yet. */
export class Rewriting {
  readonly environment: Environment
  #lastId = 0

  constructor(plan: Plan, environment: Environment) {
    this.environment = environment
    for (const node of nodesOf(plan)) {
      if ("cte" in node) this.#lastId = Math.max(this.#lastId, node.cte)
      for (const column of outputOf(node)) this.#lastId = Math.max(this.#lastId, column.id)
    }
  }

  nextId(): number {
    return ++this.#lastId
  }

  /** New columns are nullable, since an outer join may come to lie above them. */
  column(name: string, type: ColumnType): ColumnRef {
    return { _tag: "Column", id: this.nextId(), name, type: { ...type, nullable: true } }
  }

  define<A extends Expr>(value: A): Defined<A> {
    const id = this.nextId()
    const column = columnFor(id, value._tag === "Column" ? value.name : `#${id}`, value)
    return { column: { ...column, type: { ...column.type, nullable: true } }, value }
  }

  defineAggregate(value: AggregateCall): Defined<AggregateCall> {
    return { column: this.column(`${value.name}#${this.#lastId + 1}`, value.type), value }
  }
}

export const passed = (column: ColumnRef): Defined<ColumnRef> => ({ column, value: column })

export const isPassed = ({ column, value }: Defined<Expr>): boolean => value._tag === "Column" && value.id === column.id

export const project = (input: Plan, columns: ReadonlyArray<Defined<Expr>>): Plan => ({
  _tag: "Project",
  input,
  columns,
})

export const select = (input: Plan, columns: ReadonlyArray<ColumnRef>): Plan => project(input, columns.map(passed))

export const extend = (input: Plan, columns: ReadonlyArray<Defined<Expr>>): Plan =>
  columns.length === 0 ? input : project(input, [...outputOf(input).map(passed), ...columns])

/** Gives the input's columns as `columns`, by position. */
export const rename = (input: Plan, columns: ReadonlyArray<ColumnRef>): Plan =>
  project(
    input,
    columns.map((column, at) => ({ column, value: outputOf(input)[at]! })),
  )

export const filter = (input: Plan, conditions: ReadonlyArray<Expr>): Plan =>
  conditions.length === 0 ? input : { _tag: "Filter", input, conditions }

export const join = (kind: Join["kind"], left: Plan, right: Plan, conditions: ReadonlyArray<Expr>): Join => ({
  _tag: "Join",
  kind,
  left,
  right,
  conditions,
})

export const unionAll = (inputs: ReadonlyArray<Plan>, columns: ReadonlyArray<ColumnRef>): Plan => ({
  _tag: "SetOperation",
  kind: "union",
  all: true,
  inputs,
  columns,
})

export const sharedScan = (cte: number, name: string, columns: ReadonlyArray<ColumnRef>): SharedScan => ({
  _tag: "SharedScan",
  cte,
  name,
  columns: columns.map(passed),
})

/** Adds ROW_NUMBER() as the last column. */
export function numberRows(
  input: Plan,
  rewriting: Rewriting,
  partitionBy: ReadonlyArray<Expr> = [],
  orderBy: ReadonlyArray<SortKey> = [],
): { readonly plan: Window; readonly row: ColumnRef } {
  const row = rewriting.column("row", makeType("bigint"))
  const value = { name: "row_number", args: [], type: row.type, partitionBy, orderBy }
  return { plan: { _tag: "Window", input, calls: [{ column: row, value }] }, row }
}

/** Gives a function that writes an expression in terms of what the defined columns were computed from. */
export function inliner(definitions: ReadonlyArray<Defined<Expr>>): (expr: Expr) => Expr {
  const values = new Map(definitions.map(({ column, value }) => [column.id, value]))
  return (expr) => withinOperations(substitute(expr, (column) => values.get(column.id)))
}

/** Inlining a column that is used twice doubles it, so a deep stack of views could grow an expression without bound. */
const MAX_ADDED_CALLS = 2000

export const isWorthInlining = (written: Expr, inlined: Expr): boolean =>
  callCount(inlined) - callCount(written) < MAX_ADDED_CALLS

export const mapKeys = (keys: ReadonlyArray<SortKey>, map: (expr: Expr) => Expr): Array<SortKey> =>
  keys.map((key) => ({ ...key, expr: map(key.expr) }))

export const mapValues = <A, B>(list: ReadonlyArray<Defined<A>>, map: (value: A) => B): Array<Defined<B>> =>
  list.map(({ column, value }) => ({ column, value: map(value) }))

export const mapAggregate = (call: AggregateCall, map: (expr: Expr) => Expr): AggregateCall => ({
  ...call,
  args: call.args.map((arg) => map(arg)),
  ...(call.orderBy && { orderBy: mapKeys(call.orderBy, map) }),
})
