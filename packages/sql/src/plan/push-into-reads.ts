import { splitAggregate } from "#core/expr/aggregates"
import type { AggregateCall, ColumnRef, Expr, SortKey } from "#core/expr/expr"
import { exprKey, isDeterministic } from "#core/expr/tree"
import { inliner, isWorthInlining, mapAggregate, mapKeys, mapValues, passed, project, type Rewriting } from "./build.js"
import type { Aggregate, Limit, Plan, Read } from "./plan.js"
import type { Defined } from "./relation.js"
import { definedColumns, exprsOf, mapInputs, outputIds, outputOf, usesOnly } from "./traverse.js"

/** A read keeps its top rows in memory; a longer list is left to a sort that can spill. */
const MAX_TOP_ROWS = 100_000n

/** Hands aggregates, TopN and limits to the reads beneath them, but for the aggregates in `keptHere`. */
export function pushIntoReads(plan: Plan, keptHere: ReadonlySet<Plan>, rewriting: Rewriting): Plan {
  const node = mapInputs(plan, (input) => pushIntoReads(input, keptHere, rewriting))
  if (node._tag === "Aggregate" && !keptHere.has(plan)) return pushAggregate(node, rewriting) ?? node
  if (node._tag === "Limit") return pushLimit(node)
  return node
}

export const isDeterministicNode = (plan: Plan): boolean => exprsOf(plan).every((expr) => isDeterministic(expr))

/** The read beneath any number of projections, with a way to write their columns in its terms. */
export function readBeneath(plan: Plan): { read: Read; inline: (expr: Expr) => Expr } | undefined {
  if (plan._tag === "Scan") {
    const isOpen = plan.limit === undefined && plan.order === undefined && plan.aggregate === undefined
    return isOpen ? { read: plan, inline: (expr) => expr } : undefined
  }
  const below = plan._tag === "Project" && isDeterministicNode(plan) ? readBeneath(plan.input) : undefined
  if (!below || plan._tag !== "Project") return undefined
  const columns = mapValues(plan.columns, below.inline)
  const fits = columns.every(({ value }, at) => isWorthInlining(plan.columns[at]!.value, value))
  return fits ? { read: below.read, inline: inliner(columns) } : undefined
}

/** Collects aggregates under new columns, each distinct call once. */
export class AggregateList {
  readonly #byCall = new Map<string, Defined<AggregateCall>>()
  readonly #rewriting: Rewriting

  constructor(rewriting: Rewriting) {
    this.#rewriting = rewriting
  }

  get all(): Array<Defined<AggregateCall>> {
    return [...this.#byCall.values()]
  }

  add(call: AggregateCall): ColumnRef {
    const orderBy = call.orderBy?.map(({ expr, descending }) => [exprKey(expr), descending])
    const key = JSON.stringify({ ...call, args: call.args.map(exprKey), orderBy })
    const defined = this.#byCall.get(key) ?? this.#rewriting.defineAggregate(call)
    this.#byCall.set(key, defined)
    return defined.column
  }
}

/** The read gives partial results, so that it needs no memory for groups; a second Aggregate merges them. */
function pushAggregate(plan: Aggregate, rewriting: Rewriting): Plan | undefined {
  const below = isDeterministicNode(plan) ? readBeneath(plan.input) : undefined
  if (!below || plan.keys.length + plan.aggregates.length === 0) return undefined
  const [partials, merges] = [new AggregateList(rewriting), new AggregateList(rewriting)]
  const results: Array<Defined<Expr>> = []
  for (const { column, value } of plan.aggregates) {
    const parts = splitAggregate(mapAggregate(value, below.inline))
    if (!parts) return undefined
    const merged = parts.merge(parts.partials.map((partial) => partials.add(countingRows(partial, below.read))))
    results.push({ column, value: parts.finish(merged.map((merge) => merges.add(merge))) })
  }
  const keys = plan.keys.map(({ value }) => rewriting.define(below.inline(value)))
  const aggregate = { keys, aggregates: partials.all, partial: true }
  const merging: Aggregate = {
    _tag: "Aggregate",
    input: { ...below.read, aggregate, output: undefined },
    keys: plan.keys.map(({ column }, at) => ({ column, value: keys[at]!.column })),
    aggregates: merges.all,
  }
  return project(merging, [...definedColumns(plan.keys).map(passed), ...results])
}

/** Counting a NOT NULL column is counting rows, which the store then does once for all such columns. */
function countingRows(call: AggregateCall, { columns }: Read): AggregateCall {
  const isPresent = (arg: Expr): boolean =>
    arg._tag === "Column" && columns.some(({ column }) => column.id === arg.id && !column.type.nullable)
  return call.name === "count" && call.args.every(isPresent) ? { ...call, args: [] } : call
}

function pushLimit(plan: Limit): Plan {
  const { input } = plan
  if (input._tag === "Project") return { ...input, input: pushLimit({ ...plan, input: input.input }) }
  const rows = plan.count + plan.offset
  if (input._tag !== "Sort") return { ...plan, input: limited(input, [], rows) }
  if (rows > MAX_TOP_ROWS || !isDeterministicNode(input)) return plan
  const top = limited(input.input, input.keys, rows)
  return { ...plan, input: readBeneath(input.input) ? top : { ...input, input: top } }
}

/** A plan that still gives the first `rows` in `order`, and perhaps few others. */
export function limited(plan: Plan, order: ReadonlyArray<SortKey>, rows: bigint | undefined): Plan {
  switch (plan._tag) {
    case "Scan":
      return readBeneath(plan) ? { ...plan, limit: rows, ...(order.length > 0 && { order }) } : plan
    case "Project":
      if (!isDeterministicNode(plan)) return plan
      return { ...plan, input: limited(plan.input, mapKeys(order, inliner(plan.columns)), rows) }
    case "Join": {
      const keepsLeftRows = plan.kind === "left" || plan.kind === "mark" || plan.kind === "single"
      if (!keepsLeftRows || !order.every((key) => usesOnly(key.expr, outputIds(plan.left)))) return plan
      return { ...plan, left: limited(plan.left, order, rows) }
    }
    case "SetOperation": {
      const inputs = plan.inputs.map((input) => {
        const inline = inliner(plan.columns.map((column, at) => ({ column, value: outputOf(input)[at]! })))
        return limited(input, mapKeys(order, inline), rows)
      })
      return { ...plan, inputs }
    }
    default:
      return plan
  }
}
