import type { ColumnType, TypeName } from "./column-type.js"

/** Which form of `Value` a type has. */
export type ValueKind =
  | "integer"
  | "enum"
  | "set"
  | "real"
  | "decimal"
  | "datetime"
  | "duration"
  | "text"
  | "bytes"
  | "json"
  | "vector"
  | "null"

const KINDS: Readonly<Record<TypeName, ValueKind>> = {
  tinyint: "integer",
  smallint: "integer",
  mediumint: "integer",
  int: "integer",
  bigint: "integer",
  year: "integer",
  bit: "integer",
  float: "real",
  double: "real",
  decimal: "decimal",
  date: "datetime",
  datetime: "datetime",
  timestamp: "datetime",
  time: "duration",
  char: "text",
  varchar: "text",
  tinytext: "text",
  text: "text",
  mediumtext: "text",
  longtext: "text",
  enum: "enum",
  set: "set",
  json: "json",
  vector: "vector",
  null: "null",
}

export function kindOf(type: ColumnType): ValueKind {
  const kind = KINDS[type.name]
  return kind === "text" && type.charset === "binary" ? "bytes" : kind
}

/** A nullable type of unstated size. Text is `utf8mb4_bin` unless told, and the charset follows from the collation. */
export function makeType(name: TypeName, overrides: Partial<ColumnType> = {}): ColumnType {
  const hasCharset = KINDS[name] === "text" || name === "enum" || name === "set"
  const charset = overrides.charset ?? overrides.collation?.split("_")[0] ?? (hasCharset ? "utf8mb4" : "binary")
  return {
    name,
    unsigned: overrides.unsigned ?? (name === "bit" || name === "year"),
    nullable: overrides.nullable ?? true,
    length: overrides.length ?? -1,
    scale: overrides.scale ?? -1,
    charset,
    collation: overrides.collation ?? defaultCollation(charset),
    members: overrides.members ?? [],
  }
}

/** TiDB's default collation for a character set. */
export const defaultCollation = (charset: string): string =>
  charset === "binary" ? "binary" : charset.startsWith("gb") ? `${charset}_chinese_ci` : `${charset}_bin`

/** Text or a binary string. */
export const isStringType = (type: ColumnType): boolean => KINDS[type.name] === "text"

/** An ENUM or a SET. */
export const hasMembers = ({ name }: ColumnType): boolean => name === "enum" || name === "set"

const INTEGER_BITS: Partial<Record<TypeName, number>> = { tinyint: 8, smallint: 16, mediumint: 24, int: 32, bigint: 64 }

/** TINYINT to BIGINT. */
export const isIntegerType = (type: ColumnType): boolean => INTEGER_BITS[type.name] !== undefined

/** Whether the type's 64 bits are read without a sign. */
export const isUnsignedInteger = (type: ColumnType): boolean =>
  type.name === "bit" || hasMembers(type) || (type.unsigned && type.name !== "year")

/** By number of bits. */
const signedRanges: Array<readonly [bigint, bigint]> = []
const unsignedRanges: Array<readonly [bigint, bigint]> = []

/** The least and greatest value of an integer type or BIT. */
export function integerRange(type: ColumnType): readonly [min: bigint, max: bigint] {
  if (type.name === "year") return [0n, 2155n]
  const bits = type.name === "bit" && type.length > 0 ? type.length : (INTEGER_BITS[type.name] ?? 64)
  const unsigned = isUnsignedInteger(type)
  const known = unsigned ? unsignedRanges : signedRanges
  const half = (): bigint => 1n << BigInt(bits - 1)
  known[bits] ??= unsigned ? [0n, 2n * half() - 1n] : [-half(), half() - 1n]
  return known[bits]
}

/** The digits after the second that a time type shows. */
export const fspOf = (type: ColumnType): number => (type.name === "date" ? 0 : Math.min(6, Math.max(0, type.scale)))

const BINARY_NAMES: Partial<Record<TypeName, string>> = {
  char: "binary",
  varchar: "varbinary",
  tinytext: "tinyblob",
  text: "blob",
  mediumtext: "mediumblob",
  longtext: "longblob",
}

function typeArguments(type: ColumnType): ReadonlyArray<string | number> {
  switch (type.name) {
    case "char":
    case "varchar":
    case "bit":
    case "vector":
      return type.length >= 0 ? [type.length] : []
    case "decimal":
      return type.length >= 0 ? [type.length, Math.max(0, type.scale)] : []
    case "float":
    case "double":
      return type.length >= 0 && type.scale >= 0 ? [type.length, type.scale] : []
    case "datetime":
    case "timestamp":
    case "time":
      return type.scale > 0 ? [type.scale] : []
    default:
      return type.members.map((member) => `'${member.replaceAll("\\", "\\\\").replaceAll("'", "''")}'`)
  }
}

/** The type as DESCRIBE shows it, such as `decimal(10,2) unsigned`. */
export function typeToSql(type: ColumnType): string {
  const name = kindOf(type) === "bytes" ? BINARY_NAMES[type.name] : type.name
  const args = typeArguments(type)
  const hasSign = isIntegerType(type) || type.name === "decimal" || KINDS[type.name] === "real"
  return `${name}${args.length > 0 ? `(${args.join(",")})` : ""}${hasSign && type.unsigned ? " unsigned" : ""}`
}
