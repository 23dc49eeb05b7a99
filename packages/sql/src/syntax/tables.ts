import type { FileFormat, From, IndexHint, JoinedTables, TableName, TableReference } from "./ast.js"
import type { Cursor } from "./cursor.js"
import { parseExpression } from "./expressions.js"
import { parseDottedName, parsePrimary } from "./primaries.js"
import { atQuery, atQueryTail, continueQuery, parseQuery } from "./queries.js"

const FILE_FUNCTIONS: ReadonlyMap<string, FileFormat> = new Map([
  ["READ_PARQUET", "parquet"],
  ["READ_CSV", "csv"],
  ["READ_JSON", "json"],
])

export function parseQualifiedName(cursor: Cursor): TableName {
  const [name, database] = parseDottedName(cursor, 2, "a table")
  return database === undefined ? { name: name! } : { database, name: name! }
}

function parsePartitions(cursor: Cursor): Array<string> | undefined {
  return cursor.accept("PARTITION") ? cursor.names() : undefined
}

function parseAlias(cursor: Cursor): string | undefined {
  if (cursor.at("AS", "OF") || cursor.at("FULL", "OUTER")) return undefined
  if (cursor.at("FULL", "JOIN")) {
    cursor.refuse(
      "FULL JOIN after a table without an alias, where TiDB takes FULL as the alias",
      "Write FULL OUTER JOIN",
    )
  }
  return cursor.accept("AS") || cursor.atName() ? cursor.name("an alias") : undefined
}

function parseIndexHints(cursor: Cursor): Array<IndexHint> {
  const hints: Array<IndexHint> = []
  for (;;) {
    const action = cursor.acceptOneOf("USE", "FORCE", "IGNORE")
    if (action === undefined) return hints
    cursor.expectOneOf("INDEX", "KEY")
    const scoped = cursor.accept("FOR")
    if (scoped && cursor.expectOneOf("JOIN", "ORDER", "GROUP") !== "JOIN") cursor.expect("BY")
    const indexes = cursor.optionalList(() => (cursor.accept("PRIMARY") ? "PRIMARY" : cursor.name("an index")))
    // TiDB reads hints for one purpose and then ignores them.
    if (!scoped) hints.push({ action: action.toLowerCase() as IndexHint["action"], indexes })
  }
}

function parseTableReference(cursor: Cursor): TableReference {
  const table = parseQualifiedName(cursor)
  if (cursor.at("(")) cursor.refuse(`the table function ${table.name.toUpperCase()}`)
  const partitions = parsePartitions(cursor)
  const alias = parseAlias(cursor)
  const asOf = cursor.accept("AS", "OF", "TIMESTAMP") ? cursor.nested(() => parseExpression(cursor)) : undefined
  const hints = parseIndexHints(cursor)
  if (cursor.at("TABLESAMPLE")) cursor.refuse("TABLESAMPLE")
  return { kind: "table", table, partitions, alias, asOf, hints }
}

function parseInParentheses(cursor: Cursor): From {
  if (atQuery(cursor)) return { kind: "derived", query: parseQuery(cursor) }
  const inner = parseFrom(cursor)
  if (inner.kind === "join") return { ...inner, parenthesized: true }
  const continues = inner.kind === "derived" && inner.alias === undefined && atQueryTail(cursor)
  return continues ? { kind: "derived", query: continueQuery(cursor, inner.query) } : inner
}

function parseFactor(cursor: Cursor): From {
  if (cursor.at("{")) cursor.refuse("ODBC escapes in braces")
  if (cursor.at("LATERAL", "(")) cursor.refuse("LATERAL")
  if (cursor.at("(")) {
    const inner = cursor.parenthesized(() => parseInParentheses(cursor))
    return inner.kind === "derived" && inner.alias === undefined ? { ...inner, alias: parseAlias(cursor) } : inner
  }
  if (cursor.peek().kind === "string") {
    return { kind: "file", path: { kind: "string", value: cursor.string() }, alias: parseAlias(cursor) }
  }
  const format = cursor.peek(1).key === "(" ? FILE_FUNCTIONS.get(cursor.peek().key) : undefined
  if (format === undefined) return parseTableReference(cursor)
  cursor.next()
  return { kind: "file", format, path: cursor.parenthesized(() => parsePrimary(cursor)), alias: parseAlias(cursor) }
}

function parseJoinType(cursor: Cursor): JoinedTables["type"] | undefined {
  if (cursor.accept("JOIN") || cursor.accept("STRAIGHT_JOIN")) return "inner"
  const word = cursor.acceptOneOf("INNER", "CROSS", "LEFT", "RIGHT", "FULL")
  if (word === undefined) return undefined
  const outer = word !== "INNER" && word !== "CROSS"
  if (outer) cursor.accept("OUTER")
  cursor.expect("JOIN")
  return outer ? (word.toLowerCase() as Lowercase<typeof word>) : "inner"
}

/** `a JOIN b JOIN c ON x` has been read as `a JOIN (b JOIN c ON x)`, but means `(a JOIN b) JOIN c ON x`. */
function crossJoin(left: From, right: From): JoinedTables {
  const chain: Array<JoinedTables> = []
  let first = right
  for (; first.kind === "join" && !first.parenthesized; first = first.left) chain.push(first)
  const start: JoinedTables = { kind: "join", type: "inner", left, right: first }
  return chain.reduceRight((joined, next) => ({ ...next, left: joined }), start)
}

function parseJoins(cursor: Cursor): From {
  let left = parseFactor(cursor)
  for (;;) {
    const natural = cursor.accept("NATURAL")
    const type = parseJoinType(cursor)
    if (type === undefined) return natural ? cursor.fail("JOIN") : left
    if (natural) {
      left = { kind: "join", type, left, right: parseFactor(cursor), using: "natural" }
      continue
    }
    const right = cursor.nested(() => parseJoins(cursor))
    if (cursor.accept("ON")) left = { kind: "join", type, left, right, on: parseExpression(cursor) }
    else if (cursor.accept("USING")) left = { kind: "join", type, left, right, using: cursor.names() }
    else left = type === "inner" ? crossJoin(left, right) : cursor.fail("ON or USING")
  }
}

export function parseFrom(cursor: Cursor): From {
  return cursor.list(() => parseJoins(cursor)).reduce((left, right) => ({ kind: "join", type: "inner", left, right }))
}
