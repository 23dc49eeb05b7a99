import type { Call, ColumnRef, Expr } from "#core/expr/expr"
import { canFail, columnsOf, isDeterministic } from "#core/expr/tree"
import { makeType } from "#core/types/types"
import { extend, inliner, passed, type Rewriting } from "../plan/build.js"
import type { Plan } from "../plan/plan.js"
import type { Defined } from "../plan/relation.js"
import { outputIds, usesOnly } from "../plan/traverse.js"
import type { Placement } from "./placement.js"
import { branchesOf } from "./sql/carriers.js"
import { COMPARISONS } from "./sql/expressions.js"

/** Bytes that order as the argument does. It is no SQL function: only a whole column of a Project may be one. */
const SORT_KEY = "sort_key"

const SORT_KEY_TYPE = makeType("longtext", { charset: "binary" })

export const isSortKey = (expr: Expr): expr is Call => expr._tag === "Call" && expr.name === SORT_KEY

/** Makes a node's expressions fit for DuckDB, by turning the parts that are not into columns computed beforehand. */
export class Hoisting {
  readonly #inputs: ReadonlyArray<Plan>
  readonly #placement: Placement
  readonly #rewriting: Rewriting
  readonly #hoisted: Array<{ readonly side: number; readonly defined: Defined<Expr> }> = []

  constructor(inputs: ReadonlyArray<Plan>, placement: Placement, rewriting: Rewriting) {
    this.#inputs = inputs
    this.#placement = placement
    this.#rewriting = rewriting
  }

  /** The inputs, with the columns that the expressions now need. */
  inputs(): Array<Plan> {
    return this.#inputs.map((input, at) =>
      this.#hoisted
        .filter(({ side }) => side === at)
        .reduce((plan, { defined }) => this.#compute(plan, defined), input),
    )
  }

  /** Runs `attempt`, and forgets what it hoisted if it gives nothing. */
  tentatively<A>(attempt: () => A | undefined): A | undefined {
    const before = this.#hoisted.length
    const result = attempt()
    if (result === undefined) this.#hoisted.length = before
    return result
  }

  /** Fails only for an expression over several inputs. A `guarded` one is not evaluated for every row. */
  value(expr: Expr, guarded = false): Expr | undefined {
    const { sql } = this.#placement
    if (sql.value(expr) !== undefined) return expr
    const rebuilt = (call: Call, map: (arg: Expr) => Expr | undefined): Expr | undefined =>
      this.tentatively(() => {
        const args = call.args.map(map)
        const candidate = args.every((arg) => arg !== undefined) ? { ...call, args } : undefined
        return candidate && sql.value(candidate) !== undefined ? candidate : undefined
      })
    const isLazy = expr._tag === "Call" && (expr.name === "and" || expr.name === "or" || branchesOf(expr) !== undefined)
    const inParts = expr._tag === "Call" ? rebuilt(expr, (arg) => this.value(arg, guarded || isLazy)) : undefined
    const whole = inParts ?? (guarded && canFail(expr) ? undefined : this.column(expr))
    if (whole || expr._tag !== "Call" || !COMPARISONS[expr.name] || expr.args[0]!.type.name === "json") return whole
    return rebuilt({ ...expr, collation: "binary" }, (arg) =>
      guarded && canFail(arg) ? undefined : this.#sortKey(arg, expr.collation),
    )
  }

  condition(expr: Expr): Expr | undefined {
    return this.tentatively(() => {
      const value = this.value(expr)
      return value && this.#placement.sql.truth(value) !== undefined ? value : undefined
    })
  }

  /** The expression itself where DuckDB can order by it, and else its sort key. */
  key(expr: Expr): Expr | undefined {
    const itself = this.tentatively(() => {
      const value = this.value(expr)
      return value && this.#placement.sql.key(value) !== undefined ? value : undefined
    })
    return itself ?? this.#sortKey(expr, expr.type.collation)
  }

  /** The whole expression as a column. */
  column(expr: Expr): ColumnRef | undefined {
    if (expr._tag === "Column") return expr
    if (this.#inputs.length > 1 && !isDeterministic(expr)) return undefined
    return this.#hoist(expr)
  }

  #sortKey(expr: Expr, collation: string | undefined): ColumnRef | undefined {
    // RAND() as a key gets one value per row, which joins could not promise.
    if (this.#inputs.length > 1 && !isDeterministic(expr)) return undefined
    return this.#hoist({ _tag: "Call", name: SORT_KEY, args: [expr], type: SORT_KEY_TYPE, collation })
  }

  #hoist(value: Expr): ColumnRef | undefined {
    const isOn = (side: number, { id }: ColumnRef): boolean =>
      outputIds(this.#inputs[side]!).has(id) ||
      this.#hoisted.some((earlier) => earlier.side === side && earlier.defined.column.id === id)
    const side = this.#inputs.findIndex((_, at) => columnsOf(value).every((column) => isOn(at, column)))
    if (side < 0) return undefined
    const column = this.#rewriting.column(isSortKey(value) ? "sort key" : "computed", value.type)
    this.#placement.sql.carriers.declareComputed(column, value)
    this.#hoisted.push({ side, defined: { column, value } })
    return column
  }

  /** Computing a column before its table is staged saves taking joined rows out of DuckDB and putting them back. */
  #compute(plan: Plan, defined: Defined<Expr>): Plan {
    return this.#sink(plan, defined) ?? extend(plan, [defined])
  }

  #sink(plan: Plan, defined: Defined<Expr>): Plan | undefined {
    const { column, value } = defined
    const computed = isSortKey(value) ? value.args[0]! : value
    // Further down, it sees rows that the query would have dropped.
    if (!isDeterministic(computed) || canFail(computed)) return undefined
    if (!this.#placement.inDatabase(plan)) return extend(plan, [defined])
    if (plan._tag === "Filter" || plan._tag === "KeySource") {
      const input = this.#sink(plan.input, defined)
      return input && { ...plan, input }
    }
    if (plan._tag === "Project") {
      const input = this.#sink(plan.input, { column, value: inliner(plan.columns)(value) })
      return input && { ...plan, input, columns: [...plan.columns, passed(column)] }
    }
    if (plan._tag !== "Join") return undefined
    const keepsNull = isSortKey(value) && value.args[0]!._tag === "Column"
    if (usesOnly(value, outputIds(plan.left)) && (plan.kind !== "full" || keepsNull)) {
      const left = this.#sink(plan.left, defined)
      return left && { ...plan, left }
    }
    const canGoRight = usesOnly(value, outputIds(plan.right)) && (plan.kind === "inner" || keepsNull)
    const right = canGoRight ? this.#sink(plan.right, defined) : undefined
    return right && { ...plan, right }
  }
}
