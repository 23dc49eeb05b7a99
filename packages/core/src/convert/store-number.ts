/** Strict conversions for numeric columns. */
import { type Environment, ErrorCode } from "../expr/environment.js"
import { classOf, isTemporal, unsignedType } from "../expr/typing.js"
import type { ColumnType } from "../types/column-type.js"
import { integerRange, kindOf } from "../types/types.js"
import type { DateTime } from "../values/date-time.js"
import { Decimal, pow10 } from "../values/decimal.js"
import type { Json } from "../values/json.js"
import { bytesReader, decimalToDouble } from "./cast.js"
import { durationToDateTime } from "./cast-time.js"
import { widenYear } from "./dates.js"
import {
  bytesToInteger,
  leadingDecimal,
  leadingDouble,
  MAX_FLOAT,
  type Prefix,
  powerOfTen,
  roundToEven,
} from "./numbers.js"
import {
  exactReader,
  jsonScalar,
  jsonToDecimal,
  jsonToDouble,
  type Present,
  textReader,
  wholeReader,
} from "./readings.js"
import { refusal, type Store } from "./refusal.js"

const PLAIN_INTEGER = /^-?\d{1,30}$/

/** Reads text or JSON, all of which must be the number. */
function spelledReader<A>(
  from: ColumnType,
  to: ColumnType,
  fromText: (text: string) => Prefix<A>,
  fromJson: (json: Json) => Prefix<A>,
): (value: Present) => A {
  const refuse = refusal(from, to)
  const text = textReader(from)
  return (value) => {
    const read = from.name === "json" ? fromJson(value as Json) : fromText(text(value))
    return read.complete ? read.value : refuse(value, "is not a valid")
  }
}

function integerReader(from: ColumnType, to: ColumnType): (value: Present) => bigint {
  if (kindOf(from) === "real") return (value) => BigInt(roundToEven(value as number))
  // For an unsigned column TiDB rounds a time's digits, not its clock, so the seconds can come out as 60.
  const exact = to.unsigned && isTemporal(from) ? exactReader(from) : undefined
  if (exact !== undefined) return (value) => exact(value).toBigInt()
  const spelled = spelledReader(from, to, leadingDecimal, jsonToDecimal)
  return (
    wholeReader(from) ??
    ((value) => {
      if (typeof value === "string" && PLAIN_INTEGER.test(value)) return BigInt(value)
      const scalar = from.name === "json" ? jsonScalar(value as Json) : undefined
      return typeof scalar === "number" ? BigInt(roundToEven(scalar)) : spelled(value).toBigInt()
    })
  )
}

export function storeInteger(from: ColumnType, to: ColumnType): Store {
  const refuse = refusal(from, to)
  const read = integerReader(from, to)
  const [min, max] = integerRange(to)
  // TiDB refuses -0.4 for an unsigned column if it is a decimal, although it would round to zero.
  const keepsSign = to.unsigned && from.name === "decimal"
  return (value) => {
    const number = read(value)
    const fits = number >= min && number <= max && !(keepsSign && (value as Decimal).sign < 0)
    return fits ? number : refuse(value, "is out of range for", ErrorCode.outOfRange)
  }
}

export function storeBit(from: ColumnType, to: ColumnType): Store {
  const refuse = refusal(from, to)
  const [, max] = integerRange(to)
  // TiDB holds text as UTF-8, whatever its character set.
  const bytes = bytesReader(kindOf(from) === "text" ? { ...from, charset: "utf8mb4" } : from)
  const unsigned = storeInteger(from, unsignedType)
  const read = (value: Present): bigint => {
    if (kindOf(from) === "text" || kindOf(from) === "bytes") return bytesToInteger(bytes(value).subarray(0, 64))
    return classOf(from) === "int" ? BigInt.asUintN(64, value as bigint) : (unsigned(value) as bigint)
  }
  return (value) => {
    const number = read(value)
    return number <= max ? number : refuse(value, "is too long for", ErrorCode.dataTooLong)
  }
}

export function storeYear(from: ColumnType, to: ColumnType, env: Environment): Store {
  const refuse = refusal(from, to)
  const whole = integerReader(from, to)
  const read = (value: Present): number => {
    if (kindOf(from) === "datetime") return (value as DateTime).year
    return from.name === "time" ? durationToDateTime(value as number, env).year : Number(whole(value))
  }
  return (value) => {
    const written = read(value)
    // The text '0' or '00' is the year 2000, but the number 0 and the text '0000' are the zero year.
    if (written === 0 && !(typeof value === "string" && value.length !== 4 && value.trim().startsWith("0"))) return 0n
    const year = written < 0 ? written : widenYear(written)
    return year >= 1901 && year <= 2155 ? BigInt(year) : refuse(value, "is out of range for", ErrorCode.outOfRange)
  }
}

export function storeReal(from: ColumnType, to: ColumnType): Store {
  const refuse = refusal(from, to)
  const exact = exactReader(from)
  const read =
    kindOf(from) === "real" || kindOf(from) === "integer"
      ? Number
      : exact !== undefined
        ? (value: Present) => decimalToDouble(exact(value))
        : spelledReader(from, to, leadingDouble, jsonToDouble)
  const sized = to.length >= 0 && to.scale >= 0
  const unit = powerOfTen(to.scale)
  const typeLimit = to.name === "float" ? MAX_FLOAT : Number.MAX_VALUE
  const limit = sized ? Math.min(typeLimit, powerOfTen(to.length - to.scale) - powerOfTen(-to.scale)) : typeLimit
  return (value) => {
    const given = read(value)
    const number = sized && Number.isFinite(given * unit) ? roundToEven(given * unit) / unit : given
    if (!(Math.abs(number) <= limit) || (to.unsigned && number < 0))
      refuse(value, "is out of range for", ErrorCode.outOfRange)
    return to.name === "float" ? Math.fround(number) : number
  }
}

export function storeDecimal(from: ColumnType, to: ColumnType): Store {
  const refuse = refusal(from, to)
  const spelled = spelledReader(from, to, leadingDecimal, jsonToDecimal)
  const read =
    exactReader(from) ??
    (kindOf(from) === "real"
      ? (value: Present) => Decimal.fromNumber(value as number)
      : (value: Present) => (typeof value === "string" && Decimal.parse(value)) || spelled(value))
  const scale = Math.max(0, to.scale)
  const bound = pow10(to.length < 0 ? 65 : to.length)
  const least = to.unsigned ? -1n : -bound
  return (value) => {
    const number = read(value).round(scale)
    const fits = number.coefficient < bound && number.coefficient > least
    return fits ? number : refuse(value, "is out of range for", ErrorCode.outOfRange)
  }
}
