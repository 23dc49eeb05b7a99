import type { DataType } from "./ast.js"
import type { Cursor } from "./cursor.js"

/** Each type's spellings, the longer before those that they start with. */
const SPELLINGS: ReadonlyArray<readonly [name: string, spellings: string]> = [
  ["tinyint", "TINYINT, INT1"],
  ["bool", "BOOL, BOOLEAN"],
  ["smallint", "SMALLINT, INT2"],
  ["mediumint", "MEDIUMINT, MIDDLEINT, INT3"],
  ["int", "INT, INTEGER, INT4"],
  ["bigint", "BIGINT, INT8"],
  ["decimal", "DECIMAL, DEC, NUMERIC, FIXED"],
  ["float", "FLOAT, FLOAT4"],
  ["double", "DOUBLE PRECISION, DOUBLE, REAL, FLOAT8"],
  ["varchar", "VARCHAR, VARCHARACTER, CHAR VARYING, CHARACTER VARYING, NVARCHAR, NCHAR VARCHAR, NCHAR VARYING"],
  ["varchar", "NATIONAL VARCHAR, NATIONAL CHAR VARYING, NATIONAL CHARACTER VARYING"],
  ["char", "CHAR, CHARACTER, NCHAR, NATIONAL CHAR, NATIONAL CHARACTER"],
  ["mediumblob", "MEDIUMBLOB, LONG VARBINARY"],
  ["mediumtext", "MEDIUMTEXT, LONG VARCHAR, LONG"],
  ..."bit binary varbinary tinyblob blob longblob tinytext text longtext enum set json vector date datetime timestamp time year"
    .split(" ")
    .map((name) => [name, name.toUpperCase()] as const),
]

const TYPE_NAMES = SPELLINGS.flatMap(([name, spellings]) =>
  spellings.split(", ").map((spelling) => ({ name, keys: spelling.split(" ") })),
)

function parseSize(cursor: Cursor): Pick<DataType, "length" | "scale"> {
  if (!cursor.at("(")) return {}
  return cursor.parenthesized(() => ({
    length: Number(cursor.integer()),
    scale: cursor.accept(",") ? Number(cursor.integer()) : undefined,
  }))
}

export function acceptCharsetKeyword(cursor: Cursor): boolean {
  return cursor.accept("CHARACTER", "SET") || cursor.accept("CHAR", "SET") || cursor.accept("CHARSET")
}

function parseCharset(cursor: Cursor): Pick<DataType, "charset" | "binary"> {
  if (cursor.accept("ASCII")) return { charset: "latin1" }
  const binaryFirst = cursor.accept("BINARY")
  const charset = acceptCharsetKeyword(cursor) ? cursor.charsetName() : undefined
  return { charset, binary: binaryFirst || cursor.accept("BINARY") }
}

function parseSign(cursor: Cursor): Pick<DataType, "unsigned" | "zerofill"> {
  let unsigned = false
  let zerofill = false
  for (;;) {
    const word = cursor.acceptOneOf("UNSIGNED", "SIGNED", "ZEROFILL")
    if (word === undefined) return { unsigned, zerofill }
    zerofill ||= word === "ZEROFILL"
    unsigned ||= word !== "SIGNED"
  }
}

/** The type of a column in CREATE TABLE. */
export function parseDataType(cursor: Cursor): DataType {
  const name = TYPE_NAMES.find(({ keys }) => cursor.accept(...keys))?.name ?? cursor.fail("a type")
  if (name === "enum" || name === "set") {
    return { name, members: cursor.parenthesized(() => cursor.list(() => cursor.string())), ...parseCharset(cursor) }
  }
  if (name === "vector") cursor.accept("<", "FLOAT", ">")
  if (name.startsWith("var") && !cursor.at("(")) cursor.fail("a length in parentheses")
  const size = name === "bool" ? { name: "tinyint", length: 1 } : parseSize(cursor)
  if (/char|text/.test(name)) return { name, ...size, ...parseCharset(cursor) }
  return /int|bool|decimal|float|double|year/.test(name) ? { name, ...size, ...parseSign(cursor) } : { name, ...size }
}

/** The target of CAST and CONVERT. */
export function parseCastType(cursor: Cursor): DataType {
  const sign = cursor.acceptOneOf("SIGNED", "UNSIGNED")
  if (sign !== undefined) {
    cursor.acceptOneOf("INTEGER", "INT")
    return { name: "bigint", unsigned: sign === "UNSIGNED" }
  }
  if (cursor.acceptOneOf("CHAR", "CHARACTER")) return { name: "char", ...parseSize(cursor), ...parseCharset(cursor) }
  if (cursor.acceptOneOf("DOUBLE", "REAL")) return { name: "double" }
  if (cursor.acceptOneOf("DECIMAL", "DEC")) return { name: "decimal", ...parseSize(cursor) }
  const plain = cursor.acceptOneOf("DATE", "YEAR", "JSON")
  if (plain !== undefined) return { name: plain.toLowerCase() }
  const sized = cursor.acceptOneOf("BINARY", "DATETIME", "TIME", "FLOAT", "VECTOR")
  if (sized === undefined) cursor.fail("a type that CAST knows, such as SIGNED, CHAR, DECIMAL or DATETIME")
  if (sized === "VECTOR") cursor.accept("<", "FLOAT", ">")
  return { name: sized.toLowerCase(), ...parseSize(cursor) }
}
