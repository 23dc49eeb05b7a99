import type { Expression, Query, TableName } from "./ast.js"
import { parseCreate, parseDatabaseName, parseDefinitionText, parseDrop, parseSet, parseShow } from "./commands.js"
import { Cursor } from "./cursor.js"
import { parseExpression } from "./expressions.js"
import { words } from "./keywords.js"
import { checkHeight } from "./limits.js"
import { atQuery, parseQuery, parseWith } from "./queries.js"
import type { Change, Insert, Statement } from "./statement.js"
import { parseQualifiedName } from "./tables.js"
import { parseChange, parseInsert } from "./writes.js"

const TRANSACTION_CONTROL = words("BEGIN START COMMIT ROLLBACK SAVEPOINT RELEASE")
const OTHER_STATEMENTS = words(`
  ADD ADMIN BACKUP BATCH BINLOG CALIBRATE CALL CANCEL CHANGE DEALLOCATE DISTRIBUTE DO EXECUTE FLASHBACK FLUSH GRANT HELP
  IMPORT KILL LOAD LOCK OPTIMIZE PAUSE PLAN PREPARE PURGE QUERY RECOMMEND RECOVER RESTART RESTORE RESUME REVOKE SHUTDOWN
  SPLIT STOP TRACE UNLOCK
`)

function atDataStatement(cursor: Cursor): boolean {
  return atQuery(cursor) || /^(\(|INSERT|REPLACE|UPDATE|DELETE)$/.test(cursor.peek().key)
}

function parseDataStatement(cursor: Cursor): Query | Insert | Change {
  if (cursor.at("INSERT") || cursor.at("REPLACE")) return parseInsert(cursor)
  const withClause = parseWith(cursor)
  if (cursor.at("UPDATE") || cursor.at("DELETE")) return parseChange(cursor, withClause)
  return cursor.at("WITH") ? cursor.fail("SELECT") : parseQuery(cursor, withClause)
}

function parseExplain(cursor: Cursor, verb: string): Statement {
  // Spark writes DESCRIBE TABLE t, where TiDB would explain the query TABLE t.
  if (verb !== "EXPLAIN") cursor.accept("TABLE")
  const analyze = cursor.accept("ANALYZE")
  if (cursor.at("FOR")) cursor.refuse("EXPLAIN FOR CONNECTION")
  if (cursor.accept("FORMAT", "=")) {
    const format = cursor.peek().kind === "end" ? cursor.fail("a format") : cursor.next().value
    if (!/^(brief|row|traditional|verbose)$/i.test(format)) cursor.refuse(`EXPLAIN FORMAT = ${format}`)
  }
  if (analyze || atDataStatement(cursor)) return { kind: "explain", analyze, statement: parseDataStatement(cursor) }
  const subject = { what: "columns", full: false, table: parseQualifiedName(cursor) } as const
  return {
    kind: "show",
    subject,
    like: cursor.atEnd() ? undefined : { kind: "string", value: cursor.name("a column") },
  }
}

function parseAny(cursor: Cursor): Statement {
  if (atDataStatement(cursor)) return parseDataStatement(cursor)
  const { key } = cursor.peek()
  if (cursor.accept("SHOW")) return parseShow(cursor)
  if (cursor.accept("USE")) return { kind: "use", database: parseDatabaseName(cursor) }
  if (cursor.accept("SET")) return parseSet(cursor)
  if (cursor.acceptOneOf("EXPLAIN", "DESCRIBE", "DESC")) return parseExplain(cursor, key)
  // These are no DDL, and TiDB's syntax errors would quote their passwords.
  if (/^(CREATE|ALTER|DROP|RENAME) (USER|ROLE)$/.test(`${key} ${cursor.peek(1).key}`)) {
    cursor.refuse("managing users and roles", "Run it in TiDB")
  }
  if (cursor.accept("CREATE")) return parseCreate(cursor)
  if (cursor.accept("DROP")) return parseDrop(cursor)
  if (cursor.acceptOneOf("ALTER", "RENAME", "TRUNCATE", "ANALYZE")) return parseDefinitionText(cursor)
  if (TRANSACTION_CONTROL.has(key)) cursor.refuse(key, "Each statement is a transaction of its own")
  return OTHER_STATEMENTS.has(key) ? cursor.refuse(`the ${key} statement`) : cursor.fail("a statement, such as SELECT")
}

/** Reads all of `text` by one rule of the grammar. */
export function parseWhole<A extends object>(text: string, rule: (cursor: Cursor) => A): A {
  const cursor = new Cursor(text)
  const tree = rule(cursor)
  cursor.expectEnd()
  checkHeight(tree)
  return tree
}

/** One statement, and the number of `?` in it. Throws `SqlSyntaxError` or `Unsupported`. */
export function parseStatement(text: string): { readonly statement: Statement; readonly parameters: number } {
  return parseWhole(text, (cursor) => ({ statement: parseAny(cursor), parameters: cursor.parameters }))
}

export function parseExpressionText(text: string): Expression {
  return parseWhole(text, parseExpression)
}

export function parseQueryText(text: string): Query {
  return parseWhole(text, (cursor) => parseQuery(cursor))
}

/** Reads `table` or `database.table`, where each part may be in backticks. */
export function parseTableName(text: string): TableName {
  return parseWhole(text, parseQualifiedName)
}
