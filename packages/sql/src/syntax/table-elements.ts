import type { Expression } from "./ast.js"
import type { Cursor } from "./cursor.js"
import { parseDataType } from "./data-types.js"
import type {
  CheckDefinition,
  ColumnDefinition,
  ForeignKeyDefinition,
  KeyDefinition,
  KeyPart,
  TableElements,
} from "./definition.js"
import { parseExpression } from "./expressions.js"
import { parsePrimary } from "./primaries.js"
import { parseQualifiedName } from "./tables.js"

/** In the order of TiDB's numbers for them, from 1. */
const ACTIONS = ["RESTRICT", "CASCADE", "SET NULL", "NO ACTION", "SET DEFAULT"]

const inParentheses = (cursor: Cursor): Expression => cursor.parenthesized(() => parseExpression(cursor))

function parseCheck(cursor: Cursor, name: string | undefined, column?: string): CheckDefinition {
  cursor.expect("CHECK")
  const expression = inParentheses(cursor)
  cursor.accept("ENFORCED")
  return { name, column, expression, enforced: !cursor.accept("NOT", "ENFORCED") }
}

function parseReference(cursor: Cursor): Omit<ForeignKeyDefinition, "name" | "columns"> {
  cursor.expect("REFERENCES")
  const table = parseQualifiedName(cursor)
  const referenced = cursor.names()
  if (cursor.accept("MATCH")) cursor.expectOneOf("FULL", "PARTIAL", "SIMPLE")
  const actions = { DELETE: 0, UPDATE: 0 }
  while (cursor.accept("ON")) {
    const event = cursor.expectOneOf("DELETE", "UPDATE")
    actions[event] =
      ACTIONS.findIndex((action) => cursor.accept(...action.split(" "))) + 1 || cursor.fail(ACTIONS.join(", "))
  }
  return { table, referenced, onDelete: actions.DELETE, onUpdate: actions.UPDATE }
}

function acceptKeyPlacement(cursor: Cursor, key: KeyDefinition): boolean {
  const word = cursor.acceptOneOf("CLUSTERED", "NONCLUSTERED", "GLOBAL", "LOCAL")
  if (word === "GLOBAL" || word === "LOCAL") key.global = word === "GLOBAL"
  else if (word !== undefined) key.clustered = word === "CLUSTERED"
  return word !== undefined
}

function acceptIndexType(cursor: Cursor): boolean {
  if (cursor.at("USING", "HNSW")) cursor.refuse("vector indexes on the embedded cluster")
  return cursor.accept("USING") && Boolean(cursor.expectOneOf("BTREE", "HASH", "RTREE"))
}

function parseKeyPart(cursor: Cursor): KeyPart {
  const part = cursor.at("(")
    ? { expression: inParentheses(cursor) }
    : {
        column: cursor.name("a column"),
        length: cursor.at("(") ? cursor.parenthesized(() => Number(cursor.integer())) : undefined,
      }
  // TiDB reads a direction and ignores it.
  cursor.acceptOneOf("ASC", "DESC")
  return part
}

export function parseKey(
  cursor: Cursor,
  role: KeyDefinition["role"],
  constraintName: string | undefined,
): KeyDefinition {
  const ownName = cursor.atName() ? cursor.name() : undefined
  acceptIndexType(cursor)
  const parts = cursor.parenthesized(() => cursor.list(() => parseKeyPart(cursor)))
  const key: KeyDefinition = { role, name: constraintName ?? ownName, parts }
  for (;;) {
    if (cursor.accept("COMMENT")) key.comment = cursor.string()
    else if (cursor.at("VISIBLE") || cursor.at("INVISIBLE")) key.invisible = cursor.next().key === "INVISIBLE"
    else if (!acceptIndexType(cursor) && !acceptKeyPlacement(cursor, key)) return key
  }
}

function parseDefault(cursor: Cursor): Expression {
  const sign = cursor.acceptOneOf("-", "+")
  const value = parsePrimary(cursor)
  return sign === "-" ? { kind: "operator", operator: "negate", args: [value] } : value
}

function parseAutoRandom(cursor: Cursor): NonNullable<ColumnDefinition["autoRandom"]> {
  const [shardBits = 5, rangeBits = 64] = cursor.at("(")
    ? cursor.parenthesized(() => cursor.list(() => Number(cursor.integer())))
    : []
  return { shardBits, rangeBits }
}

/** Reads one attribute of a column, if one follows. Keys and checks go to `inline`. */
function acceptAttribute(cursor: Cursor, column: ColumnDefinition, inline: TableElements): boolean {
  if (cursor.accept("NOT", "NULL")) column.nullable = false
  else if (cursor.accept("NULL")) column.nullable = true
  else if (cursor.accept("DEFAULT")) column.default = parseDefault(cursor)
  else if (cursor.accept("ON", "UPDATE")) column.onUpdate = parsePrimary(cursor)
  else if (cursor.accept("AUTO_INCREMENT")) column.autoIncrement = true
  else if (cursor.accept("AUTO_RANDOM")) column.autoRandom = parseAutoRandom(cursor)
  else if (cursor.accept("COMMENT")) column.comment = cursor.string()
  else if (cursor.accept("COLLATE")) column.collation = cursor.charsetName()
  else if (cursor.accept("GENERATED", "ALWAYS", "AS") || cursor.accept("AS")) {
    column.generated = {
      expression: inParentheses(cursor),
      stored: cursor.acceptOneOf("VIRTUAL", "STORED") === "STORED",
    }
  } else if (cursor.accept("CONSTRAINT") || cursor.at("CHECK")) {
    inline.checks.push(parseCheck(cursor, cursor.atName() ? cursor.name() : undefined, column.name))
  } else if (cursor.at("REFERENCES")) {
    // TiDB reads a reference in a column's definition and ignores it.
    parseReference(cursor)
  } else if (cursor.at("PRIMARY", "KEY") || cursor.at("KEY") || cursor.at("UNIQUE")) {
    const role = cursor.acceptOneOf("PRIMARY", "UNIQUE") === "UNIQUE" ? "unique" : "primary"
    cursor.accept("KEY")
    const key: KeyDefinition = { role, name: undefined, parts: [{ column: column.name }] }
    while (acceptKeyPlacement(cursor, key));
    inline.keys.push(key)
  } else return false
  return true
}

function parseColumn(cursor: Cursor, inline: TableElements): ColumnDefinition {
  const name = cursor.name("a column")
  const serial = cursor.accept("SERIAL")
  if (serial) inline.keys.push({ role: "unique", name: undefined, parts: [{ column: name }] })
  const column: ColumnDefinition = serial
    ? { name, type: { name: "bigint", unsigned: true }, autoIncrement: true }
    : { name, type: parseDataType(cursor) }
  while (acceptAttribute(cursor, column, inline));
  return column
}

function parseElement(cursor: Cursor, elements: TableElements, inline: TableElements): void {
  const constraint = cursor.accept("CONSTRAINT")
  const name = constraint && cursor.atName() ? cursor.name() : undefined
  if (cursor.at("FULLTEXT") || cursor.at("SPATIAL") || cursor.at("VECTOR", "INDEX")) {
    cursor.refuse(`${cursor.peek().key} indexes on the embedded cluster`)
  }
  if (cursor.accept("PRIMARY", "KEY")) elements.keys.push(parseKey(cursor, "primary", name))
  else if (cursor.acceptOneOf("KEY", "INDEX")) elements.keys.push(parseKey(cursor, "index", name))
  else if (cursor.accept("UNIQUE")) {
    cursor.acceptOneOf("KEY", "INDEX")
    elements.keys.push(parseKey(cursor, "unique", name))
  } else if (cursor.accept("FOREIGN", "KEY")) {
    const ownName = cursor.atName() ? cursor.name() : undefined
    elements.foreignKeys.push({ name: name ?? ownName, columns: cursor.names(), ...parseReference(cursor) })
  } else if (constraint || cursor.at("CHECK")) elements.checks.push(parseCheck(cursor, name))
  else elements.columns.push(parseColumn(cursor, inline))
}

const noElements = (): TableElements => ({ columns: [], keys: [], foreignKeys: [], checks: [] })

/** What ALTER TABLE ... ADD adds. */
export function parseAddedElements(cursor: Cursor): TableElements {
  const elements = noElements()
  parseElement(cursor, elements, elements)
  return elements
}

/** The list in the parentheses of CREATE TABLE. As in TiDB, keys and checks inside a column come after the others. */
export function parseTableElements(cursor: Cursor): TableElements {
  const elements = noElements()
  const inline = noElements()
  cursor.parenthesized(() => cursor.list(() => parseElement(cursor, elements, inline)))
  return { ...elements, keys: [...elements.keys, ...inline.keys], checks: [...elements.checks, ...inline.checks] }
}
