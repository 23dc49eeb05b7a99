/** CAST and the casts that TiDB adds by itself. Unlike a store, a cast makes the best of a value that does not fit. */
import { decodeCharset, encodeCharset } from "../collation/charset.js"
import { EvaluationError, InvalidQuery } from "../errors.js"
import { type Environment, ErrorCode, warn } from "../expr/environment.js"
import { classOf, MAX_INT64, MAX_UINT64, MIN_INT64 } from "../expr/typing.js"
import type { ColumnType } from "../types/column-type.js"
import { kindOf, typeToSql } from "../types/types.js"
import { Decimal, pow10 } from "../values/decimal.js"
import { Json } from "../values/json.js"
import { firstChars, textToBytes } from "../values/text.js"
import type { Value } from "../values/value.js"
import { parseVector } from "../values/vector.js"
import { castToDateTime, castToDuration, castToYear } from "./cast-time.js"
import { clamp, leadingDecimal, leadingDouble, leadingInteger, MAX_FLOAT, type Prefix, roundToEven } from "./numbers.js"
import {
  bitBytes,
  decimalLimit,
  exactReader,
  jsonNodeReader,
  jsonScalar,
  jsonToDecimal,
  jsonToDouble,
  type Present,
  textReader,
  wholeReader,
} from "./readings.js"

export type Caster = (value: Present) => Value

const accept = <A>(env: Environment, read: Prefix<A>, typeName: string, source: Present): A =>
  read.complete ? read.value : warn(env, read.value, `Truncated incorrect ${typeName} value: '${source}'`)

function toInteger(from: ColumnType, to: ColumnType, env: Environment): Caster {
  const wrap = (value: bigint): bigint => (to.unsigned ? BigInt.asUintN(64, value) : BigInt.asIntN(64, value))
  const limit = (value: bigint, min: bigint, max: bigint): bigint =>
    wrap(
      value >= min && value <= max
        ? value
        : warn(env, clamp(value, min, max), `${value} overflows BIGINT`, ErrorCode.overflow),
    )
  const max = to.unsigned ? MAX_UINT64 : MAX_INT64
  const fromDouble = (value: number): bigint => limit(BigInt(roundToEven(value)), MIN_INT64, max)
  switch (kindOf(from)) {
    case "real":
      return (value) => {
        const number = fromDouble(value as number)
        const wraps = to.unsigned && roundToEven(value as number) < 0
        return wraps ? warn(env, number, `${value} overflows BIGINT UNSIGNED`, ErrorCode.overflow) : number
      }
    case "decimal":
      return (value) => limit((value as Decimal).toBigInt(), to.unsigned ? 0n : MIN_INT64, max)
    case "json":
      return (value) => {
        const scalar = jsonScalar(value as Json)
        if (typeof scalar === "number") return fromDouble(scalar)
        const whole = accept(env, jsonToDecimal(value as Json), "INTEGER", value).toBigInt()
        return limit(whole, MIN_INT64, typeof scalar === "string" ? MAX_UINT64 : max)
      }
    default: {
      const whole = wholeReader(from)
      if (whole !== undefined) return (value) => wrap(whole(value))
      const text = textReader(from)
      return (value) => limit(accept(env, leadingInteger(text(value)), "INTEGER", value), MIN_INT64, MAX_UINT64)
    }
  }
}

/** The digits of a quotient that are not shown do not count. */
export function decimalToDouble(value: Decimal): number {
  return value.scale === value.displayScale ? value.toNumber() : value.round(value.displayScale).toNumber()
}

function toDouble(from: ColumnType, env: Environment): (value: Present) => number {
  const finite = (value: number): number =>
    Number.isFinite(value) ? value : warn(env, Math.sign(value) * Number.MAX_VALUE, "DOUBLE value is out of range")
  const kind = kindOf(from)
  if (kind === "real" || kind === "integer") return Number
  if (kind === "json") return (value) => finite(accept(env, jsonToDouble(value as Json), "DOUBLE", value))
  const exact = exactReader(from)
  if (exact !== undefined) return (value) => decimalToDouble(exact(value))
  const text = textReader(from)
  return (value) => {
    const digits = text(value)
    return digits === "" ? 0 : finite(accept(env, leadingDouble(digits), "DOUBLE", digits))
  }
}

function toReal(from: ColumnType, to: ColumnType, env: Environment): Caster {
  const double = toDouble(from, env)
  if (to.name !== "float") return double
  return (value) => {
    const result = double(value)
    if (Math.abs(result) <= MAX_FLOAT) return Math.fround(result)
    throw new EvaluationError({ message: `${result} overflows FLOAT`, code: ErrorCode.overflow })
  }
}

function toDecimal(from: ColumnType, to: ColumnType, env: Environment): Caster {
  const text = textReader(from)
  const kind = kindOf(from)
  const read =
    exactReader(from) ??
    ((value: Present): Decimal => {
      if (kind === "json") return accept(env, jsonToDecimal(value as Json), "DECIMAL", value)
      return accept(env, leadingDecimal(kind === "real" ? String(value) : text(value)), "DECIMAL", value)
    })
  if (to.length < 0 || to.scale < 0) return read
  const bound = pow10(to.length)
  return (value) => {
    const result = read(value).round(to.scale)
    if (to.unsigned && result.sign < 0) return Decimal.of(0n, to.scale)
    if (result.coefficient < bound && result.coefficient > -bound) return result
    const message = `DECIMAL value is out of range in '(${to.length}, ${to.scale})'`
    return warn(env, decimalLimit(to.length, to.scale, result.sign), message, ErrorCode.overflow)
  }
}

/** Text as the bytes of its character set. Only GBK differs from what is stored. */
export function bytesReader(from: ColumnType): (value: Present) => Uint8Array {
  if (kindOf(from) === "bytes") return (value) => value as Uint8Array
  if (from.name === "bit") return (value) => bitBytes(value as bigint, from)
  const text = textReader(from)
  if (!from.charset.startsWith("gb")) return (value) => textToBytes(text(value))
  return (value) => {
    const bytes = encodeCharset(text(value), from.charset)
    if (bytes !== undefined) return bytes
    throw new EvaluationError({
      message: `Invalid ${from.charset} character string`,
      code: ErrorCode.cannotConvertText,
    })
  }
}

function toBytes(from: ColumnType, to: ColumnType, env: Environment): Caster {
  const read = bytesReader(from)
  if (to.length < 0) return read
  return (value) => {
    const bytes = read(value)
    if (bytes.length > to.length) return warn(env, bytes.subarray(0, to.length), "Data too long", ErrorCode.dataTooLong)
    return to.name === "char" && from.name !== "json" ? Buffer.concat([bytes], to.length) : bytes
  }
}

/** Bytes that meet text are read as text. Unlike a CAST, that fails if they are none. */
export function decodeStrictly(bytes: Uint8Array, charset: string): string {
  const text = decodeCharset(bytes, charset)
  if (text !== undefined) return text
  throw new EvaluationError({
    message: `Cannot convert a string from binary to ${charset}`,
    code: ErrorCode.cannotConvertText,
  })
}

function toText(from: ColumnType, to: ColumnType, env: Environment): Caster {
  const isBinary = kindOf(from) === "bytes" || from.name === "bit"
  const bytes = bytesReader(from)
  const read = isBinary
    ? (value: Present): string | null =>
        decodeCharset(bytes(value), to.charset) ??
        warn(env, null, `Cannot convert a string from binary to ${to.charset}`, ErrorCode.cannotConvertText)
    : textReader(from)
  if (to.length < 0) return read
  return (value) => {
    const text = read(value)
    if (text === null || text.length <= to.length) return text
    const kept = firstChars(text, to.length)
    return text.slice(kept.length).trim() === "" ? kept : warn(env, kept, "Data too long", ErrorCode.dataTooLong)
  }
}

function parseJsonText(text: string): Json {
  const json = Json.parse(text)
  if (json !== undefined) return json
  throw new EvaluationError({ message: `Invalid JSON text: '${firstChars(text, 60)}'`, code: ErrorCode.invalidJson })
}

function toJson(from: ColumnType): Caster {
  if (classOf(from) === "string" && kindOf(from) !== "bytes") {
    const text = textReader(from)
    return (value) => parseJsonText(text(value))
  }
  const node = jsonNodeReader(from)
  return from.name === "json" ? (value) => value : (value) => Json.of(node(value))
}

function toVector(from: ColumnType, to: ColumnType): Caster {
  const text = textReader(from)
  return (value) => {
    const vector = value instanceof Float32Array ? value : parseVector(text(value))
    if (vector === undefined)
      throw new EvaluationError({ message: `Invalid vector text: ${firstChars(text(value), 60)}` })
    if (to.length < 0 || vector.length === to.length) return vector
    throw new EvaluationError({ message: `A vector of ${vector.length} dimensions does not fit VECTOR(${to.length})` })
  }
}

/** Throws `InvalidQuery` if no value of one type can be cast to the other. */
export function checkCast(from: ColumnType, to: ColumnType): void {
  const classes = [classOf(from), classOf(to)]
  if (classes.includes("vector") && classes.some((each) => each !== "vector" && each !== "string")) {
    throw new InvalidQuery({ message: `Cannot cast from ${typeToSql(from)} to ${typeToSql(to)}` })
  }
}

export function caster(from: ColumnType, to: ColumnType, env: Environment): Caster {
  switch (kindOf(to)) {
    case "integer":
      return to.name === "year"
        ? castToYear(from, env, toInteger(from, { ...to, unsigned: false }, env))
        : toInteger(from, to, env)
    case "real":
      return toReal(from, to, env)
    case "decimal":
      return toDecimal(from, to, env)
    case "text":
      return toText(from, to, env)
    case "bytes":
      return toBytes(from, to, env)
    case "datetime":
      return castToDateTime(from, to, env)
    case "duration":
      return castToDuration(from, to, env)
    case "json":
      return toJson(from)
    case "vector":
      return toVector(from, to)
    default:
      // Only a value of the very same ENUM or SET type is cast to one.
      return (value) => value
  }
}
