import type { Call, Expr } from "#core/expr/expr"
import { columnsOf, isDeterministic } from "#core/expr/tree"
import { classOf } from "#core/expr/typing"
import { filter, inliner, project, type Rewriting } from "./build.js"
import type { Aggregate, Plan } from "./plan.js"
import type { Defined } from "./relation.js"
import { columnsIn, exprsOf, freeColumns, usesAny, usesOnly } from "./traverse.js"

/** A subquery as a plan that stands alone, and the conditions that pick an outer row's part of it. */
export interface Pulled {
  readonly plan: Plan
  readonly conditions: ReadonlyArray<Expr>
}

/** Lifts every use of the `outer` columns to the top of a subquery, if they are all in conditions that can move. */
export function pullUp(plan: Plan, outer: Set<number>, rewriting: Rewriting): Pulled | undefined {
  const isCorrelated = (node: Plan): boolean => freeColumns(node).some((column) => outer.has(column.id))
  if (!isCorrelated(plan)) return { plan, conditions: [] }
  const below = (input: Plan): Pulled | undefined => pullUp(input, outer, rewriting)
  const own = exprsOf(plan).filter((expr) => !usesAny(expr, outer))
  const correlated = exprsOf(plan).filter((expr) => usesAny(expr, outer))

  if (plan._tag === "Filter") {
    const input = below(plan.input)
    return input && { plan: filter(input.plan, own), conditions: [...input.conditions, ...correlated] }
  }
  if (plan._tag === "Join" && plan.kind === "inner") {
    const [left, right] = [below(plan.left), below(plan.right)]
    if (!left || !right) return undefined
    return {
      plan: { ...plan, left: left.plan, right: right.plan, conditions: own },
      conditions: [...left.conditions, ...right.conditions, ...correlated],
    }
  }
  if (correlated.length > 0) return undefined
  switch (plan._tag) {
    case "Join": {
      const left = plan.kind === "full" || isCorrelated(plan.right) ? undefined : below(plan.left)
      return left && { ...left, plan: { ...plan, left: left.plan } }
    }
    case "Apply": {
      const input = isCorrelated(plan.subquery) ? undefined : below(plan.input)
      return input && { ...input, plan: { ...plan, input: input.plan } }
    }
    case "Sort":
      return below(plan.input)
    case "Project": {
      const input = below(plan.input)
      if (!input || !own.every((expr) => isDeterministic(expr))) return undefined
      const inner = columnsIn(input.conditions).filter((column) => !outer.has(column.id))
      const exposed = inner.map((column) => rewriting.define(column))
      const renamed = inliner(exposed.map(({ column, value }) => ({ column: value, value: column })))
      return { plan: project(input.plan, [...plan.columns, ...exposed]), conditions: input.conditions.map(renamed) }
    }
    case "Aggregate":
      return plan.keys.length > 0 ? groupByCorrelation(plan, outer, rewriting) : undefined
    default:
      return undefined
  }
}

/** Turns "aggregate the rows where inner = outer" into "group by inner, and keep the groups where it equals outer". */
export function groupByCorrelation(plan: Aggregate, outer: Set<number>, rewriting: Rewriting): Pulled | undefined {
  const input = exprsOf(plan).some((expr) => usesAny(expr, outer)) ? undefined : pullUp(plan.input, outer, rewriting)
  if (!input) return undefined
  const keys: Array<Defined<Expr>> = [...plan.keys]
  const conditions: Array<Expr> = []
  for (const condition of input.conditions) {
    if (condition._tag !== "Call" || condition.name !== "eq" || !isDeterministic(condition)) return undefined
    const at = condition.args.findIndex((arg) => columnsOf(arg).length > 0 && !usesAny(arg, outer))
    if (at < 0 || !usesOnly(condition.args[1 - at]!, outer) || !groupsAsCompared(condition, at)) return undefined
    const key = rewriting.define(condition.args[at]!)
    keys.push(key)
    conditions.push({ ...condition, args: condition.args.with(at, key.column) })
  }
  return { plan: { ...plan, input: input.plan, keys }, conditions }
}

/** Whether the values that a comparison finds equal are those that grouping by its argument puts together. */
function groupsAsCompared(comparison: Call, argument: number): boolean {
  const { type } = comparison.args[argument]!
  return classOf(type) !== "string" || type.collation === comparison.collation
}
