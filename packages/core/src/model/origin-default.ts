/** The value of a column in rows that lack it, which are those written before it was added. */
import { ByteWriter } from "../codec/byte-writer.js"
import { bytesToUnsigned, EMPTY_BYTES } from "../codec/bytes.js"
import { writeValueDatum } from "../codec/datum.js"
import { getCollation } from "../collation/collation.js"
import { Unsupported } from "../errors.js"
import type { ColumnType } from "../types/column-type.js"
import { fspOf, integerRange, kindOf, typeToSql } from "../types/types.js"
import { DateTime } from "../values/date-time.js"
import { Decimal } from "../values/decimal.js"
import { parseDuration, roundDuration } from "../values/duration.js"
import { Json } from "../values/json.js"
import { textToBytes, trimTrailingSpaces } from "../values/text.js"
import type { Value } from "../values/value.js"
import { parseVector } from "../values/vector.js"
import type { ColumnInfo } from "./table.js"

/** What a NOT NULL column without a default holds when it has to hold something. */
export function zeroValue(type: ColumnType): Value {
  switch (kindOf(type)) {
    case "integer":
    case "set":
      return 0n
    case "enum":
      return 1n
    case "real":
    case "duration":
      return 0
    case "decimal":
      return Decimal.ZERO.round(Math.max(0, type.scale))
    case "datetime":
      return DateTime.ZERO
    case "text":
      return ""
    case "bytes":
      return new Uint8Array(type.name === "char" ? Math.max(0, type.length) : 0)
    case "json":
      return Json.of(null)
    case "vector":
      return new Float32Array(0)
    case "null":
      return null
  }
}

function memberIndex(name: string, type: ColumnType): number {
  const collation = getCollation(type.collation)
  return type.members.findIndex((member) => collation.compare(member, name) === 0)
}

function parseSet(text: string, type: ColumnType): bigint | undefined {
  const bits = text === "" ? [] : text.split(",").map((name) => memberIndex(name, type))
  return bits.includes(-1) ? undefined : bits.reduce((mask, bit) => mask | (1n << BigInt(bit)), 0n)
}

function parseYear(text: string): bigint | undefined {
  const year = Decimal.parse(text)?.toBigInt()
  if (year === undefined || year > 99n || text === "0000") return year
  return year + (year < 70n ? 2000n : 1900n)
}

function parseBytes(text: string, type: ColumnType): Uint8Array {
  const bytes = textToBytes(text)
  return type.name === "char" && type.length >= 0 ? Buffer.concat([bytes], type.length) : bytes
}

/** TiDB stores defaults in their normal text form, so the lenient conversions of INSERT are not needed. */
function parseStoredDefault(text: string, type: ColumnType): Value | undefined {
  switch (kindOf(type)) {
    case "integer":
      if (type.name === "bit") return bytesToUnsigned(textToBytes(text))
      return type.name === "year" ? parseYear(text.trim()) : Decimal.parse(text.trim())?.toBigInt()
    case "enum":
      return memberIndex(text, type) < 0 && text !== "" ? undefined : BigInt(memberIndex(text, type) + 1)
    case "set":
      return parseSet(text, type)
    case "real": {
      const exact = Decimal.parse(text.trim())
      const number = (type.scale >= 0 ? exact?.round(type.scale) : exact)?.toNumber()
      return number !== undefined && type.name === "float" ? Math.fround(number) : number
    }
    case "decimal":
      return Decimal.parse(text.trim())?.round(Math.max(0, type.scale))
    case "datetime":
      return type.name === "date" ? DateTime.parse(text)?.datePart() : DateTime.parse(text)?.round(fspOf(type))
    case "duration": {
      const micros = parseDuration(text)
      return micros === undefined ? undefined : roundDuration(micros, fspOf(type))
    }
    case "text":
      return type.name === "char" ? trimTrailingSpaces(text) : text
    case "bytes":
      return parseBytes(text, type)
    case "json":
      return Json.parse(text)
    case "vector":
      return parseVector(text)
    case "null":
      return null
  }
}

/** Outside strict mode, TiDB 6.5 stores a default that its column cannot hold. */
function overflows(value: Value, type: ColumnType): boolean {
  if (kindOf(type) !== "integer" || typeof value !== "bigint") return false
  const [least, greatest] = integerRange(type)
  return value < least || value > greatest
}

/** A TIMESTAMP comes in UTC. Throws `Unsupported` for a default in an unknown form, or beyond its column's range. */
export function originDefaultValue({ name, type, originDefault }: ColumnInfo): Value {
  if (originDefault === null) return type.nullable ? null : zeroValue(type)
  const value =
    typeof originDefault === "string" ? parseStoredDefault(originDefault, type) : bytesToUnsigned(originDefault)
  if (value === undefined || overflows(value, type)) {
    throw new Unsupported({ construct: `the default '${originDefault}' of the column ${name} ${typeToSql(type)}` })
  }
  return value
}

/** The `default_val` of a column in a coprocessor request. */
export function originDefaultDatum(column: ColumnInfo): Uint8Array {
  if (column.id < 0) return EMPTY_BYTES
  const out = new ByteWriter()
  writeValueDatum(out, column.generated?.stored === false ? null : originDefaultValue(column), column.type)
  return out.view()
}
