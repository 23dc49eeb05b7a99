import { Unsupported } from "#core/errors"
import { columnsOf } from "#core/expr/tree"
import type { Relation } from "../plan/relation.js"
import { freeColumns, outputIds } from "../plan/traverse.js"
import { type PendingApply, Stage } from "./stage.js"

/** The inputs of an outer join. A subquery in its ON cannot wait until after the join, so one of them answers it. */
export class JoinSides {
  private readonly leftStage = new Stage()
  private readonly rightStage = new Stage()

  constructor(
    private readonly left: Relation,
    private readonly right: Relation,
  ) {}

  apply(pending: PendingApply): void {
    const used = [...freeColumns(pending.subquery), ...(pending.condition ? columnsOf(pending.condition) : [])]
    const uses = (input: Relation, stage: Stage) =>
      used.some((column) => outputIds(input).has(column.id) || stage.defines(column))
    if (!uses(this.left, this.leftStage)) this.rightStage.apply(pending)
    else if (!uses(this.right, this.rightStage)) this.leftStage.apply(pending)
    else throw new Unsupported({ construct: "a subquery that uses both sides of an outer join in its ON clause" })
  }

  inputs(): { readonly left: Relation; readonly right: Relation } {
    return { left: this.leftStage.over(this.left), right: this.rightStage.over(this.right) }
  }
}
