/** A value read as text, as a number or as JSON. Casts and stores share these; they differ in what they refuse. */
import type { ColumnType } from "../types/column-type.js"
import { mysqlTypeCode } from "../types/field-type.js"
import { fspOf, kindOf } from "../types/types.js"
import type { DateTime } from "../values/date-time.js"
import { Decimal } from "../values/decimal.js"
import { formatDuration, roundDuration } from "../values/duration.js"
import { enumName, setNames } from "../values/format.js"
import type { Json } from "../values/json.js"
import { JsonDuration, type JsonNode, JsonOpaque, JsonTime, JsonUnsigned } from "../values/json-node.js"
import { bytesToText } from "../values/text.js"
import type { Value } from "../values/value.js"
import { formatVector } from "../values/vector.js"
import { dateTimeToDecimal } from "./dates.js"
import { durationToDecimal } from "./durations.js"
import { allDigits, integerToBytes, leadingDecimal, leadingDouble, type Prefix, plainDigits } from "./numbers.js"

export type Present = NonNullable<Value>

/** The code that TiDB gives a computed string. */
const VAR_STRING = 253

const formatDateTime = (time: DateTime, type: ColumnType): string =>
  type.name === "date" ? time.formatDate() : time.format(fspOf(type))

export const bitBytes = (value: bigint, type: ColumnType): Uint8Array =>
  integerToBytes(value, Math.ceil((type.length > 0 ? type.length : 64) / 8))

/** The string that a value is inside an expression. Bytes that are not UTF-8 are kept, as `Value` describes. */
export function textReader(type: ColumnType): (value: Present) => string {
  switch (kindOf(type)) {
    case "integer":
      if (type.name === "bit") return (value) => bytesToText(bitBytes(value as bigint, type))
      return type.name === "year" ? (value) => String(value).padStart(4, "0") : String
    case "enum":
      return (value) => enumName(value as bigint, type.members)
    case "set":
      return (value) => setNames(value as bigint, type.members)
    case "real":
      return (value) => plainDigits(value as number, type.name === "float")
    case "decimal":
      return (value) => allDigits(value as Decimal)
    case "datetime":
      return (value) => formatDateTime(value as DateTime, type)
    case "duration":
      return (value) => formatDuration(value as number, fspOf(type))
    case "bytes":
      return (value) => bytesToText(value as Uint8Array)
    case "vector":
      return (value) => formatVector(value as Float32Array)
    default:
      return String
  }
}

/** The number that a value is, for the types where that is exact and cannot fail. */
export function exactReader(type: ColumnType): ((value: Present) => Decimal) | undefined {
  switch (kindOf(type)) {
    case "integer":
    case "enum":
    case "set":
      return (value) => Decimal.of(value as bigint)
    case "decimal":
      return (value) => value as Decimal
    case "datetime":
      return (value) => dateTimeToDecimal(value as DateTime, type.name === "date", fspOf(type))
    case "duration":
      return (value) => durationToDecimal(value as number, fspOf(type))
    default:
      return undefined
  }
}

/** The same, rounded to a whole number. A time is rounded on the clock: 10:59:59.5 is 110000. */
export function wholeReader(type: ColumnType): ((value: Present) => bigint) | undefined {
  switch (kindOf(type)) {
    case "decimal":
      return (value) => (value as Decimal).toBigInt()
    case "datetime":
      return (value) => dateTimeToDecimal((value as DateTime).round(0), type.name === "date", 0).toBigInt()
    case "duration":
      return (value) => durationToDecimal(roundDuration(value as number, 0), 0).toBigInt()
    default:
      return exactReader(type) && ((value) => value as bigint)
  }
}

/** The scalar that JSON holds, where it can stand for a number. */
export function jsonScalar(json: Json): bigint | number | string | undefined {
  const { node } = json
  if (node instanceof JsonUnsigned) return node.value
  if (typeof node === "boolean") return BigInt(node)
  return typeof node === "object" ? undefined : node
}

export function jsonToDouble(json: Json): Prefix<number> {
  const scalar = jsonScalar(json)
  if (typeof scalar === "string") return leadingDouble(scalar)
  return { value: Number(scalar ?? 0), complete: scalar !== undefined }
}

export function jsonToDecimal(json: Json): Prefix<Decimal> {
  const scalar = jsonScalar(json)
  return scalar === undefined ? { value: Decimal.ZERO, complete: false } : leadingDecimal(String(scalar))
}

/** A JSON string's own text, and any other JSON as it prints. */
export const unquoteJson = (json: Json): string => (typeof json.node === "string" ? json.node : json.toString())

/** A value as a JSON scalar. Text becomes a JSON string; it is not parsed. */
export function jsonNodeReader(type: ColumnType): (value: Present) => JsonNode {
  switch (kindOf(type)) {
    case "integer":
      return type.unsigned ? (value) => new JsonUnsigned(value as bigint) : (value) => value as bigint
    case "real":
      return (value) => value as number
    case "decimal":
      return (value) => Number(String(value))
    case "datetime":
      return (value) => new JsonTime(type.name as JsonTime["kind"], value as DateTime)
    case "duration":
      return (value) => new JsonDuration(value as number, 6)
    case "bytes":
      return (value) => new JsonOpaque(type.length < 0 ? VAR_STRING : mysqlTypeCode(type), value as Uint8Array)
    case "json":
      return (value) => (value as Json).node
    default:
      return textReader(type)
  }
}

/** The largest decimal of a precision and scale, with the given sign. */
export const decimalLimit = (precision: number, scale: number, sign: number): Decimal =>
  Decimal.of(BigInt(sign) * (10n ** BigInt(precision) - 1n), scale)
