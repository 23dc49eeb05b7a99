import { Array as Arr } from "effect"
import { Unsupported } from "#core/errors"
import { splitAggregate } from "#core/expr/aggregates"
import { call } from "#core/expr/call"
import type { AggregateCall, ColumnRef, Expr, SortKey } from "#core/expr/expr"
import { printExpr } from "#core/expr/print"
import { exprKey } from "#core/expr/tree"
import {
  filter,
  join,
  mapKeys,
  numberRows,
  passed,
  project,
  type Rewriting,
  select,
  sharedScan,
} from "../plan/build.js"
import type { Aggregate, Join, Plan, SetOperation, Window } from "../plan/plan.js"
import { AggregateList } from "../plan/push-into-reads.js"
import type { Defined, WindowCall } from "../plan/relation.js"
import { mapInputs, outputOf } from "../plan/traverse.js"
import { declareCarriers } from "./declare.js"
import { Hoisting } from "./hoisting.js"
import type { Placement } from "./placement.js"
import { aggregateSql, windowSql } from "./sql/aggregates.js"

const ascending = (expr: Expr): SortKey => ({ expr, descending: false })

/**
 * Rewrites a plan so that DuckDB can run every join and sort. An aggregate or window that it cannot run gets its input
 * sorted, and is then done here in one pass. Nodes may gain columns on the way.
 */
export class Lowering {
  readonly #placement: Placement
  readonly #rewriting: Rewriting
  readonly #done = new WeakSet<Plan>()

  constructor(placement: Placement, rewriting: Rewriting) {
    this.#placement = placement
    this.#rewriting = rewriting
  }

  /** Keeps the columns as they are. */
  exactly(plan: Plan): Plan {
    return select(this.#lower(plan), outputOf(plan))
  }

  #lower(plan: Plan): Plan {
    if (this.#done.has(plan)) return plan
    const lowered = this.#rewrite(plan)
    this.#done.add(lowered)
    return lowered
  }

  #rewrite(plan: Plan): Plan {
    if (plan._tag === "Join" && plan.kind === "inner") {
      const { joined, residual } = this.#innerJoins(plan)
      return filter(joined, residual)
    }
    const byPosition = plan._tag === "SetOperation" || plan._tag === "Recursion"
    if (plan._tag === "Recursion") declareCarriers(plan, this.#placement.sql.carriers)
    const node = mapInputs(plan, (input) => (byPosition ? this.exactly(input) : this.#lower(input)))
    declareCarriers(node, this.#placement.sql.carriers)
    switch (node._tag) {
      case "Filter": {
        const [here, there] = Arr.partition(node.conditions, (c) => this.#placement.sql.truth(c) !== undefined)
        return filter(filter(node.input, there), here)
      }
      case "Sort":
        return this.#sort(node.input, node.keys, node.stable)
      case "Join":
        return this.#outerJoin(node)
      case "Aggregate":
        return this.#groupInDatabase(node) ?? { ...node, input: this.#grouped(node) }
      case "Window":
        return this.#window(node)
      case "SetOperation":
        return this.#union(node)
      default:
        return node
    }
  }

  #hoisting(...inputs: ReadonlyArray<Plan>): Hoisting {
    return new Hoisting(inputs, this.#placement, this.#rewriting)
  }

  #sort(input: Plan, keys: ReadonlyArray<SortKey>, stable = false): Plan {
    if (keys.length === 0) return input
    const hoisting = this.#hoisting(input)
    const sortKeys = mapKeys(keys, (key) => hoisting.key(key)!)
    return { _tag: "Sort", keys: sortKeys, stable, input: hoisting.inputs()[0]! }
  }

  /** What DuckDB cannot test is tested after all the joins, which stay free to be reordered. */
  #innerJoins(plan: Plan): { readonly joined: Plan; readonly residual: ReadonlyArray<Expr> } {
    if (plan._tag !== "Join" || plan.kind !== "inner" || this.#done.has(plan))
      return { joined: this.#lower(plan), residual: [] }
    const sides = [this.#innerJoins(plan.left), this.#innerJoins(plan.right)]
    const hoisting = this.#hoisting(...sides.map((side) => side.joined))
    const tests = plan.conditions.map((condition) => hoisting.condition(condition))
    const [left, right] = hoisting.inputs()
    return {
      joined: join(
        "inner",
        left!,
        right!,
        tests.filter((test) => test !== undefined),
      ),
      residual: [...sides.flatMap((side) => side.residual), ...plan.conditions.filter((_, at) => !tests[at])],
    }
  }

  #outerJoin(plan: Join): Plan {
    const hoisting = this.#hoisting(plan.left, plan.right)
    const conditions = plan.conditions.map((condition) => hoisting.condition(condition))
    const test = plan.test && hoisting.condition(plan.test)
    if (conditions.every((condition) => condition !== undefined) && (test || !plan.test)) {
      const [left, right] = hoisting.inputs()
      return { ...plan, left: left!, right: right!, conditions, test }
    }
    if (plan.kind === "full") {
      const refused = plan.conditions.find((_, at) => !conditions[at])!
      throw new Unsupported({ construct: `the condition ${printExpr(refused)} in a FULL JOIN` })
    }
    return this.#lower(this.#joinByRowNumber(plan))
  }

  /** Finds the partners with an inner join, whose condition can be tested anywhere, and joins them back. */
  #joinByRowNumber(plan: Join): Plan {
    const cte = this.#rewriting.nextId()
    const { plan: definition, row } = numberRows(plan.left, this.#rewriting)
    const left = sharedScan(cte, "numbered rows", outputOf(definition))
    const partnerRow = this.#rewriting.define(row)
    const test = plan.test && this.#rewriting.define(plan.test)
    const partners = project(join("inner", left, plan.right, plan.conditions), [
      partnerRow,
      ...(test ? [test] : outputOf(plan.right).map(passed)),
    ])
    const conditions = [call("eq", [row, partnerRow.column])]
    return { _tag: "With", cte, definition, input: { ...plan, left, right: partners, conditions, test: test?.column } }
  }

  /** A stable sort, so that GROUP_CONCAT sees a group's rows in the order in which they came. */
  #grouped({ input, keys }: Aggregate): Plan {
    return this.#sort(
      input,
      keys.map(({ value }) => ascending(value)),
      true,
    )
  }

  #groupInDatabase(plan: Aggregate): Plan | undefined {
    const { sql } = this.#placement
    const hoisting = this.#hoisting(plan.input)
    const aggregates = new AggregateList(this.#rewriting)
    const add = (aggregate: AggregateCall): ColumnRef | undefined => {
      const args = aggregate.args.map((arg) =>
        aggregate.name === "count" && aggregate.distinct ? hoisting.key(arg)! : hoisting.value(arg)!,
      )
      const column = aggregates.add({ ...aggregate, args })
      sql.carriers.declareAggregate(column, { ...aggregate, args })
      return aggregateSql(column, { ...aggregate, args }, sql) === undefined ? undefined : column
    }
    const results: Array<Defined<Expr>> = []
    for (const { column, value } of plan.aggregates) {
      const parts = value.name === "avg" ? splitAggregate(value) : undefined
      const columns = (parts?.partials ?? [value]).map(add)
      if (!columns.every((part) => part !== undefined)) return undefined
      results.push({ column, value: parts ? parts.finish(columns) : columns[0]! })
    }
    const keys = plan.keys.map(({ column, value }) => {
      const isNative = sql.key(value) !== undefined && sql.valueFor(value, column) !== undefined
      const shown = isNative ? value : hoisting.column(value)!
      const key = this.#rewriting.define(hoisting.key(shown)!)
      sql.carriers.declareComputed(key.column, key.value)
      const first =
        key.value === shown ? key.column : add({ name: "first", args: [shown], distinct: false, type: shown.type })
      results.push({ column, value: first! })
      return key
    })
    const grouped: Plan = { _tag: "Aggregate", input: hoisting.inputs()[0]!, keys, aggregates: aggregates.all }
    return this.#placement.nodeSql(grouped) && project(grouped, results)
  }

  #window(plan: Window): Plan {
    const hoisting = this.#hoisting(plan.input)
    const keys = new Map<string, Expr>()
    // Calls with one window share their keys, and so one sort.
    const key = (expr: Expr): Expr => {
      if (!keys.has(exprKey(expr))) keys.set(exprKey(expr), hoisting.key(expr)!)
      return keys.get(exprKey(expr))!
    }
    const inDatabase = plan.calls.map(({ column, value }): Defined<WindowCall> => {
      const args = value.args.map((arg) => hoisting.value(arg)!)
      const [partitionBy, orderBy] = [value.partitionBy.map(key), mapKeys(value.orderBy, key)]
      return { column, value: { ...value, args, partitionBy, orderBy } }
    })
    const fits = inDatabase.map((call) => windowSql(call, this.#placement.sql) !== undefined)
    const calls = inDatabase.filter((_, at) => fits[at])
    const first: Plan = calls.length > 0 ? { _tag: "Window", input: hoisting.inputs()[0]!, calls } : plan.input
    const bySort = Arr.groupBy(
      plan.calls.filter((_, at) => !fits[at]),
      ({ value }) => JSON.stringify(windowOrder(value).map((key) => [exprKey(key.expr), key.descending])),
    )
    return Object.values(bySort).reduce<Plan>(
      (input, calls) => ({ _tag: "Window", input: this.#sort(input, windowOrder(calls[0].value), true), calls }),
      first,
    )
  }

  /** Brings each input's columns into the forms of the union's. */
  #union(plan: SetOperation): Plan {
    const { sql } = this.#placement
    const inputs = plan.inputs.map((input) => {
      const columns = plan.columns.map((target, at) => {
        const column = this.#rewriting.column(target.name, target.type)
        sql.carriers.declare(column, sql.carriers.of(target) !== "BLOB")
        return { column, value: outputOf(input)[at]! }
      })
      return columns.every(({ column, value }) => sql.valueFor(value, column)) ? input : project(input, columns)
    })
    return { ...plan, inputs }
  }
}

const windowOrder = (call: WindowCall): Array<SortKey> => [...call.partitionBy.map(ascending), ...call.orderBy]
