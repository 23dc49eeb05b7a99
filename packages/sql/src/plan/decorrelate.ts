import { isDeterministic } from "#core/expr/tree"
import {
  inliner,
  join,
  mapValues,
  numberRows,
  passed,
  project,
  type Rewriting,
  rename,
  select,
  sharedScan,
} from "./build.js"
import { Lateral, orEmpty } from "./lateral.js"
import type { Apply, Join, Plan } from "./plan.js"
import { groupByCorrelation, type Pulled, pullUp } from "./pull-up.js"
import { exprsOf, freeColumns, idsOf, mapInputs, outputOf } from "./traverse.js"

/**
 * Turns every subquery into a join. Afterwards no node depends on a row of another, so each can run wherever its
 * expressions can be evaluated. Outer subqueries go first, which leaves inner ones correlated only to their own input.
 */
export function decorrelate(plan: Plan, rewriting: Rewriting): Plan {
  return mapInputs(plan._tag === "Apply" ? asJoin(plan, rewriting) : plan, (input) => decorrelate(input, rewriting))
}

function asJoin(apply: Apply, rewriting: Rewriting): Plan {
  const subquery =
    apply.kind === "scalar"
      ? rename(apply.subquery, apply.columns)
      : apply.kind === "exists"
        ? withoutColumns(apply.subquery)
        : apply.subquery
  const outerColumns = freeColumns(subquery)
  const outer = idsOf(outerColumns)
  const joinedTo = (left: Plan, { plan, conditions }: Pulled): Join =>
    apply.kind === "scalar"
      ? join("single", left, plan, conditions)
      : { ...join("mark", left, plan, conditions), mark: apply.columns[0]!, test: apply.condition }

  const grouped = apply.kind === "scalar" && outer.size > 0 && joinGroups(apply.input, subquery, outer, rewriting)
  if (grouped) return grouped
  const pulled = pullUp(subquery, outer, rewriting)
  if (pulled) return select(joinedTo(apply.input, pulled), outputOf(apply))

  const cte = rewriting.nextId()
  const { plan: definition, row } = numberRows(apply.input, rewriting)
  const lateral = new Lateral(sharedScan(cte, "outer rows", [...outerColumns, row]), row, rewriting).detached(subquery)
  const outerRows = sharedScan(cte, "outer rows", outputOf(definition))
  const joined = joinedTo(outerRows, { plan: lateral.plan, conditions: [lateral.sameRow] })
  return { _tag: "With", cte, definition, input: select(joined, outputOf(apply)) }
}

/** Drops the steps that cannot change whether there is a row. */
function withoutColumns(plan: Plan): Plan {
  const keepsFirstRow = plan._tag === "Limit" && plan.offset === 0n && plan.count > 0n
  return plan._tag === "Project" || plan._tag === "Sort" || keepsFirstRow
    ? withoutColumns(plan.input)
    : select(plan, [])
}

/** A subquery that aggregates the rows equal to the outer one is a left join with the groups. */
function joinGroups(input: Plan, subquery: Plan, outer: Set<number>, rewriting: Rewriting): Plan | undefined {
  let columns = mapValues(outputOf(subquery).map(passed), inliner([]))
  let node = subquery
  while (node._tag === "Project" && exprsOf(node).every((expr) => isDeterministic(expr))) {
    columns = mapValues(columns, inliner(node.columns))
    node = node.input
  }
  if (node._tag !== "Aggregate" || node.keys.length > 0) return undefined
  const aggregates = node.aggregates.map(({ value }) => rewriting.defineAggregate(value))
  const groups = groupByCorrelation({ ...node, aggregates }, outer, rewriting)
  if (!groups) return undefined
  const results = node.aggregates.map(({ column }, at) => ({ column, value: orEmpty(aggregates[at]!, rewriting) }))
  return project(join("left", input, groups.plan, groups.conditions), [
    ...outputOf(input).map(passed),
    ...mapValues(columns, inliner(results)),
  ])
}
