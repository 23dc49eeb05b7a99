import type { WithClause } from "./ast.js"
import type { Cursor } from "./cursor.js"
import { parseExpression, parseOrderBy } from "./expressions.js"
import { parseColumnName } from "./primaries.js"
import { parseLimit, parseQuery } from "./queries.js"
import type { Assignment, Change, Insert } from "./statement.js"
import { parseFrom, parseQualifiedName } from "./tables.js"

const THROUGH_TIDB = "Run it on TiDB"

function parseModifiers(cursor: Cursor, verb: string): void {
  cursor.acceptOneOf("LOW_PRIORITY", "HIGH_PRIORITY", "DELAYED")
  if (verb === "DELETE") cursor.accept("QUICK")
  if (cursor.at("IGNORE")) cursor.refuse(`${verb} IGNORE`, THROUGH_TIDB)
}

function parseAssignments(cursor: Cursor): Array<Assignment> {
  cursor.expect("SET")
  return cursor.list(() => {
    const column = parseColumnName(cursor)
    cursor.expectOneOf("=", ":=")
    return { column, value: parseExpression(cursor) }
  })
}

function parseRows(cursor: Cursor): Pick<Insert, "columns" | "source"> {
  if (cursor.at("SET")) {
    const assignments = parseAssignments(cursor)
    const rows = [assignments.map(({ value }) => value)]
    return { columns: assignments.map(({ column }) => column.name), source: { kind: "values", rows } }
  }
  const listed = cursor.at("(", ")") || (cursor.at("(") && cursor.atName(1))
  const columns = listed ? cursor.optionalList(() => parseColumnName(cursor).name) : undefined
  if (!cursor.acceptOneOf("VALUES", "VALUE")) return { columns, source: parseQuery(cursor) }
  const rows = cursor.list(() => cursor.optionalList(() => parseExpression(cursor)))
  return { columns, source: { kind: "values", rows } }
}

export function parseInsert(cursor: Cursor): Insert {
  const verb = cursor.expectOneOf("INSERT", "REPLACE")
  parseModifiers(cursor, verb)
  if (cursor.at("OVERWRITE") && cursor.peek(1).kind !== "symbol" && !/^(VALUES?|SE(LEC)?T)$/.test(cursor.peek(1).key)) {
    cursor.refuse("INSERT OVERWRITE")
  }
  cursor.accept("INTO")
  const table = parseQualifiedName(cursor)
  if (cursor.at("PARTITION")) cursor.refuse(`${verb} ... PARTITION`, "Leave it out: each row finds its partition")
  const rows = parseRows(cursor)
  if (cursor.at("ON", "DUPLICATE")) cursor.refuse("ON DUPLICATE KEY UPDATE", "Use REPLACE, or run it on TiDB")
  return { kind: "insert", replace: verb === "REPLACE", table, ...rows }
}

export function parseChange(cursor: Cursor, withClause: WithClause | undefined): Change {
  const verb = cursor.expectOneOf("UPDATE", "DELETE")
  parseModifiers(cursor, verb)
  const ofSeveral = () => cursor.refuse(`${verb} with several tables`, "Name the others in a subquery")
  if (verb === "DELETE" && !cursor.accept("FROM")) return cursor.atName() ? ofSeveral() : cursor.fail("FROM")
  const target = parseFrom(cursor)
  if (target.kind !== "table" || cursor.at("USING") || cursor.at(".")) return ofSeveral()
  return {
    kind: verb === "UPDATE" ? "update" : "delete",
    with: withClause,
    target,
    assignments: verb === "UPDATE" ? parseAssignments(cursor) : [],
    where: cursor.accept("WHERE") ? parseExpression(cursor) : undefined,
    orderBy: parseOrderBy(cursor),
    limit: parseLimit(cursor),
  }
}
