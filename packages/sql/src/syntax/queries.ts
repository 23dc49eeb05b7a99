import type { Expression, Field, LimitClause, OptimizerHint, Query, Select, SetOperator, WithClause } from "./ast.js"
import type { Cursor } from "./cursor.js"
import { parseExpression, parseOrderBy } from "./expressions.js"
import { words } from "./keywords.js"
import { parsePrimary } from "./primaries.js"
import { parseFrom, parseQualifiedName } from "./tables.js"
import { parseWindowSpec } from "./windows.js"

const QUERY_TAILS = words("UNION EXCEPT INTERSECT ORDER LIMIT FETCH")
const IGNORED_OPTIONS = words(`
  ALL HIGH_PRIORITY LOW_PRIORITY DELAYED STRAIGHT_JOIN SQL_SMALL_RESULT SQL_BIG_RESULT SQL_BUFFER_RESULT SQL_CACHE
  SQL_NO_CACHE
`)

const EMPTY_SELECT: Select = {
  kind: "select",
  hints: [],
  distinct: false,
  fields: [],
  groupBy: [],
  rollup: false,
  windows: [],
  orderBy: [],
}

/** A SELECT with only the given clauses. */
export const select = (clauses: Partial<Select>): Select => ({ ...EMPTY_SELECT, ...clauses })

export function atQuery(cursor: Cursor): boolean {
  return cursor.at("SELECT") || cursor.at("WITH") || cursor.at("TABLE") || cursor.at("VALUES", "ROW")
}

/** Whether what follows would continue a query that has just been closed by a parenthesis. */
export function atQueryTail(cursor: Cursor): boolean {
  return QUERY_TAILS.has(cursor.peek().key)
}

function parseHints(cursor: Cursor): Array<OptimizerHint> {
  return Array.from((cursor.peek().hints ?? "").matchAll(/\b(\w+)\s*\(([^()]*)\)/g), ([, name, inside]) => ({
    name: name!.toUpperCase(),
    words: Array.from(inside!.matchAll(/`([^`]*)`|[^\s,=`[\]]+/g), ([word, quoted]) => quoted ?? word),
  }))
}

function atQualifiedStar(cursor: Cursor): boolean {
  let ahead = 0
  while (ahead < 6 && cursor.atName(ahead) && cursor.peek(ahead + 1).key === ".") ahead += 2
  return ahead > 0 && cursor.peek(ahead).key === "*"
}

function parseField(cursor: Cursor): Field {
  if (cursor.accept("*")) return { kind: "star" }
  if (atQualifiedStar(cursor)) {
    const table = parseQualifiedName(cursor)
    cursor.expect(".", "*")
    return { kind: "star", table }
  }
  const { start } = cursor.peek()
  const expression = parseExpression(cursor)
  const text = cursor.textFrom(start)
  const aliased = cursor.accept("AS") || cursor.atName() || cursor.peek().kind === "string"
  return { kind: "field", expression, text, alias: aliased ? cursor.nameOrString("an alias") : undefined }
}

function parseGroupKey(cursor: Cursor): Expression {
  const key = parseExpression(cursor)
  if (cursor.acceptOneOf("ASC", "DESC")) cursor.refuse("ASC or DESC in GROUP BY", "Use ORDER BY")
  return key
}

function parseSelect(cursor: Cursor): Select {
  if (cursor.at("VALUES", "ROW")) cursor.refuse("the VALUES statement")
  if (cursor.accept("TABLE")) {
    return select({ fields: [{ kind: "star" }], from: { kind: "table", table: parseQualifiedName(cursor), hints: [] } })
  }
  cursor.expect("SELECT")
  const hints = parseHints(cursor)
  let distinct = false
  for (;;) {
    if (cursor.at("SQL_CALC_FOUND_ROWS")) cursor.refuse("SQL_CALC_FOUND_ROWS")
    if (cursor.acceptOneOf("DISTINCT", "DISTINCTROW")) distinct = true
    else if (IGNORED_OPTIONS.has(cursor.peek().key)) cursor.next()
    else break
  }
  const fields = cursor.list(() => parseField(cursor))
  const from = cursor.accept("FROM") && !cursor.accept("DUAL") ? parseFrom(cursor) : undefined
  const where = cursor.accept("WHERE") ? parseExpression(cursor) : undefined
  const grouped = cursor.accept("GROUP")
  if (grouped) cursor.expect("BY")
  const groupBy = grouped ? cursor.list(() => parseGroupKey(cursor)) : []
  const rollup = grouped && cursor.accept("WITH", "ROLLUP")
  const having = cursor.accept("HAVING") ? parseExpression(cursor) : undefined
  const windows = cursor.accept("WINDOW") ? cursor.list(() => parseNamedWindow(cursor)) : []
  return select({ hints, distinct, fields, from, where, groupBy, rollup, having, windows })
}

function parseNamedWindow(cursor: Cursor): Select["windows"][number] {
  const name = cursor.name("a window")
  cursor.expect("AS")
  return { name, spec: parseWindowSpec(cursor) }
}

function parseCount(cursor: Cursor): Expression {
  return cursor.at("?") ? parsePrimary(cursor) : { kind: "number", text: String(cursor.integer()) }
}

export function parseLimit(cursor: Cursor): LimitClause | undefined {
  if (cursor.accept("FETCH")) {
    cursor.expectOneOf("FIRST", "NEXT")
    const count: Expression = cursor.at("ROW") || cursor.at("ROWS") ? { kind: "number", text: "1" } : parseCount(cursor)
    cursor.expectOneOf("ROW", "ROWS")
    cursor.expect("ONLY")
    return { count }
  }
  if (!cursor.accept("LIMIT")) return undefined
  const first = parseCount(cursor)
  if (cursor.accept(",")) return { offset: first, count: parseCount(cursor) }
  return { count: first, offset: cursor.accept("OFFSET") ? parseCount(cursor) : undefined }
}

export function parseWith(cursor: Cursor): WithClause | undefined {
  if (!cursor.accept("WITH")) return undefined
  const recursive = cursor.accept("RECURSIVE")
  const tables = cursor.list(() => {
    const name = cursor.name()
    const columns = cursor.at("(") ? cursor.names() : undefined
    cursor.expect("AS")
    return { name, columns, query: parseSubquery(cursor) }
  })
  return { recursive, tables }
}

export function parseSubquery(cursor: Cursor): Query {
  return cursor.parenthesized(() => parseQuery(cursor))
}

function parseSetOperator(cursor: Cursor): SetOperator | undefined {
  const word = cursor.acceptOneOf("UNION", "EXCEPT", "INTERSECT")
  if (word === undefined) return undefined
  const all = cursor.acceptOneOf("ALL", "DISTINCT", "DISTINCTROW") === "ALL"
  return { operation: word.toLowerCase() as Lowercase<typeof word>, all }
}

function finishQuery(cursor: Cursor, first: Query, parenthesized: boolean, withClause?: WithClause): Query {
  const operands = [first]
  const operators: Array<SetOperator> = []
  for (let operator = parseSetOperator(cursor); operator !== undefined; operator = parseSetOperator(cursor)) {
    operators.push(operator)
    operands.push(cursor.at("(") ? parseSubquery(cursor) : parseSelect(cursor))
  }
  const clauses = { with: withClause, orderBy: parseOrderBy(cursor), limit: parseLimit(cursor) }
  if (cursor.at("FOR") || cursor.at("LOCK", "IN")) cursor.refuse("locking reads, such as SELECT ... FOR UPDATE")
  if (cursor.at("INTO")) cursor.refuse("SELECT ... INTO")
  if (operators.length === 0) {
    if (!parenthesized) return { ...first, ...clauses }
    if (withClause === undefined && clauses.orderBy.length === 0 && clauses.limit === undefined) return first
  }
  return { kind: "compound", operands, operators, ...clauses }
}

/** The rest of a query whose first operand, in parentheses, has been read. */
export function continueQuery(cursor: Cursor, first: Query): Query {
  return finishQuery(cursor, first, true)
}

export function parseQuery(cursor: Cursor, withClause = parseWith(cursor)): Query {
  const parenthesized = cursor.at("(")
  return finishQuery(cursor, parenthesized ? parseSubquery(cursor) : parseSelect(cursor), parenthesized, withClause)
}
