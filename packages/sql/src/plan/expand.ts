import { call } from "#core/expr/call"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { integerLiteral, literal } from "#core/expr/literals"
import { isDeterministic } from "#core/expr/tree"
import { join, numberRows, project, type Rewriting, rename, sharedScan, unionAll } from "./build.js"
import type { Aggregate, Plan, SetOperation, With } from "./plan.js"
import type { CteScan } from "./relation.js"
import { definedColumns, exprsOf, freeColumns, freeCtes, mapInputs, outputOf } from "./traverse.js"

/** Leaves UNION ALL as the only set operation, writes ROLLUP with it, and inlines the CTEs not worth keeping. */
export function expand(plan: Plan, rewriting: Rewriting): Plan {
  const node = mapInputs(plan, (input) => expand(input, rewriting))
  if (node._tag === "With") return placeCte(node)
  if (node._tag === "Aggregate" && node.rollup) return expandRollup(node, rewriting)
  if (node._tag === "SetOperation") return expandSetOperation(node, rewriting)
  return node
}

function placeCte({ cte, definition, input }: With): Plan {
  const uses = freeCtes(input).filter((used) => used === cte).length
  // A plain table is better read twice, each time with that reader's filters. A correlated CTE has no one result.
  if (uses <= 1 || isPlainRead(definition) || freeColumns(definition).length > 0) {
    return replaceScans(input, cte, (scan) => rename(definition, scan.columns))
  }
  const shared = replaceScans(input, cte, ({ name, columns }) => ({
    _tag: "SharedScan",
    cte,
    name,
    columns: columns.map((column, at) => ({ column, value: outputOf(definition)[at]! })),
  }))
  return { _tag: "With", cte, definition, input: shared }
}

const isPlainRead = (plan: Plan): boolean =>
  plan._tag === "Scan" ||
  (plan._tag === "Project" && exprsOf(plan).every((expr) => isDeterministic(expr)) && isPlainRead(plan.input))

function replaceScans(plan: Plan, cte: number, replace: (scan: CteScan) => Plan): Plan {
  if (plan._tag === "CteScan" && plan.cte === cte) return replace(plan)
  if (plan._tag === "Recursion" && plan.cte === cte) return plan
  return mapInputs(plan, (input) => replaceScans(input, cte, replace))
}

function expandRollup(plan: Aggregate, rewriting: Rewriting): Plan {
  const { input, keys, aggregates, rollup = [] } = plan
  const cte = rewriting.nextId()
  const repeatable = isPlainRead(input) || freeColumns(input).length > 0
  const source = repeatable ? input : sharedScan(cte, "rollup", outputOf(input))
  const levels = Array.from({ length: keys.length + 1 }, (_, rolledUp) => {
    const kept = keys.length - rolledUp
    // The total has a constant key, because TiDB gives no total of no rows.
    const grouped = kept > 0 ? keys.slice(0, kept).map((key) => key.value) : [integerLiteral(0n)]
    const levelKeys = grouped.map((key) => rewriting.define(key))
    const levelAggregates = aggregates.map(({ value }) => rewriting.defineAggregate(value))
    const values: Array<Expr> = [
      ...keys.map(({ column }, at) => (at < kept ? levelKeys[at]!.column : literal(null, column.type))),
      ...definedColumns(levelAggregates),
      ...rollup.map((column, at) => literal(at < kept ? 0n : 1n, column.type)),
    ]
    return project(
      { _tag: "Aggregate", input: source, keys: levelKeys, aggregates: levelAggregates },
      values.map((value) => rewriting.define(value)),
    )
  })
  const union = unionAll(levels, outputOf(plan))
  return repeatable ? union : { _tag: "With", cte, definition: input, input: union }
}

function expandSetOperation(plan: SetOperation, rewriting: Rewriting): Plan {
  const { kind, all, inputs, columns } = plan
  if (kind === "union" && all) return plan
  const freshColumns = (): Array<ColumnRef> => columns.map((column) => rewriting.define(column).column)
  const distinct = (input: Plan): Plan => ({
    _tag: "Aggregate",
    input,
    keys: columns.map((column, at) => ({ column, value: outputOf(input)[at]! })),
    aggregates: [],
  })
  if (kind === "union") return distinct(unionAll(inputs, freshColumns()))

  // With ALL, the n-th copy of a row meets only the n-th copy on the other side.
  const side = (input: Plan): Plan => {
    const renamed = rename(input, freshColumns())
    return all ? numberRows(renamed, rewriting, outputOf(renamed)).plan : renamed
  }
  const combined = inputs.reduce((first, second) => {
    const [left, right] = [side(first), side(second)]
    const same = outputOf(left).map((column, at) => call("nulleq", [column, outputOf(right)[at]!]))
    return join(kind === "intersect" ? "semi" : "anti", left, right, same)
  })
  return all ? rename(combined, columns) : distinct(combined)
}
