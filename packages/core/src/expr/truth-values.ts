/** Which integers TiDB takes for truth values, and so makes `true` or `false` in JSON. */
import type { Expr } from "./expr.js"
import { functionNamed } from "./functions/table.js"

const isNullLiteral = (expr: Expr): boolean => expr._tag === "Literal" && expr.value === null

/** Whether the operands of a UNION, or the branches of a choice, are truth values and NULLs alone. */
export function areTruthValues(exprs: ReadonlyArray<Expr>): boolean {
  const typed = exprs.filter((expr) => expr.type.name !== "null")
  return typed.length > 0 && typed.every(isTruthValue)
}

export function isTruthValue(expr: Expr): boolean {
  if (expr._tag !== "Call") return expr.form === "boolean"
  const { name, args } = expr
  const [first] = args
  if (name === "not" && first?._tag === "Column" && first.form === "match") return false
  if (!["if", "case", "ifnull", "coalesce"].includes(name)) return functionNamed(name).definition.predicate === true
  // Two branches make a plain integer, even if both are truth values.
  const hasConditions = name === "if" || name === "case"
  const branches = args.filter(
    (arg, at) => !isNullLiteral(arg) && (!hasConditions || at % 2 === 1 || at === args.length - 1),
  )
  return branches.length === 1 && isTruthValue(branches[0]!)
}
