import type { Comparison, Expression, Operator, OrderItem, Predicate } from "./ast.js"
import type { Cursor } from "./cursor.js"
import { call, parseTimeUnit } from "./functions.js"
import { parseParenthesized, parsePrimary } from "./primaries.js"
import { parseSubquery } from "./queries.js"

const operator = (name: Operator, ...args: Array<Expression>): Expression => ({
  kind: "operator",
  operator: name,
  args,
})

const predicate = (name: Predicate, negated: boolean, args: Array<Expression>, escapeWith?: string): Expression => ({
  kind: "predicate",
  predicate: name,
  negated,
  args,
  escape: escapeWith,
})

/** AND and OR stay flat, since generated SQL chains thousands of them. */
function chain(
  cursor: Cursor,
  name: "AND" | "OR",
  symbol: string,
  operand: (cursor: Cursor) => Expression,
): Expression {
  const args = [operand(cursor)]
  while (cursor.accept(name) || cursor.accept(symbol)) args.push(operand(cursor))
  return args.length === 1 ? args[0]! : { kind: "operator", operator: name, args }
}

export function parseExpression(cursor: Cursor): Expression {
  // Long lists are nearly all bare literals, which need no trip through every level of precedence.
  const following = cursor.peek(1).key
  if ((following === "," || following === ")") && cursor.peek().key === "") return parsePrimary(cursor)
  return chain(cursor, "OR", "||", parseXor)
}

function parseXor(cursor: Cursor): Expression {
  let left = chain(cursor, "AND", "&&", parseNot)
  while (cursor.accept("XOR")) left = operator("XOR", left, chain(cursor, "AND", "&&", parseNot))
  return left
}

function parseNot(cursor: Cursor): Expression {
  if (!cursor.accept("NOT")) return parseComparisons(cursor)
  const operand = cursor.nested(() => parseNot(cursor))
  return operator("NOT", operand)
}

function parseComparisons(cursor: Cursor): Expression {
  let left = parsePredicate(cursor)
  for (;;) {
    if (cursor.accept("IS")) {
      const negated = cursor.accept("NOT")
      const what = cursor.expectOneOf("NULL", "TRUE", "FALSE", "UNKNOWN")
      left = predicate(what === "UNKNOWN" ? "IS NULL" : `IS ${what}`, negated, [left])
      if (what === "NULL") continue
      return left
    }
    const symbol = cursor.acceptOneOf("=", "<", ">", "<=", ">=", "!=", "<>", "<=>")
    if (symbol === undefined) return left
    const comparison: Comparison = symbol === "<>" ? "!=" : symbol
    const quantifier = cursor.peek(1).key === "(" ? cursor.acceptOneOf("ANY", "SOME", "ALL") : undefined
    left =
      quantifier === undefined
        ? operator(comparison, left, parsePredicate(cursor))
        : { kind: "quantified", args: [left], comparison, all: quantifier === "ALL", query: parseSubquery(cursor) }
  }
}

function parsePredicate(cursor: Cursor): Expression {
  const left = parseArithmetic(cursor)
  if (cursor.accept("MEMBER", "OF")) {
    const array = cursor.parenthesized(() => parseUnary(cursor))
    return call("json_memberof", left, array)
  }
  if (cursor.at("SOUNDS", "LIKE")) cursor.refuse("SOUNDS LIKE")
  const negated = cursor.accept("NOT")
  const keyword = cursor.acceptOneOf("IN", "BETWEEN", "LIKE", "ILIKE", "REGEXP", "RLIKE")
  switch (keyword) {
    case undefined:
      return negated ? cursor.fail("IN, BETWEEN, LIKE or REGEXP") : left
    case "IN":
      return parseIn(cursor, left, negated)
    case "BETWEEN": {
      const low = parseArithmetic(cursor)
      cursor.expect("AND")
      return predicate("BETWEEN", negated, [left, low, cursor.nested(() => parsePredicate(cursor))])
    }
    case "LIKE":
    case "ILIKE":
      return predicate(
        keyword,
        negated,
        [left, parseUnary(cursor)],
        cursor.accept("ESCAPE") ? cursor.string() : undefined,
      )
    default:
      return predicate("REGEXP", negated, [left, parseUnary(cursor)])
  }
}

function parseIn(cursor: Cursor, left: Expression, negated: boolean): Expression {
  const list = parseParenthesized(cursor)
  if (list.kind !== "subquery") return predicate("IN", negated, [left].concat(list.args))
  return { kind: "quantified", args: [left], comparison: negated ? "!=" : "=", all: negated, query: list.query }
}

const PRECEDENCE: ReadonlyMap<string, number> = new Map(
  [["|"], ["&"], ["<<", ">>"], ["+", "-"], ["*", "/", "%", "DIV", "MOD"], ["^"]].flatMap((keys, level) =>
    keys.map((key) => [key, level] as const),
  ),
)
const ADDITIVE = PRECEDENCE.get("+")!

/** Whether INTERVAL starts an amount of time here, and not a call of the function INTERVAL(n, n1, ...). */
export function atInterval(cursor: Cursor): boolean {
  if (!cursor.at("INTERVAL")) return false
  for (let ahead = 1, depth = 0; ; ahead++) {
    const { key, kind } = cursor.peek(ahead)
    depth += key === "(" ? 1 : key === ")" ? -1 : 0
    if (depth <= 0 || kind === "end") return true
    if (depth === 1 && key === ",") return false
  }
}

/** The amount and the unit of `INTERVAL amount unit`. */
export function parseInterval(cursor: Cursor): [Expression, Expression] {
  cursor.expect("INTERVAL")
  return [cursor.nested(() => parseExpression(cursor)), parseTimeUnit(cursor)]
}

function parseLeadingInterval(cursor: Cursor): Expression {
  const interval = parseInterval(cursor)
  cursor.expect("+")
  const date = cursor.nested(() => parseArithmetic(cursor, ADDITIVE + 1))
  return call("date_add", date, ...interval)
}

/** The operators that bind tighter than comparisons. */
export function parseArithmetic(cursor: Cursor, lowest = 0): Expression {
  let left = atInterval(cursor) ? parseLeadingInterval(cursor) : parseUnary(cursor)
  for (;;) {
    const { key } = cursor.peek()
    const level = PRECEDENCE.get(key)
    if (level === undefined || level < lowest) return left
    cursor.next()
    left =
      level === ADDITIVE && atInterval(cursor)
        ? call(key === "+" ? "date_add" : "date_sub", left, ...parseInterval(cursor))
        : operator(key === "MOD" ? "%" : (key as Operator), left, parseArithmetic(cursor, level + 1))
  }
}

export function parseUnary(cursor: Cursor): Expression {
  const prefix = cursor.acceptOneOf("-", "+", "~", "!", "BINARY")
  if (prefix !== undefined) {
    const operand = cursor.nested(() => parseUnary(cursor))
    if (prefix === "BINARY") return { kind: "cast", type: { name: "binary" }, args: [operand] }
    return operator(prefix === "-" ? "negate" : prefix === "+" ? "positive" : prefix, operand)
  }
  let operand = parsePrimary(cursor)
  while (cursor.accept("COLLATE")) operand = { kind: "collate", collation: cursor.charsetName(), args: [operand] }
  return operand
}

export function parseOrderBy(cursor: Cursor): Array<OrderItem> {
  if (!cursor.accept("ORDER")) return []
  cursor.expect("BY")
  return cursor.list(() => ({
    expression: parseExpression(cursor),
    descending: cursor.acceptOneOf("ASC", "DESC") === "DESC",
  }))
}
