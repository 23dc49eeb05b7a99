import type { ColumnName, Expression, Subquery } from "./ast.js"
import type { Cursor } from "./cursor.js"
import { parseExpression } from "./expressions.js"
import { atFunction, call, parseFunction } from "./functions.js"
import { CHARSETS } from "./keywords.js"
import { atQuery, atQueryTail, continueQuery, parseQuery, parseSubquery } from "./queries.js"

/** The name that TiSpark's users put before a database. It adds nothing here. */
export const CATALOG = "tidb_catalog"

function parseLiteral(cursor: Cursor, charset?: string): Expression | undefined {
  const { kind } = cursor.peek()
  if (kind === "hex" || kind === "bits") return { kind, digits: cursor.next().value, charset }
  if (kind !== "string") return undefined
  const label = cursor.next().value
  let value = label
  while (charset === undefined && cursor.peek().kind === "string") value += cursor.next().value
  return value === label ? { kind, value, charset } : { kind, value, label }
}

export function parsePrimary(cursor: Cursor): Expression {
  const token = cursor.peek()
  switch (token.kind) {
    case "number":
      return { kind: "number", text: cursor.next().value }
    case "userVariable":
    case "systemVariable":
      cursor.next()
      if (cursor.at(":=")) cursor.refuse("assigning to a variable inside an expression", "Use a window function")
      return { kind: "variable", system: token.kind === "systemVariable", name: token.value.toLowerCase() }
    case "symbol":
      if (cursor.accept("?")) return { kind: "parameter", index: cursor.parameters++ }
      if (cursor.accept("{")) return cursor.nested(() => parseOdbcEscape(cursor))
      return cursor.at("(") ? parseParenthesized(cursor) : cursor.fail("an expression")
    case "word":
      return parseKeywordForm(cursor) ?? parseNamed(cursor)
    case "name":
      return parseNamed(cursor)
    default:
      return parseLiteral(cursor) ?? cursor.fail("an expression")
  }
}

function parseKeywordForm(cursor: Cursor): Expression | undefined {
  const { key } = cursor.peek()
  if (cursor.accept("NULL")) return { kind: "null" }
  if (cursor.acceptOneOf("TRUE", "FALSE")) return { kind: "boolean", value: key === "TRUE" }
  if (cursor.accept("CASE")) return cursor.nested(() => parseCase(cursor))
  if (cursor.accept("EXISTS")) return { kind: "exists", query: parseSubquery(cursor) }
  if (cursor.accept("ROW")) return { kind: "row", args: cursor.parenthesized(() => parseExpressions(cursor)) }
  if (cursor.accept("DEFAULT")) {
    if (!cursor.at("(")) return { kind: "default" }
    return { kind: "default", column: cursor.parenthesized(() => parseColumnName(cursor)) }
  }
  if (key === "MATCH") cursor.refuse("MATCH ... AGAINST")
  if (cursor.at("NEXT", "VALUE", "FOR")) cursor.refuse("sequences")
  if ((key === "DATE" || key === "TIME" || key === "TIMESTAMP") && cursor.peek(1).kind === "string") {
    cursor.next()
    return { kind: "temporal", type: key.toLowerCase() as Lowercase<typeof key>, text: cursor.string() }
  }
  const charset = key.slice(1).toLowerCase()
  if (!key.startsWith("_") || !CHARSETS.has(charset)) return undefined
  cursor.next()
  return parseLiteral(cursor, charset) ?? cursor.fail("a string")
}

const ODBC_LITERALS: Readonly<Record<string, "date" | "time" | "timestamp">> = { D: "date", T: "time", TS: "timestamp" }

/** `{d '2024-01-31'}` or `{fn NOW()}`, as reporting tools write them. */
function parseOdbcEscape(cursor: Cursor): Expression {
  const type = ODBC_LITERALS[cursor.expectOneOf("D", "T", "TS", "FN")]
  const inside: Expression = type ? { kind: "temporal", type, text: cursor.string() } : parseExpression(cursor)
  cursor.expect("}")
  return inside
}

function parseCase(cursor: Cursor): Expression {
  const hasOperand = !cursor.at("WHEN")
  const args = hasOperand ? [parseExpression(cursor)] : []
  do {
    cursor.expect("WHEN")
    args.push(parseExpression(cursor))
    cursor.expect("THEN")
    args.push(parseExpression(cursor))
  } while (cursor.at("WHEN"))
  if (cursor.accept("ELSE")) args.push(parseExpression(cursor))
  cursor.expect("END")
  return { kind: "case", hasOperand, args }
}

function parseNamed(cursor: Cursor): Expression {
  if (atFunction(cursor)) return parseFunction(cursor)
  if (!cursor.atName()) cursor.fail("an expression")
  const column = parseColumnName(cursor)
  if (cursor.at("(")) cursor.refuse("stored functions")
  const arrow = cursor.acceptOneOf("->", "->>")
  if (arrow === undefined) return column
  const extracted = call("json_extract", column, { kind: "string", value: cursor.string() })
  return arrow === "->" ? extracted : call("json_unquote", extracted)
}

/** Up to `most` names joined by dots, from the last to the first. A catalog before the longest form is dropped. */
export function parseDottedName(cursor: Cursor, most: number, what: string): Array<string> {
  const parts = [cursor.name(what)]
  const longest = parts[0]!.toLowerCase() === CATALOG ? most + 1 : most
  while (parts.length < longest && cursor.peek(1).key !== "*" && cursor.accept(".")) parts.push(cursor.name())
  return parts.reverse().slice(0, most)
}

export function parseColumnName(cursor: Cursor): ColumnName {
  const [name, table, database] = parseDottedName(cursor, 3, "a column")
  return { kind: "column", database, table, name: name! }
}

export function parseExpressions(cursor: Cursor): Array<Expression> {
  return cursor.list(() => parseExpression(cursor))
}

/** A subquery, a row, or one expression in parentheses. */
export function parseParenthesized(cursor: Cursor): Subquery | Extract<Expression, { kind: "parentheses" | "row" }> {
  return cursor.parenthesized(() => {
    if (atQuery(cursor)) return { kind: "subquery", query: parseQuery(cursor) }
    const args = parseExpressions(cursor)
    const first = args[0]!
    if (args.length > 1) return { kind: "row", args }
    if (first.kind !== "subquery") return { kind: "parentheses", args }
    // Only now does ((SELECT 1) UNION ...) differ from ((SELECT 1) + 1).
    return atQueryTail(cursor) ? { kind: "subquery", query: continueQuery(cursor, first.query) } : first
  })
}
