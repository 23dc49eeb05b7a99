import { call } from "#core/expr/call"
import type { Environment } from "#core/expr/environment"
import type { Expr } from "#core/expr/expr"
import type { Comparison } from "../syntax/ast.js"
import { invalid } from "./context.js"

/** One value, or a row such as `(a, b)`, which only comparisons take. */
export type Operand = Expr | ReadonlyArray<Operand>

export const isRow = (operand: Operand): operand is ReadonlyArray<Operand> => Array.isArray(operand)

const FUNCTIONS: Readonly<Record<Comparison, string>> = {
  "=": "eq",
  "<=>": "nulleq",
  "!=": "ne",
  "<": "lt",
  "<=": "le",
  ">": "gt",
  ">=": "ge",
}

export const isComparison = (operator: string): operator is Comparison => Object.hasOwn(FUNCTIONS, operator)

export function scalar(operand: Operand): Expr {
  if (isRow(operand)) throw invalid("Operand should contain 1 column(s)")
  return operand
}

export function combine(name: "and" | "or", terms: ReadonlyArray<Expr>, environment: Environment | undefined): Expr {
  return terms.length === 1 ? terms[0]! : call(name, terms, environment)
}

/** Rows compare column by column, and the first pair that differs decides their order. */
export function compare(comparison: Comparison, left: Operand, right: Operand, environment?: Environment): Expr {
  if (!isRow(left)) return call(FUNCTIONS[comparison], [left, scalar(right)], environment)
  if (!isRow(right) || right.length !== left.length) throw invalid(`Operand should contain ${left.length} column(s)`)
  const pairs = (by: Comparison) => left.map((item, index) => compare(by, item, right[index]!, environment))
  if (comparison === "!=") return combine("or", pairs(comparison), environment)
  const equal = pairs(comparison === "<=>" ? comparison : "=")
  if (comparison === "=" || comparison === "<=>") return combine("and", equal, environment)
  const strict = comparison.startsWith("<") ? "<" : ">"
  const decidedAt = left.map((item, index) => {
    const deciding = compare(index === left.length - 1 ? comparison : strict, item, right[index]!, environment)
    return combine("and", [...equal.slice(0, index), deciding], environment)
  })
  return combine("or", decidedAt, environment)
}
