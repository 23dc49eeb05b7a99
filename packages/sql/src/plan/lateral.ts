import { Unsupported } from "#core/errors"
import { compileAggregate } from "#core/expr/aggregates"
import { call } from "#core/expr/call"
import type { AggregateCall, ColumnRef, Expr } from "#core/expr/expr"
import { integerLiteral, literal } from "#core/expr/literals"
import { filter, join, numberRows, passed, project, type Rewriting, select, unionAll } from "./build.js"
import type { Aggregate, Limit, Plan } from "./plan.js"
import type { Defined } from "./relation.js"
import { definedColumns, freeColumns, idsOf, outputOf } from "./traverse.js"

/** What an aggregate's column must hold where a left join found no group: its value over no rows. */
export function orEmpty({ column, value }: Defined<AggregateCall>, rewriting: Rewriting): Expr {
  const empty = compileAggregate(value, rewriting.environment, () => () => null)().result()
  const joined = { ...column, type: { ...column.type, nullable: true } }
  return empty === null ? joined : call("ifnull", [joined, literal(empty, value.type)])
}

/**
 * Rewrites any subquery so that it gives its rows for all outer rows at once. `domain` gives the number of each outer
 * row, `row`, and the outer columns that the subquery uses. Every step carries those along and stays within one `row`.
 */
export class Lateral {
  readonly #domain: Plan
  readonly #carried: ReadonlySet<number>
  readonly #row: ColumnRef
  readonly #rewriting: Rewriting

  constructor(domain: Plan, row: ColumnRef, rewriting: Rewriting) {
    this.#domain = domain
    this.#carried = idsOf(outputOf(domain))
    this.#row = row
    this.#rewriting = rewriting
  }

  /** The subquery without the carried columns, and the condition that joins it to the outer row again. */
  detached(subquery: Plan): { readonly plan: Plan; readonly sameRow: Expr } {
    const row = this.#rewriting.define(this.#row)
    return {
      plan: project(this.#rewrite(subquery), [...this.#own(outputOf(subquery).map(passed)), row]),
      sameRow: call("eq", [this.#row, row.column]),
    }
  }

  #own<A>(columns: ReadonlyArray<Defined<A>>): Array<Defined<A>> {
    return columns.filter(({ column }) => !this.#carried.has(column.id))
  }

  #isCorrelated(plan: Plan): boolean {
    return freeColumns(plan).some((column) => this.#carried.has(column.id))
  }

  #carrying(input: Plan, columns: ReadonlyArray<Defined<Expr>>): Plan {
    return project(input, [...this.#own(columns), ...outputOf(this.#domain).map(passed)])
  }

  #rewrite(plan: Plan): Plan {
    if (!this.#isCorrelated(plan)) return join("inner", this.#domain, plan, [])
    switch (plan._tag) {
      case "Filter":
      case "Apply":
      case "With":
        return { ...plan, input: this.#rewrite(plan.input) }
      case "Project":
        return this.#carrying(this.#rewrite(plan.input), plan.columns)
      case "Sort":
        return this.#rewrite(plan.input)
      case "Limit":
        return this.#limit(plan)
      case "Aggregate":
        return this.#aggregate(plan)
      case "Window": {
        const calls = plan.calls.map(({ column, value }) => ({
          column,
          value: { ...value, partitionBy: [this.#row, ...value.partitionBy] },
        }))
        return { ...plan, input: this.#rewrite(plan.input), calls }
      }
      case "Join": {
        if (plan.kind === "full") throw new Unsupported({ construct: "a FULL JOIN in a correlated subquery" })
        if (!this.#isCorrelated(plan.right)) return { ...plan, left: this.#rewrite(plan.left) }
        if (plan.kind === "inner" && !this.#isCorrelated(plan.left))
          return { ...plan, right: this.#rewrite(plan.right) }
        const right = this.detached(plan.right)
        const conditions = [right.sameRow, ...plan.conditions]
        return { ...plan, left: this.#rewrite(plan.left), right: right.plan, conditions }
      }
      case "SetOperation": {
        const row = this.#rewriting.column("row", this.#row.type)
        const inputs = plan.inputs.map((input) =>
          project(
            this.#rewrite(input),
            [...outputOf(input), this.#row].map((column) => this.#rewriting.define(column)),
          ),
        )
        const combined: Plan = { ...plan, inputs, columns: [...plan.columns, row] }
        return join("inner", this.#domain, combined, [call("eq", [this.#row, row])])
      }
      case "Values": {
        const rows = plan.rows.map((row) =>
          this.#carrying(
            this.#domain,
            row.map((value) => this.#rewriting.define(value)),
          ),
        )
        return unionAll(rows, [...plan.columns, ...outputOf(this.#domain)])
      }
      default:
        throw new Unsupported({ construct: "a recursive CTE that uses a column of an outer query" })
    }
  }

  #limit(plan: Limit): Plan {
    const { input, count, offset } = plan
    if (input._tag === "Project") return this.#rewrite({ ...input, input: { ...plan, input: input.input } })
    const order = input._tag === "Sort" ? input.keys : []
    const ranked = numberRows(this.#rewrite(input), this.#rewriting, [this.#row], order)
    const last = offset + count < 2n ** 62n ? [call("le", [ranked.row, integerLiteral(offset + count)])] : []
    const kept = filter(ranked.plan, [call("gt", [ranked.row, integerLiteral(offset)]), ...last])
    return select(kept, outputOf(ranked.plan.input))
  }

  #aggregate(plan: Aggregate): Plan {
    const row = this.#rewriting.define(this.#row)
    const keys = plan.keys.map(({ value }) => this.#rewriting.define(value))
    const aggregates = plan.aggregates.map(({ value }) => this.#rewriting.defineAggregate(value))
    const groups: Plan = { _tag: "Aggregate", input: this.#rewrite(plan.input), keys: [row, ...keys], aggregates }
    const values = [...definedColumns(keys), ...aggregates.map((aggregate) => orEmpty(aggregate, this.#rewriting))]
    return this.#carrying(
      join(keys.length === 0 ? "left" : "inner", this.#domain, groups, [call("eq", [this.#row, row.column])]),
      outputOf(plan).map((column, at) => ({ column, value: values[at]! })),
    )
  }
}
