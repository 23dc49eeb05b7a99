/** Questions about expressions, and ways to rewrite them. */
import { latin1Key } from "../codec/bytes.js"
import { Decimal } from "../values/decimal.js"
import { Json } from "../values/json.js"
import type { Value } from "../values/value.js"
import type { Call, ColumnRef, Expr } from "./expr.js"
import type { FunctionDefinition } from "./functions/definition.js"
import { functionNamed } from "./functions/table.js"

const definitionOf = (node: Call): FunctionDefinition => functionNamed(node.name).definition

/** Whether the expression or any part of it passes the test. */
export const someNode = (expr: Expr, test: (node: Expr) => boolean): boolean =>
  test(expr) || (expr._tag === "Call" && expr.args.some((arg) => someNode(arg, test)))

const callCounts = new WeakMap<Call, number>()

/** The calls in an expression when it is written out. Shared parts make that grow far faster than its text. */
export function callCount(expr: Expr): number {
  if (expr._tag !== "Call") return 0
  const count = callCounts.get(expr) ?? expr.args.reduce((sum, arg) => sum + callCount(arg), 1)
  callCounts.set(expr, count)
  return count
}

/** The columns that the expressions use, each once, in the order in which they appear. */
export function columnsOf(...exprs: ReadonlyArray<Expr>): Array<ColumnRef> {
  const found = new Map<number, ColumnRef>()
  const visit = (expr: Expr): void => {
    if (expr._tag === "Call") expr.args.forEach(visit)
    else if (expr._tag === "Column" && !found.has(expr.id)) found.set(expr.id, expr)
  }
  exprs.forEach(visit)
  return [...found.values()]
}

/** Walks from the top. What `replace` gives takes the node's place, and must have the node's type. */
export function transform(expr: Expr, replace: (node: Expr) => Expr | undefined): Expr {
  const replacement = replace(expr)
  if (replacement !== undefined || expr._tag !== "Call") return replacement ?? expr
  const args = expr.args.map((arg) => transform(arg, replace))
  return args.every((arg, i) => arg === expr.args[i]) ? expr : { ...expr, args }
}

export const substitute = (expr: Expr, replace: (column: ColumnRef) => Expr | undefined): Expr =>
  transform(expr, (node) => (node._tag === "Column" ? replace(node) : undefined))

const operandsOf = (name: string, expr: Expr): Array<Expr> =>
  expr._tag === "Call" && expr.name === name ? expr.args.flatMap((arg) => operandsOf(name, arg)) : [expr]

export const conjuncts = (expr: Expr): Array<Expr> => operandsOf("and", expr)

export const disjuncts = (expr: Expr): Array<Expr> => operandsOf("or", expr)

function valueKey(value: Value): string {
  if (value instanceof Decimal) return `${value.coefficient}e-${value.scale}`
  if (value instanceof Json) return JSON.stringify(latin1Key(value.bytes))
  if (value instanceof Uint8Array) return JSON.stringify(latin1Key(value))
  return typeof value === "string" ? JSON.stringify(value) : Object.is(value, -0) ? "-0" : String(value)
}

/** Equal for two expressions exactly when they are the same computation. */
export function exprKey(expr: Expr): string {
  if (expr._tag === "Column") return `#${expr.id}`
  const { name, unsigned, scale, collation, length } = expr.type
  const type = `${name}${unsigned ? "+" : ""},${scale},${collation}`
  if (expr._tag === "Literal") return `${valueKey(expr.value)}:${type}`
  return `${expr.name}<${type},${length},${expr.collation ?? ""}>(${expr.args.map(exprKey).join(" ")})`
}

export const sameExpr = (a: Expr, b: Expr): boolean => a === b || (a._tag === b._tag && exprKey(a) === exprKey(b))

/** Whether it always gives the same value for the same row within one statement. RAND() does not. */
export const isDeterministic = (expr: Expr): boolean =>
  !someNode(expr, (node) => node._tag === "Call" && definitionOf(node).volatile === true)

export const isConstant = (expr: Expr): boolean =>
  !someNode(expr, (node) => node._tag === "Column") && isDeterministic(expr)

/** Whether some row could make it raise an error in a SELECT. */
export const canFail = (expr: Expr): boolean =>
  someNode(expr, (node) => {
    if (node._tag !== "Call") return false
    const trait = definitionOf(node).canFail
    return typeof trait === "function" ? trait(node) : trait === true
  })

function isNullWithout(expr: Expr, ids: ReadonlySet<number>): boolean {
  if (expr._tag !== "Call") return expr._tag === "Column" ? ids.has(expr.id) : expr.value === null
  if (expr.name === "in") return isNullWithout(expr.args[0]!, ids)
  if (["and", "or", "coalesce", "ifnull"].includes(expr.name)) return expr.args.every((arg) => isNullWithout(arg, ids))
  return !definitionOf(expr).acceptsNull && expr.args.some((arg) => isNullWithout(arg, ids))
}

/** Whether a condition is sure not to hold when all the columns with these ids are NULL. */
export function rejectsNull(expr: Expr, ids: ReadonlySet<number>): boolean {
  if (expr._tag !== "Call") return isNullWithout(expr, ids)
  const [first] = expr.args
  if (expr.name === "and") return expr.args.some((arg) => rejectsNull(arg, ids))
  if (expr.name === "or" || expr.name === "istrue") return expr.args.every((arg) => rejectsNull(arg, ids))
  if (expr.name === "not" && first?._tag === "Call" && first.name === "isnull")
    return isNullWithout(first.args[0]!, ids)
  return isNullWithout(expr, ids)
}
