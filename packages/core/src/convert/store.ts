/** What a strict INSERT does with a value: it stores what TiDB would store, or throws `InvalidValue`. */

import { latin1Key } from "../codec/bytes.js"
import { decodeCharset, fitsCharset } from "../collation/charset.js"
import { getCollation } from "../collation/collation.js"
import { type Environment, ErrorCode } from "../expr/environment.js"
import type { Literal } from "../expr/expr.js"
import { classOf, unsignedType } from "../expr/typing.js"
import type { ColumnType } from "../types/column-type.js"
import { kindOf } from "../types/types.js"
import { Json } from "../values/json.js"
import { bytesToText, firstChars, textToBytes, trimTrailingSpaces } from "../values/text.js"
import type { Value } from "../values/value.js"
import { parseVector } from "../values/vector.js"
import { bytesReader } from "./cast.js"
import { bytesToInteger } from "./numbers.js"
import { jsonNodeReader, type Present, textReader } from "./readings.js"
import { refusal, type Store } from "./refusal.js"
import { storeBit, storeDecimal, storeInteger, storeReal, storeYear } from "./store-number.js"
import { storeDateTime, storeDuration } from "./store-time.js"

const MAX_VECTOR_DIMENSIONS = 16_383

/** The most bytes that each large type holds. */
const BYTE_LIMITS: Partial<Record<ColumnType["name"], number>> = {
  tinytext: 2 ** 8 - 1,
  text: 2 ** 16 - 1,
  mediumtext: 2 ** 24 - 1,
  longtext: 2 ** 32 - 1,
}

/** The characters of CHAR and VARCHAR, or the bytes of the TEXT types. ASCII text of this length fits either way. */
export const textLimit = (type: ColumnType): number => BYTE_LIMITS[type.name] ?? type.length

/** Unlike a cast, a store spells BIT as a number, and a quotient with the digits that are shown. */
const storedText = (from: ColumnType): ((value: Present) => string) =>
  from.name === "bit" || from.name === "year" || from.name === "decimal" ? String : textReader(from)

function storeText(from: ColumnType, to: ColumnType): Store {
  const refuse = refusal(from, to)
  const spell = storedText(from)
  const fromBytes = kindOf(from) === "bytes"
  const byteLimit = BYTE_LIMITS[to.name]
  const fitted = (text: string): string => {
    if (byteLimit !== undefined) {
      const fits = text.length * 3 <= byteLimit || textToBytes(text).length <= byteLimit
      return fits ? text : refuse(text, "is too long for", ErrorCode.dataTooLong)
    }
    if (text.length <= to.length || to.length < 0) return text
    const kept = firstChars(text, to.length)
    return /^[ \t\n\r]*$/.test(text.slice(kept.length)) ? kept : refuse(text, "is too long for", ErrorCode.dataTooLong)
  }
  return (value) => {
    const text = fromBytes ? decodeCharset(value as Uint8Array, to.charset) : spell(value)
    if (text === undefined || !fitsCharset(text, to.charset)) {
      return refuse(value, `has characters that are not ${to.charset}, the character set of`, ErrorCode.incorrectValue)
    }
    return to.name === "char" ? trimTrailingSpaces(fitted(text)) : fitted(text)
  }
}

function storeBytes(from: ColumnType, to: ColumnType): Store {
  const refuse = refusal(from, to)
  const spell = storedText(from)
  const read = classOf(from) === "string" ? bytesReader(from) : (value: Present) => textToBytes(spell(value))
  const limit = BYTE_LIMITS[to.name] ?? (to.length < 0 ? Number.POSITIVE_INFINITY : to.length)
  return (value) => {
    const bytes = read(value)
    if (bytes.length > limit) refuse(value, "is too long for", ErrorCode.dataTooLong)
    return to.name === "char" && bytes.length < to.length ? Buffer.concat([bytes], to.length) : bytes
  }
}

/** Text that names no member may still be a number, in any base that Go reads. */
function memberNumber(text: string): bigint | undefined {
  if (!/^(?:0[xX][\da-fA-F]+|0[bB][01]+|0[oO]?[0-7]+|0|[1-9]\d*)$/.test(text)) return undefined
  return BigInt(/^0\d/.test(text) ? `0o${text}` : text)
}

function storeMembers(from: ColumnType, to: ColumnType): Store {
  const refuse = refusal(from, to)
  const isSet = to.name === "set"
  const collation = getCollation(to.collation)
  const keyOf = (name: string): string => latin1Key(collation.sortKey(name))
  const numbered = to.members.map((name, i) => [name, isSet ? 1n << BigInt(i) : BigInt(i + 1)] as const).reverse()
  const byName = new Map(numbered)
  const byKey = new Map(numbered.map(([name, number]) => [keyOf(name), number]))
  const member = (name: string): bigint | undefined => byName.get(name) ?? byKey.get(keyOf(name))
  const named = (text: string): bigint | undefined => {
    if (!isSet) return member(text)
    const bits = text === "" ? [] : text.split(",").map(member)
    return bits.includes(undefined) ? undefined : bits.reduce<bigint>((mask, bit) => mask | bit!, 0n)
  }
  const [min, max] = isSet ? [0n, (1n << BigInt(to.members.length)) - 1n] : [1n, BigInt(to.members.length)]
  const spell = textReader(from)
  const toNumber = storeInteger(from, unsignedType)
  return (value) => {
    if (from.name === "enum" && !isSet && value === 0n) return 0n
    const text = classOf(from) === "string" ? spell(value) : undefined
    const number = text === undefined ? (toNumber(value) as bigint) : (named(text) ?? memberNumber(text))
    return number !== undefined && number >= min && number <= max
      ? number
      : refuse(value, "is not a member of", ErrorCode.dataTruncated)
  }
}

function storeJson(from: ColumnType, to: ColumnType): Store {
  if (from.name === "json") return (value) => value
  const refuse = refusal(from, to)
  const spell = textReader(from)
  if (classOf(from) === "string")
    return (value) => Json.parse(spell(value)) ?? refuse(value, "is not valid", ErrorCode.invalidJson)
  const node =
    from.name === "bit" || from.name === "vector"
      ? spell
      : jsonNodeReader(from.name === "year" ? { ...from, unsigned: false } : from)
  return (value) => Json.of(node(value))
}

function storeVector(from: ColumnType, to: ColumnType): Store {
  const refuse = refusal(from, to)
  return (value) => {
    const text = value instanceof Uint8Array ? bytesToText(value) : value
    const vector = typeof text === "string" ? parseVector(text) : text
    if (!(vector instanceof Float32Array) || !vector.every(Number.isFinite)) return refuse(value, "is not a valid")
    const fits = to.length < 0 ? vector.length <= MAX_VECTOR_DIMENSIONS : vector.length === to.length
    return fits ? vector : refuse(value, `has ${vector.length} dimensions, which does not suit`)
  }
}

/** As `storeConverter`, for a value that is not NULL. */
export function storeFor(from: ColumnType, to: ColumnType, env: Environment): Store {
  switch (kindOf(to)) {
    case "integer":
      return to.name === "year"
        ? storeYear(from, to, env)
        : to.name === "bit"
          ? storeBit(from, to)
          : storeInteger(from, to)
    case "real":
      return storeReal(from, to)
    case "decimal":
      return storeDecimal(from, to)
    case "datetime":
      return storeDateTime(from, to, env)
    case "duration":
      return storeDuration(from, to, env)
    case "text":
      return storeText(from, to)
    case "bytes":
      return storeBytes(from, to)
    case "enum":
    case "set":
      return storeMembers(from, to)
    case "json":
      return storeJson(from, to)
    case "vector":
      return storeVector(from, to)
    case "null":
      return (value) => refusal(from, to)(value, "cannot be stored as")
  }
}

/** Converts values of one type for a column of another. NULL passes: whether the column allows it is not checked. */
export function storeConverter(from: ColumnType, to: ColumnType, env: Environment): (value: Value) => Value {
  const store = storeFor(from, to, env)
  return (value) => (value === null ? null : store(value))
}

/** Also knows that x'..' and b'..' are a number to a numeric column, and neither a date nor JSON. */
export function storeLiteral({ value, type, form }: Literal, to: ColumnType, env: Environment): Value {
  if (form !== "digits" || classOf(to) === "string") return storeConverter(type, to, env)(value)
  if (!["int", "real", "decimal"].includes(classOf(to))) return refusal(type, to)(value!, "cannot be stored as")
  const number = bytesToInteger(value as Uint8Array)
  if (number >= 2n ** 64n) return refusal(type, to)(value!, "is out of range for", ErrorCode.outOfRange)
  return storeFor(unsignedType, to, env)(number)
}
