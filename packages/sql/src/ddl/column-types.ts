import { getCollation } from "#core/collation/collation"
import type { ColumnType, TypeName } from "#core/types/column-type"
import { MysqlFlag, mysqlTypeCode, typeFromFieldType } from "#core/types/field-type"
import { defaultCollation, isIntegerType, kindOf, makeType } from "#core/types/types"
import { invalid } from "../bind/context.js"
import type { DataType } from "../syntax/ast.js"
import type { CharsetOptions, ColumnDefinition } from "../syntax/definition.js"
import type { TypeJson } from "./stored-form.js"

export interface Charset {
  readonly charset: string
  readonly collation: string
}

/** What is written wins. A character set alone brings its own default collation, not the one around it. */
export function resolveCharset(written: CharsetOptions, around: Charset): Charset {
  const [charset, collation] = [written.charset, written.collation].map((name) => name?.replace("utf8mb3", "utf8"))
  if (charset === undefined && collation === undefined) return { charset: around.charset, collation: around.collation }
  const resolved = getCollation(collation ?? defaultCollation(charset!))
  if (charset !== undefined && resolved.charset !== charset) {
    throw invalid(`COLLATION '${collation}' is not valid for CHARACTER SET '${charset}'`)
  }
  return { charset: resolved.charset, collation: resolved.name }
}

export const bytesPerCharacter = (charset: string): number =>
  ({ utf8mb4: 4, gb18030: 4, utf8: 3, gbk: 2 })[charset] ?? 1

const DISPLAY_WIDTHS: Readonly<Record<string, number>> = { tinyint: 4, smallint: 6, mediumint: 9, int: 11, bigint: 20 }
const TEXT_SIZES = [
  ["tinytext", 255],
  ["text", 65_535],
  ["mediumtext", 16_777_215],
  ["longtext", 4_294_967_295],
] as const

type Size = Partial<Pick<ColumnType, "name" | "length" | "scale" | "members">>

function within(value: number, least: number, most: number, what: string): number {
  if (value < least || value > most) throw invalid(`${what} must be from ${least} to ${most}, not ${value}`)
  return value
}

function memberSize(name: "enum" | "set", written: ReadonlyArray<string>, { collation }: Charset, what: string): Size {
  const members = written.map((member) => (collation === "binary" ? member : member.replace(/ +$/, "")))
  const keys = members.map((member) => Buffer.from(getCollation(collation).sortKey(member)).toString("hex"))
  if (new Set(keys).size < members.length) throw invalid(`The ${name.toUpperCase()} of ${what} has a member twice`)
  if (name === "set" && members.some((member) => member.includes(",")))
    throw invalid(`A member of the SET of ${what} has a comma`)
  within(members.length, 1, name === "set" ? 64 : 65_535, `The number of members of ${what}`)
  const lengths = members.map((member) => Buffer.byteLength(member))
  const length = name === "enum" ? lengths.reduce((a, b) => Math.max(a, b)) : lengths.reduce((a, b) => a + b + 1)
  return { members, length }
}

function fractionalSize(name: TypeName, { length, scale }: DataType, what: string): Size {
  if (name !== "decimal" && scale === undefined) {
    // FLOAT(p) only chooses between the two sizes.
    const isDouble = name === "double" || within(length ?? 0, 0, 53, `The precision of ${what}`) > 24
    return { name: isDouble ? "double" : "float", length: isDouble ? 22 : 12, scale: -1 }
  }
  const digits = within(length || 10, 1, name === "decimal" ? 65 : 255, `The precision of ${what}`)
  return { length: digits, scale: within(scale ?? 0, 0, Math.min(30, digits), `The scale of ${what}`) }
}

function sizeOf(name: TypeName, type: DataType, charset: Charset, what: string): Size {
  const { length, unsigned } = type
  const lengthIn = (fallback: number, least: number, most: number) => ({
    length: within(length ?? fallback, least, most, `The length of ${what}`),
  })
  switch (name) {
    case "decimal":
    case "float":
    case "double":
      return fractionalSize(name, type, what)
    case "date":
      return { length: 10 }
    case "datetime":
    case "timestamp":
    case "time": {
      const scale = within(length ?? 0, 0, 6, `The precision of ${what}`)
      return { scale, length: (name === "time" ? 10 : 19) + (scale > 0 ? scale + 1 : 0) }
    }
    case "year":
      return lengthIn(4, 4, 4)
    case "bit":
      return lengthIn(1, 1, 64)
    case "char":
      return lengthIn(1, 0, 255)
    case "varchar":
      return lengthIn(0, 0, Math.floor(65_535 / bytesPerCharacter(charset.charset)))
    case "vector":
      return lengthIn(-1, -1, 16_383)
    case "json":
      return { length: 4_294_967_295 }
    case "enum":
    case "set":
      return memberSize(name, type.members ?? [], charset, what)
    default: {
      const width = DISPLAY_WIDTHS[name]
      if (width !== undefined) return lengthIn(unsigned && name !== "bigint" ? width - 1 : width, 0, 255)
      const bytes = (length ?? 0) * bytesPerCharacter(charset.charset)
      const [fitting, size] =
        TEXT_SIZES.find(([sized, most]) => (length ? bytes <= most : sized === name)) ?? TEXT_SIZES[3]
      return { name: fitting, length: size }
    }
  }
}

export function toTypeJson(type: ColumnType, flags = 0): TypeJson {
  const isBytes = /^(datetime|duration|json|vector|bytes)$/.test(kindOf(type))
  return {
    Tp: mysqlTypeCode(type),
    Flag: flags | (type.unsigned ? MysqlFlag.unsigned : 0) | (isBytes ? MysqlFlag.binary : 0),
    Flen: type.length,
    Decimal: type.scale,
    Charset: type.charset,
    Collate: type.collation,
    Elems: type.members.length > 0 ? type.members : null,
    ElemsIsBinaryLit: null,
    Array: false,
  }
}

export function fromTypeJson({ Tp, Flag, Flen, Decimal, Charset, Collate, Elems }: TypeJson): ColumnType {
  return typeFromFieldType({
    tp: Tp,
    flag: Flag,
    flen: Flen,
    decimal: Decimal,
    charset: Charset,
    collation: Collate,
    elems: Elems ?? [],
  })
}

/** A column's type with TiDB's defaults filled in. */
export function columnType({ name: column, type, collation }: ColumnDefinition, table: Charset): TypeJson {
  const isBinaryString = /binary|blob/.test(type.name)
  const name = type.name.replace("binary", "char").replace("blob", "text") as TypeName
  const hasCharset = !isBinaryString && makeType(name).charset !== "binary"
  const inherited = hasCharset
    ? resolveCharset({ charset: type.charset, collation }, table)
    : { charset: "binary", collation: "binary" }
  const charset =
    type.binary && inherited.charset !== "binary" ? { ...inherited, collation: `${inherited.charset}_bin` } : inherited
  const made = makeType(name, { ...charset, scale: 0, ...(type.unsigned && { unsigned: true }) })
  const sized = { ...made, ...sizeOf(name, type, charset, `the column '${column}'`) }
  const isNumber = isIntegerType(sized) || /^(decimal|real)$/.test(kindOf(sized))
  return toTypeJson(sized, name === "year" || (type.zerofill && isNumber) ? MysqlFlag.zerofill : 0)
}
