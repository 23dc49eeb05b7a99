import { BigDecimal } from "effect"
import { fspOfText, splitFields, textToDateTime } from "../convert/dates.js"
import { isDurationText, textToDuration } from "../convert/durations.js"
import { jsonOf } from "../convert/json-input.js"
import { plainDigits } from "../convert/numbers.js"
import { InvalidQuery, Unsupported } from "../errors.js"
import type { ColumnType } from "../types/column-type.js"
import { makeType } from "../types/types.js"
import { DateTime } from "../values/date-time.js"
import { Decimal } from "../values/decimal.js"
import { Json } from "../values/json.js"
import { isWellFormed } from "../values/text.js"
import type { Value } from "../values/value.js"
import { coercibilityOf } from "./coercibility.js"
import { type Environment, noSession } from "./environment.js"
import type { ColumnRef, Expr, Literal } from "./expr.js"
import {
  booleanType,
  bytesType,
  CONNECTION_COLLATION,
  dateType,
  datetimeType,
  decimalType,
  doubleType,
  integerType,
  jsonType,
  MAX_INT64,
  MAX_PRECISION,
  MAX_UINT64,
  MIN_INT64,
  nullType,
  timeType,
  vectorType,
} from "./typing.js"

export const literal = (value: Value, type: ColumnType): Literal => ({
  _tag: "Literal",
  value,
  type: type.nullable === (value === null) ? type : { ...type, nullable: value === null },
})

export const nullLiteral: Literal = literal(null, nullType)

export const booleanLiteral = (value: boolean): Literal => ({ ...literal(BigInt(value), booleanType), form: "boolean" })

export function decimalLiteral(value: Decimal): Literal {
  if (value.integerDigits > MAX_PRECISION) {
    throw new Unsupported({
      construct: `a number of more than ${MAX_PRECISION} digits`,
      advice: "Write it as a double",
    })
  }
  return literal(value.fitWords(), decimalType(value.toString().length + 1, value.scale))
}

/** A BIGINT, unsigned only if it has to be, or else a decimal. */
export const integerLiteral = (value: bigint): Literal =>
  value < MIN_INT64 || value > MAX_UINT64
    ? decimalLiteral(Decimal.of(value))
    : literal(value, integerType(String(value).length, value > MAX_INT64))

export function doubleLiteral(value: number): Literal {
  if (!Number.isFinite(value)) throw new InvalidQuery({ message: `${value} is beyond the range of DOUBLE` })
  return literal(value, { ...doubleType, length: plainDigits(value).length })
}

/** A number as SQL spells it: `12` is an integer, `1.50` a decimal and `1e3` a double. */
export function numberLiteral(text: string): Literal {
  if (/^-?\d+$/.test(text)) return integerLiteral(BigInt(text))
  if (/e/i.test(text)) return doubleLiteral(Number(text))
  const decimal = Decimal.parse(text)
  if (decimal === undefined) throw new InvalidQuery({ message: `'${text}' is not a number` })
  return decimalLiteral(decimal)
}

export const textLiteral = (text: string, collation: string = CONNECTION_COLLATION): Literal =>
  literal(text, makeType("varchar", { collation, length: Buffer.byteLength(text), nullable: false }))

export const bytesLiteral = (bytes: Uint8Array): Literal => literal(bytes, bytesType)

/** `x'4142'` or `0x4142`: bytes, or an unsigned number where one is wanted. */
export const hexLiteral = (bytes: Uint8Array): Literal => ({
  ...literal(bytes, { ...bytesType, unsigned: true, scale: 0 }),
  form: "digits",
})

/** `b'101'`: as a hexadecimal literal, but signed. */
export const bitLiteral = (bytes: Uint8Array): Literal => ({
  ...literal(bytes, { ...bytesType, scale: 0 }),
  form: "digits",
})

function temporalValue(kind: "date" | "time" | "timestamp", text: string, env: Environment): Literal | undefined {
  const fsp = fspOfText(text)
  if (kind === "time") {
    const { micros, complete } = textToDuration(text, fsp, env)
    return complete && isDurationText(text) ? literal(micros, timeType(fsp)) : undefined
  }
  const fields = splitFields(text).length
  const wellShaped = kind === "date" ? fields === 3 || /^\s*\d{6,8}\s*$/.test(text) : fields >= 6
  const time = wellShaped ? textToDateTime(text, kind === "date" ? 0 : fsp, env) : undefined
  if (time === undefined || time.isZero || (kind === "date" && time.hasZeroPart)) return undefined
  return literal(time, kind === "date" ? dateType : datetimeType(fsp))
}

/** `DATE '…'`, `TIME '…'` or `TIMESTAMP '…'`. */
export function temporalLiteral(kind: "date" | "time" | "timestamp", text: string, env?: Environment): Literal {
  const result = temporalValue(kind, text, env ?? noSession)
  if (result === undefined) throw new InvalidQuery({ message: `Incorrect ${kind} value: '${text}'` })
  return result
}

/** The wall time of an instant, in the session's zone or else in UTC. */
export function dateToDateTime(date: Date, env?: Environment): DateTime | undefined {
  if (Number.isNaN(date.getTime())) return undefined
  const seconds = Math.floor(date.getTime() / 1000)
  const utc = DateTime.fromEpochSeconds(seconds, (date.getTime() - seconds * 1000) * 1000)
  const local = env === undefined ? utc : env.timeZone.fromUtc(utc)
  return local.isValid ? local : undefined
}

function objectLiteral(value: object, env: Environment | undefined): Literal {
  if (value instanceof Uint8Array) return bytesLiteral(value)
  if (value instanceof Float32Array) return literal(value, vectorType)
  if (value instanceof Decimal) return decimalLiteral(value)
  if (BigDecimal.isBigDecimal(value)) return decimalLiteral(Decimal.of(value.value, value.scale))
  if (value instanceof Json) return literal(value, jsonType)
  if (value instanceof Date || value instanceof DateTime) {
    const time = value instanceof Date ? dateToDateTime(value, env) : value
    if (time === undefined) throw new InvalidQuery({ message: "A Date must be valid, and in the years 0 to 9999" })
    return literal(time, datetimeType(time.microsecond === 0 ? 0 : time.microsecond % 1000 === 0 ? 3 : 6))
  }
  const json = jsonOf(value)
  if (typeof json === "string") throw new InvalidQuery({ message: json })
  return literal(json, jsonType)
}

/**
 * A JavaScript value as a constant. A number is what its text would be in SQL, so that 0.1 equals a DECIMAL 0.1.
 * Arrays and plain objects are JSON.
 */
export function literalOf(value: unknown, env?: Environment): Literal {
  if (value === null) return nullLiteral
  switch (typeof value) {
    case "boolean":
      return booleanLiteral(value)
    case "bigint":
      return integerLiteral(value)
    case "number":
      return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? numberLiteral(String(value)) : doubleLiteral(value)
    case "string":
      if (!isWellFormed(value.replace(/[\udc80-\udcff]/gu, ""))) {
        throw new InvalidQuery({ message: "A string holds half of a surrogate pair" })
      }
      return textLiteral(value)
    case "object":
      return objectLiteral(value, env)
    default:
      throw new InvalidQuery({ message: `A value of type ${typeof value} cannot be used in a query` })
  }
}

/** The column that holds the results of an expression. */
export const columnFor = (id: number, name: string, expr: Expr): ColumnRef => ({
  _tag: "Column",
  id,
  name,
  type: expr.type,
  coercibility: coercibilityOf(expr),
})
