import type { Expression, TableName } from "./ast.js"
import type { Cursor } from "./cursor.js"
import { acceptCharsetKeyword } from "./data-types.js"
import { parseExpression, parseUnary } from "./expressions.js"
import { parseDottedName } from "./primaries.js"
import { parseQuery } from "./queries.js"
import type { CreateLink, Definition, Show, ShowSubject, Statement, VariableAssignment } from "./statement.js"
import { parseQualifiedName } from "./tables.js"

export function parseDatabaseName(cursor: Cursor): string {
  return parseDottedName(cursor, 1, "a database")[0]!
}

function parseTableIn(cursor: Cursor): TableName {
  cursor.expectOneOf("FROM", "IN")
  const table = parseQualifiedName(cursor)
  return cursor.acceptOneOf("FROM", "IN") ? { database: parseDatabaseName(cursor), name: table.name } : table
}

function parseShowSubject(cursor: Cursor): ShowSubject {
  if (cursor.accept("CREATE", "TABLE") || cursor.accept("CREATE", "VIEW")) {
    return { what: "create table", table: parseQualifiedName(cursor) }
  }
  if (cursor.accept("CREATE", "DATABASE") || cursor.accept("CREATE", "SCHEMA")) {
    return { what: "create database", database: parseDatabaseName(cursor) }
  }
  if (cursor.acceptOneOf("DATABASES", "SCHEMAS", "NAMESPACES")) {
    if (cursor.acceptOneOf("FROM", "IN")) cursor.expect("TIDB_CATALOG")
    return { what: "databases" }
  }
  if (cursor.acceptOneOf("INDEX", "INDEXES", "KEYS")) return { what: "indexes", table: parseTableIn(cursor) }
  if (cursor.accept("SESSION", "VARIABLES") || cursor.accept("VARIABLES")) return { what: "variables" }
  const full = cursor.accept("FULL")
  if (cursor.accept("TABLES")) {
    return { what: "tables", full, database: cursor.acceptOneOf("FROM", "IN") && parseDatabaseName(cursor) }
  }
  if (cursor.acceptOneOf("COLUMNS", "FIELDS")) return { what: "columns", full, table: parseTableIn(cursor) }
  if (cursor.peek().kind !== "word") cursor.fail("DATABASES, TABLES, COLUMNS, INDEX, VARIABLES or CREATE TABLE")
  return cursor.refuse(`SHOW ${cursor.peek().key} ${cursor.peek(1).key}`.replace(/ \W*$/, ""))
}

export function parseShow(cursor: Cursor): Show {
  const subject = parseShowSubject(cursor)
  if (subject.what.startsWith("create")) return { kind: "show", subject }
  if (cursor.accept("LIKE")) return { kind: "show", subject, like: parseUnary(cursor) }
  return { kind: "show", subject, where: cursor.accept("WHERE") ? parseExpression(cursor) : undefined }
}

const text = (value: string): Expression => ({ kind: "string", value })

function parseVariableAssignment(cursor: Cursor): VariableAssignment {
  if (cursor.accept("NAMES") || acceptCharsetKeyword(cursor)) {
    const charset = cursor.charsetName()
    return cursor.accept("COLLATE")
      ? { system: true, name: "collation_connection", value: text(cursor.charsetName()) }
      : { system: true, name: "character_set_connection", value: text(charset) }
  }
  if (cursor.accept("TIME", "ZONE")) return { system: true, name: "time_zone", value: parseExpression(cursor) }
  cursor.acceptOneOf("SESSION", "LOCAL")
  const { kind, key } = cursor.peek()
  if (/^(GLOBAL|TRANSACTION|PASSWORD|ROLE|DEFAULT|CONFIG|RESOURCE|BINDING)$/.test(key)) cursor.refuse(`SET ${key}`)
  let name = kind === "userVariable" || kind === "systemVariable" ? cursor.next().value : cursor.name("a variable")
  while (cursor.accept(".")) name += `.${cursor.name()}`
  cursor.expectOneOf("=", ":=")
  const system = kind !== "userVariable"
  const value = system && cursor.accept("ON") ? text("ON") : parseExpression(cursor)
  // A bare word is the value itself: SET replica_read = follower.
  return { system, name, value: system && value.kind === "column" && !value.table ? text(value.name) : value }
}

export function parseSet(cursor: Cursor): Statement {
  return { kind: "set", assignments: cursor.list(() => parseVariableAssignment(cursor)) }
}

function parseOption(cursor: Cursor): readonly [string, string] {
  const word = () =>
    /^(word|name|string|number)$/.test(cursor.peek().kind) ? cursor.next().value : cursor.fail("an option")
  let key = word()
  while (cursor.accept(".")) key += `.${word()}`
  cursor.accept("=")
  return [key, word()]
}

function parseLink(cursor: Cursor, name: string, ifExists: CreateLink["ifExists"]): CreateLink {
  if (!cursor.accept("TIDB")) cursor.refuse(`USING ${cursor.peek().value}`, "Name a file in FROM instead")
  cursor.expect("OPTIONS")
  return {
    kind: "create link",
    name,
    ifExists,
    options: cursor.parenthesized(() => cursor.list(() => parseOption(cursor))),
  }
}

/** Takes the statement as DDL, whatever the rest of it says. */
export function parseDefinitionText(cursor: Cursor, drops?: ReadonlyArray<TableName>): Definition {
  while (!cursor.atEnd()) {
    if (cursor.next().key === "?") cursor.refuse("parameters in DDL")
  }
  // Not cut at the last token, which may sit in a comment that holds code.
  return { kind: "definition", text: cursor.text.slice(0, cursor.peek().start).trim(), drops }
}

export function parseCreate(cursor: Cursor): Statement {
  const replace = cursor.accept("OR", "REPLACE")
  if (cursor.accept("TEMPORARY", "VIEW") || cursor.accept("TEMP", "VIEW")) {
    const name = cursor.name("a view")
    if (cursor.accept("USING")) return parseLink(cursor, name, replace ? "replace" : "fail")
    const columns = cursor.at("(") ? cursor.names() : undefined
    cursor.expect("AS")
    return { kind: "create temporary view", name, replace, columns, query: parseQuery(cursor) }
  }
  if (cursor.at("TEMPORARY")) cursor.refuse("temporary tables", "Use CREATE TEMPORARY VIEW")
  if (cursor.accept("TABLE")) {
    const keep = cursor.accept("IF", "NOT", "EXISTS")
    const { database, name } = parseQualifiedName(cursor)
    if (cursor.accept("USING")) {
      if (database !== undefined) cursor.refuse("a database before the name in CREATE TABLE ... USING")
      return parseLink(cursor, name, replace ? "replace" : keep ? "keep" : "fail")
    }
  }
  return parseDefinitionText(cursor)
}

export function parseDrop(cursor: Cursor): Statement {
  const temporary = cursor.acceptOneOf("TEMPORARY", "TEMP") !== undefined
  if (!cursor.acceptOneOf("TABLE", "TABLES", "VIEW")) return parseDefinitionText(cursor)
  const ifExists = cursor.accept("IF", "EXISTS")
  const names = cursor.list(() => parseQualifiedName(cursor))
  return temporary ? { kind: "drop temporary view", names, ifExists } : parseDefinitionText(cursor, names)
}
