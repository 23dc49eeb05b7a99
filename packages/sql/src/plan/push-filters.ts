import { Array as Arr, Either } from "effect"
import { fold } from "#core/expr/call"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { literal } from "#core/expr/literals"
import { conjuncts, isDeterministic, rejectsNull } from "#core/expr/tree"
import { extend, filter, inliner, isWorthInlining, join, passed, type Rewriting } from "./build.js"
import { distinctConditions, factorOut, impliedByEquality, impliedByOr } from "./implied-conditions.js"
import type { Join, Plan } from "./plan.js"
import type { Defined } from "./relation.js"
import { definedColumns, exprsOf, idsOf, mapInputs, outputIds, outputOf, usesOnly } from "./traverse.js"

/** Moves each condition as far down as it stays true to, in the end into the reads. */
export function pushFilters(root: Plan, rewriting: Rewriting): Plan {
  const push = (plan: Plan, conditions: ReadonlyArray<Expr>): Plan => {
    /** Hands down the conditions that use only `definitions`, written in the input's terms, and keeps the rest. */
    const through = (input: Plan, definitions: ReadonlyArray<Defined<Expr>>, rebuild: (input: Plan) => Plan): Plan => {
      const [ids, inline] = [idsOf(definedColumns(definitions)), inliner(definitions)]
      const [kept, moved] = Arr.partitionMap(conditions, (condition) => {
        const inlined = usesOnly(condition, ids) ? inline(condition) : undefined
        const fits = inlined && isWorthInlining(condition, inlined)
        return fits && canMove(inlined, input)
          ? Either.right(fold(inlined, rewriting.environment))
          : Either.left(condition)
      })
      return filter(rebuild(push(input, moved.flatMap(split))), kept)
    }
    const same = (columns: ReadonlyArray<ColumnRef>): Array<Defined<Expr>> => columns.map(passed)

    switch (plan._tag) {
      case "Scan": {
        if (conditions.length === 0) return plan
        return { ...plan, filters: distinctConditions([...(plan.filters ?? []), ...conditions]) }
      }
      case "Filter": {
        const [kept, moved] = Arr.partition(plan.conditions.flatMap(split), (c) => canMove(c, plan.input))
        return filter(push(plan.input, [...moved, ...conditions]), kept)
      }
      case "Project":
        return through(plan.input, plan.columns, (input) => ({ ...plan, input }))
      case "Sort":
      case "With":
      case "Apply":
        return through(plan.input, same(outputOf(plan.input)), (input) =>
          mapInputs(plan, (other) => (other === plan.input ? input : push(other, []))),
        )
      case "Aggregate":
        if (plan.keys.length === 0) break
        return through(plan.input, plan.keys, (input) => ({ ...plan, input }))
      case "Window": {
        const partitionKeys = outputOf(plan.input).filter((column) =>
          plan.calls.every(({ value }) =>
            value.partitionBy.some((key) => key._tag === "Column" && key.id === column.id),
          ),
        )
        return through(plan.input, same(partitionKeys), (input) => ({ ...plan, input }))
      }
      case "SetOperation": {
        const inputs = plan.inputs.map((input) => {
          const inline = inliner(plan.columns.map((column, at) => ({ column, value: outputOf(input)[at]! })))
          return push(input, conditions.map(inline))
        })
        return { ...plan, inputs }
      }
      case "Join":
        return pushIntoJoin(plan, conditions)
    }
    return filter(
      mapInputs(plan, (input) => push(input, [])),
      distinctConditions(conditions),
    )
  }

  const pushIntoJoin = (plan: Join, above: ReadonlyArray<Expr>): Plan => {
    const decided = decideMark(plan, above)
    if (decided) return push(decided.plan, decided.conditions)
    const [leftIds, rightIds] = [outputIds(plan.left), outputIds(plan.right)]
    const kind = plan.kind === "left" && above.some((c) => rejectsNull(c, rightIds)) ? "inner" : plan.kind
    const own = plan.conditions.flatMap(split)
    const [where, on] = kind === "inner" ? [[], distinctConditions([...own, ...above])] : [above, own]
    if (kind === "full") {
      return filter({ ...plan, left: push(plan.left, []), right: push(plan.right, []), conditions: on }, where)
    }

    const [keptAbove, fromWhere] = Arr.partition(where, (c) => canMove(c, plan.left))
    // Only these joins drop a left row that fails their condition.
    const dropsLeft = kind === "inner" || kind === "semi"
    const [notLeft, fromOn] = Arr.partition(on, (c) => dropsLeft && canMove(c, plan.left))
    const [kept, toRight] = Arr.partition(notLeft, (c) => canMove(c, plan.right))
    const toLeft = [...fromWhere, ...fromOn]
    const implied = (conditions: ReadonlyArray<Expr>, side: ReadonlySet<number>): Array<Expr> =>
      conditions.filter((c) => isDeterministic(c)).flatMap((c) => impliedByOr(c, side))
    const forLeft = dropsLeft ? [...implied(kept, leftIds), ...impliedByEquality(kept, toRight, leftIds)] : []
    const forRight = [...implied(kept, rightIds), ...impliedByEquality(kept, toLeft, rightIds)]
    const left = push(plan.left, [...toLeft, ...forLeft, ...implied(keptAbove, leftIds)])
    const right = push(plan.right, [...toRight, ...forRight])
    return filter({ ...plan, kind, left, right, conditions: kept }, distinctConditions(keptAbove))
  }

  return push(root, [])
}

const split = (condition: Expr): Array<Expr> => conjuncts(condition).flatMap(factorOut)

/** RAND() must run once per row where it was written, and a correlated condition is easier to lift from the top. */
const canMove = (condition: Expr, into: Plan): boolean =>
  isDeterministic(condition) && usesOnly(condition, outputIds(into))

/** A mark that must be true makes a semi join, and a two-valued one that must be false an anti join. */
function decideMark(plan: Join, above: ReadonlyArray<Expr>): { plan: Plan; conditions: Array<Expr> } | undefined {
  const { mark, test, left, right } = plan
  if (!mark) return undefined
  const isMark = (expr: Expr): boolean => expr._tag === "Column" && expr.id === mark.id
  const isNegated = (expr: Expr): boolean => expr._tag === "Call" && expr.name === "not" && isMark(expr.args[0]!)
  const deciding = above.find((condition) => isMark(condition) || (!test && isNegated(condition)))
  if (!deciding) return undefined
  const joined = join(isMark(deciding) ? "semi" : "anti", left, right, exprsOf(plan))
  return {
    plan: extend(joined, [{ column: mark, value: literal(isMark(deciding) ? 1n : 0n, mark.type) }]),
    conditions: above.filter((condition) => condition !== deciding),
  }
}
