import { call } from "#core/expr/call"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { canFail, conjuncts, disjuncts, exprKey, isConstant } from "#core/expr/tree"
import { classOf } from "#core/expr/typing"
import { usesOnly } from "./traverse.js"

const allOf = (conditions: ReadonlyArray<Expr>): Expr =>
  conditions.length === 1 ? conditions[0]! : call("and", conditions)

export function distinctConditions(conditions: ReadonlyArray<Expr>): Array<Expr> {
  return conditions.length < 2 ? [...conditions] : [...new Map(conditions.map((c) => [exprKey(c), c])).values()]
}

/** Writes (a AND b) OR (a AND c) as a AND (b OR c), which frees `a` to be a join key or a filter. */
export function factorOut(condition: Expr): Array<Expr> {
  const branches = disjuncts(condition).map((branch) => conjuncts(branch))
  if (branches.length < 2) return [condition]
  const keys = branches.map((branch) => new Set(branch.map((part) => exprKey(part))))
  const common = branches[0]!.filter((part) => keys.every((branch) => branch.has(exprKey(part))))
  if (common.length === 0) return [condition]
  const commonKeys = new Set(common.map((part) => exprKey(part)))
  const rests = branches.map((branch) => branch.filter((part) => !commonKeys.has(exprKey(part))))
  return rests.some((rest) => rest.length === 0) ? common : [...common, call("or", rests.map(allOf))]
}

/** What an OR over several tables says of one: (a1 AND b1) OR (a2 AND b2) implies a1 OR a2. */
export function impliedByOr(condition: Expr, side: ReadonlySet<number>): Array<Expr> {
  const branches = disjuncts(condition)
  if (branches.length < 2) return []
  const parts = branches.map((branch) => conjuncts(branch).filter((part) => usesOnly(part, side) && !canFail(part)))
  return parts.every((part) => part.length > 0) ? [call("or", parts.map(allOf))] : []
}

/** The two columns of a condition `a = b`, if either can stand for the other in a comparison. */
export function equatedColumns(condition: Expr): readonly [ColumnRef, ColumnRef] | undefined {
  if (condition._tag !== "Call" || condition.name !== "eq") return undefined
  const [a, b] = condition.args
  if (a?._tag !== "Column" || b?._tag !== "Column") return undefined
  const kind = classOf(a.type)
  const alike =
    kind === "string"
      ? a.type.collation === condition.collation && b.type.collation === condition.collation
      : kind === "int"
        ? [a, b].every(({ type }) => type.name !== "bit" && type.name !== "year")
        : (kind === "decimal" || kind === "datetime") && a.type.name === b.type.name
  return alike ? [a, b] : undefined
}

const COMPARISONS = new Set(["eq", "ne", "lt", "le", "gt", "ge", "in"])

/** From `a = b` among the equalities and `a > 5` among the facts, concludes `b > 5` for a column b of `side`. */
export function impliedByEquality(
  equalities: ReadonlyArray<Expr>,
  facts: ReadonlyArray<Expr>,
  side: ReadonlySet<number>,
): Array<Expr> {
  return equalities.flatMap((equality) => {
    const pair = equatedColumns(equality)
    const [known, target] = (pair && (side.has(pair[0].id) ? pair.toReversed() : pair)) ?? []
    if (!known || !target || side.has(known.id) || !side.has(target.id)) return []
    const isKnown = (expr: Expr): boolean => expr._tag === "Column" && expr.id === known.id
    return facts.flatMap((fact) => {
      if (fact._tag !== "Call" || !COMPARISONS.has(fact.name)) return []
      if (classOf(known.type) === "string" && fact.collation !== known.type.collation) return []
      if (!fact.args.some(isKnown) || !fact.args.every((arg) => isKnown(arg) || isConstant(arg))) return []
      return [{ ...fact, args: fact.args.map((arg) => (isKnown(arg) ? target : arg)) }]
    })
  })
}
