import type { AggregateCall, ColumnRef, Expr } from "#core/expr/expr"
import { columnsOf } from "#core/expr/tree"
import type { Plan } from "./plan.js"
import type { Defined, WindowCall } from "./relation.js"

export const definedColumns = (list: ReadonlyArray<Defined<unknown>>): Array<ColumnRef> => list.map((d) => d.column)

export const idsOf = (columns: ReadonlyArray<ColumnRef>): Set<number> => new Set(columns.map((column) => column.id))

/** The distinct columns of a list that may be too long to spread into arguments. */
export function columnsIn(exprs: ReadonlyArray<Expr>): Array<ColumnRef> {
  const found = new Map<number, ColumnRef>()
  for (const expr of exprs) for (const column of columnsOf(expr)) found.set(column.id, column)
  return [...found.values()]
}

export const usesOnly = (expr: Expr, ids: ReadonlySet<number>): boolean => columnsOf(expr).every((c) => ids.has(c.id))

export const usesAny = (expr: Expr, ids: ReadonlySet<number>): boolean => columnsOf(expr).some((c) => ids.has(c.id))

/** Plans never change, so what is derived from one is worked out once. */
export function memoized<A>(derive: (plan: Plan) => A): (plan: Plan) => A {
  const known = new WeakMap<Plan, A>()
  return (plan) => {
    if (!known.has(plan)) known.set(plan, derive(plan))
    return known.get(plan) as A
  }
}

/** The columns that a plan gives, in order. */
export const outputOf: (plan: Plan) => ReadonlyArray<ColumnRef> = memoized((plan): ReadonlyArray<ColumnRef> => {
  switch (plan._tag) {
    case "Scan":
      return (
        plan.output ??
        definedColumns(plan.aggregate ? [...plan.aggregate.keys, ...plan.aggregate.aggregates] : plan.columns)
      )
    case "FileScan":
    case "Project":
    case "SharedScan":
      return definedColumns(plan.columns)
    case "Values":
    case "SetOperation":
    case "Recursion":
    case "CteScan":
      return plan.columns
    case "Join":
      if (plan.kind === "semi" || plan.kind === "anti") return outputOf(plan.left)
      return [...outputOf(plan.left), ...(plan.mark ? [plan.mark] : outputOf(plan.right))]
    case "Apply":
      return [...outputOf(plan.input), ...plan.columns]
    case "Aggregate":
      return [...definedColumns([...plan.keys, ...plan.aggregates]), ...(plan.rollup ?? [])]
    case "Window":
      return [...outputOf(plan.input), ...definedColumns(plan.calls)]
    default:
      return outputOf(plan.input)
  }
})

export const outputIds: (plan: Plan) => Set<number> = memoized((plan) => idsOf(outputOf(plan)))

export function inputsOf(plan: Plan): Array<Plan> {
  const inputs: Array<Plan> = []
  mapInputs(plan, (input) => {
    inputs.push(input)
    return input
  })
  return inputs
}

export function mapInputs(plan: Plan, map: (input: Plan) => Plan): Plan {
  switch (plan._tag) {
    case "Scan":
    case "FileScan":
    case "Values":
    case "SharedScan":
    case "CteScan":
      return plan
    case "Join":
      return { ...plan, left: map(plan.left), right: map(plan.right) }
    case "Apply":
      return { ...plan, input: map(plan.input), subquery: map(plan.subquery) }
    case "SetOperation":
      return { ...plan, inputs: plan.inputs.map((input) => map(input)) }
    case "With":
      return { ...plan, definition: map(plan.definition), input: map(plan.input) }
    case "Recursion":
      return { ...plan, seed: map(plan.seed), step: map(plan.step) }
    default:
      return { ...plan, input: map(plan.input) }
  }
}

export function withInputs(plan: Plan, inputs: ReadonlyArray<Plan>): Plan {
  let next = 0
  return mapInputs(plan, () => inputs[next++]!)
}

/** Every node, parents first. */
export function* nodesOf(plan: Plan): Generator<Plan> {
  const pending = [plan]
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    yield node
    pending.push(...inputsOf(node).reverse())
  }
}

const aggregateExprs = (call: AggregateCall): Array<Expr> => [
  ...call.args,
  ...(call.orderBy ?? []).map((key) => key.expr),
]

export const windowExprs = (call: WindowCall): Array<Expr> => [
  ...call.args,
  ...call.partitionBy,
  ...call.orderBy.map((key) => key.expr),
]

/** The expressions that a node evaluates on the rows of its inputs. */
export function exprsOf(plan: Plan): ReadonlyArray<Expr> {
  switch (plan._tag) {
    case "Values":
      return plan.rows.flat()
    case "Filter":
      return plan.conditions
    case "Project":
      return plan.columns.map((column) => column.value)
    case "Join":
      return plan.test ? [...plan.conditions, plan.test] : plan.conditions
    case "Apply":
      return plan.condition ? [plan.condition] : []
    case "Aggregate":
      return [...plan.keys.map((key) => key.value), ...plan.aggregates.flatMap((a) => aggregateExprs(a.value))]
    case "Window":
      return plan.calls.flatMap((call) => windowExprs(call.value))
    case "Sort":
      return plan.keys.map((key) => key.expr)
    case "KeySource":
      return plan.keys
    default:
      return []
  }
}

/** The columns that a subquery takes from the queries around it. */
export const freeColumns: (plan: Plan) => ReadonlyArray<ColumnRef> = memoized((plan): ReadonlyArray<ColumnRef> => {
  const unbound = (exprs: ReadonlyArray<Expr>, scope: ReadonlyArray<Plan>): Array<ColumnRef> =>
    columnsIn(exprs).filter((column) => !scope.some((input) => outputIds(input).has(column.id)))
  const inputs = inputsOf(plan)
  const below =
    plan._tag === "Apply"
      ? [...freeColumns(plan.input), ...unbound(freeColumns(plan.subquery), [plan.input])]
      : inputs.flatMap((input) => freeColumns(input))
  return columnsIn([...below, ...unbound(exprsOf(plan), inputs)])
})

/** The CTEs that a plan reads but does not define. */
export const freeCtes: (plan: Plan) => ReadonlyArray<number> = memoized((plan): ReadonlyArray<number> => {
  if (plan._tag === "CteScan" || plan._tag === "SharedScan") return [plan.cte]
  const below = inputsOf(plan).flatMap((input) => freeCtes(input))
  return plan._tag === "With" || plan._tag === "Recursion" ? below.filter((cte) => cte !== plan.cte) : below
})
