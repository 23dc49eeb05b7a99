import { Unsupported } from "#core/errors"
import { aggregate } from "#core/expr/aggregates"
import { call, castAs } from "#core/expr/call"
import type { AggregateCall, ColumnRef, Expr } from "#core/expr/expr"
import { booleanLiteral, integerLiteral } from "#core/expr/literals"
import { exprKey, isDeterministic, sameExpr, transform } from "#core/expr/tree"
import { isTruthValue } from "#core/expr/truth-values"
import { makeType } from "#core/types/types"
import type { Defined, Relation } from "../plan/relation.js"
import type { Expression } from "../syntax/ast.js"
import { type Binder, invalid, markedAs, orNull } from "./context.js"
import { determinedColumns } from "./dependence.js"
import type { Clause } from "./expressions.js"
import { unwrap } from "./fields.js"
import type { Scope, ScopeColumn } from "./scope.js"

function aggregateKey({ name, args, distinct, orderBy, separator }: AggregateCall): string {
  const order = orderBy?.map(({ expr, descending }) => [exprKey(expr), descending])
  return JSON.stringify([name, args.map(exprKey), distinct, order, separator])
}

/** Collects the keys and aggregates of one SELECT, and rewrites expressions over its rows to be over its groups. */
export class Grouping {
  private readonly keys: ReadonlyArray<Defined<Expr>>
  private readonly rolledUp: ReadonlyArray<ColumnRef> | undefined
  private readonly aggregates = new Map<string, Defined<AggregateCall>>()
  private readonly inputs: ReadonlyMap<number, ScopeColumn>
  private determined: Set<number> | undefined

  constructor(
    private readonly binder: Binder,
    private readonly input: Relation,
    private readonly scope: Scope,
    keys: ReadonlyArray<Expr>,
    rollup: boolean,
  ) {
    const distinct = keys.filter((key, index) => keys.findIndex((other) => sameExpr(key, other)) === index)
    if (rollup && (distinct.length < keys.length || keys.some((key) => key._tag === "Literal"))) {
      throw new Unsupported({ construct: "WITH ROLLUP over a constant or repeated key" })
    }
    this.keys = distinct.map((value) => {
      const column = binder.columnFor(value._tag === "Column" ? value.name : "key", value)
      return { column: rollup ? orNull(column) : column, value }
    })
    const flag = makeType("bigint", { nullable: false })
    this.rolledUp = rollup ? this.keys.map(() => binder.column("rolled up", flag)) : undefined
    this.inputs = new Map(scope.columns.map((column) => [column.ref.id, column]))
  }

  /** The column that holds an aggregate's result. Equal aggregates share one. */
  add(value: AggregateCall): ColumnRef {
    const key = value.args.every(isDeterministic) ? aggregateKey(value) : String(this.aggregates.size)
    if (!this.aggregates.has(key)) this.aggregates.set(key, { column: resultColumn(this.binder, value), value })
    return this.aggregates.get(key)!.column
  }

  /** With `checked`, a column whose value a group does not fix is an error, as under ONLY_FULL_GROUP_BY. */
  lift(expr: Expr, checked: boolean): Expr {
    return transform(expr, (node) => {
      if (node._tag === "Literal") return node
      const key = this.keys.find(({ value }) => sameExpr(value, node))
      if (key !== undefined) return key.column
      const column = node._tag === "Column" ? this.inputs.get(node.id) : undefined
      return column && this.anyValue(column, checked)
    })
  }

  /** GROUPING(a, b): a bit for each key that is rolled up in the row, the last lowest. */
  groupingBits(args: ReadonlyArray<Expr>): Expr {
    const { rolledUp } = this
    if (rolledUp === undefined || args.length === 0) throw invalid("GROUPING needs GROUP BY ... WITH ROLLUP, and a key")
    return args.reduce((bits, arg, position) => {
      const flag = rolledUp[this.keys.findIndex(({ value, column }) => sameExpr(value, arg) || sameExpr(column, arg))]
      if (flag === undefined) throw invalid(`Argument #${position + 1} of GROUPING is not in GROUP BY`)
      return call("bitor", [call("leftshift", [bits, integerLiteral(1n)]), flag])
    }, integerLiteral(0n))
  }

  over(input: Relation): Relation {
    const aggregates = [...this.aggregates.values()]
    // HAVING SUM(a) may fold away, yet the query must still give one row.
    if (aggregates.length + this.keys.length === 0) {
      const value = aggregate("count", [])
      aggregates.push({ column: resultColumn(this.binder, value), value })
    }
    return { _tag: "Aggregate", input, keys: this.keys, aggregates, ...(this.rolledUp && { rollup: this.rolledUp }) }
  }

  private anyValue({ ref, table }: ScopeColumn, checked: boolean): ColumnRef {
    if (checked && this.binder.facts.onlyFullGroupBy && table.keys !== undefined) {
      this.determined ??= determinedColumns(
        this.input,
        this.scope,
        this.keys.map(({ value }) => value),
      )
      if (!this.determined.has(ref.id)) {
        const advice = "Add it to GROUP BY, or wrap it in an aggregate or ANY_VALUE (sql_mode has ONLY_FULL_GROUP_BY)"
        throw invalid(`Column '${table.name}.${ref.name}' may differ within a group. ${advice}`)
      }
    }
    return this.add(aggregate("first", [ref]))
  }
}

const GIVE_AN_ARGUMENT: ReadonlyArray<string> = [
  "min",
  "max",
  "first",
  "lag",
  "lead",
  "first_value",
  "last_value",
  "nth_value",
]

/** A column for the result of an aggregate or window function. Text yields to other collations as its argument does. */
export function resultColumn(
  binder: Binder,
  { name, args, type }: Pick<AggregateCall, "name" | "args" | "type">,
): ColumnRef {
  const first = args[0]
  const inherits = first !== undefined && first.type.collation === type.collation && name !== "group_concat"
  const column = inherits && first._tag === "Column" ? binder.columnFor(name, first) : binder.column(name, type)
  const isTruth = GIVE_AN_ARGUMENT.includes(name) && args.length < 3 && isTruthValue(first!)
  return markedAs(isTruth, { ...column, form: undefined, type })
}

/** The arguments of a group's aggregate. TiDB takes the MIN or MAX of a computed FLOAT as a DOUBLE, with all its digits. */
export const asTidbPicks = (name: string, args: ReadonlyArray<Expr>): ReadonlyArray<Expr> =>
  args.map((arg) =>
    /^(min|max)$/i.test(name) && arg._tag === "Call" && arg.type.name === "float" ? castAs(arg, { to: "double" }) : arg,
  )

/**
 * In the select list of a ROLLUP, TiDB decides IS NULL and IFNULL of a NOT NULL column by the column's definition,
 * although the column is NULL in the rows of the totals.
 */
export function trustingNotNull(clause: Clause, tables: Scope): Clause {
  const intercept = (node: Expression): Expr | undefined => {
    const test =
      node.kind === "function" ? node.name : node.kind === "predicate" && node.predicate === "IS NULL" ? "isnull" : ""
    const subject =
      (test === "isnull" || test === "ifnull") && "args" in node && node.args[0] ? unwrap(node.args[0]) : undefined
    if (subject?.kind !== "column" || tables.find(subject)?.type.nullable !== false) return clause.intercept?.(node)
    return test === "isnull" ? booleanLiteral(false) : clause.column(subject)
  }
  return { ...clause, intercept }
}
