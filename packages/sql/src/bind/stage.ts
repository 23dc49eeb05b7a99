import { condition } from "#core/expr/call"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { conjuncts } from "#core/expr/tree"
import type { Apply, Relation } from "../plan/relation.js"
import { outputOf } from "../plan/traverse.js"
import { beyondLimit, limits } from "../syntax/limits.js"

export type PendingApply = Omit<Apply, "_tag" | "input">

/** Columns that the expressions of a clause need, to be added beneath it once its input is known. */
export class Stage {
  private readonly steps: Array<(input: Relation) => Relation> = []
  private readonly ids = new Set<number>()

  apply(pending: PendingApply): void {
    this.add(pending.columns, (input) => ({ _tag: "Apply", input, ...pending }))
  }

  /** Evaluates `value` once for each row, however often `column` is used. */
  compute(column: ColumnRef, value: Expr): void {
    this.add([column], (input) => {
      const passed = outputOf(input).map((kept) => ({ column: kept, value: kept }))
      return { _tag: "Project", input, columns: [...passed, { column, value }] }
    })
  }

  defines(column: ColumnRef): boolean {
    return this.ids.has(column.id)
  }

  over(input: Relation): Relation {
    return this.steps.reduce((relation, step) => step(relation), input)
  }

  private add(columns: ReadonlyArray<ColumnRef>, step: (input: Relation) => Relation): void {
    if (this.steps.push(step) > limits.subqueries) throw beyondLimit("subqueries in one clause", limits.subqueries)
    for (const { id } of columns) this.ids.add(id)
  }
}

export function conditionsOf(expr: Expr): Array<Expr> {
  return conjuncts(condition(expr)).map((term) => condition(term))
}

export function filtered(input: Relation, conditions: ReadonlyArray<Expr>): Relation {
  return conditions.length === 0 ? input : { _tag: "Filter", input, conditions }
}
