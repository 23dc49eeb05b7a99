/** JavaScript values, and the text of files, converted for a column. */
import { BigDecimal, DateTime as Instant } from "effect"
import { InvalidValue } from "../errors.js"
import type { Environment } from "../expr/environment.js"
import { dateToDateTime } from "../expr/literals.js"
import {
  bigintType,
  bytesType,
  classOf,
  datetimeType,
  decimalType,
  doubleType,
  jsonType,
  textType,
  vectorType,
} from "../expr/typing.js"
import type { ColumnType } from "../types/column-type.js"
import { kindOf, typeToSql } from "../types/types.js"
import { DateTime } from "../values/date-time.js"
import { Decimal } from "../values/decimal.js"
import { Json } from "../values/json.js"
import type { Value } from "../values/value.js"
import { jsonOf } from "./json-input.js"
import type { Store } from "./refusal.js"
import { storeFor } from "./store.js"

const BOOLEAN_WORDS: ReadonlyMap<string, bigint> = new Map([
  ["true", 1n],
  ["false", 0n],
])

function describe(input: unknown): string {
  if (typeof input === "number") return String(input)
  return Array.isArray(input) ? "An array" : typeof input === "object" ? "An object" : `A ${typeof input}`
}

/**
 * Gives the function that converts a JavaScript value for a column, or throws `InvalidValue`.
 *
 * | Input | Taken as |
 * | --- | --- |
 * | `null`, `undefined` | NULL |
 * | `boolean` | 1 or 0; in JSON, itself |
 * | `number` | The number that it prints as, so 2.5 rounds to 3 and 0.1 is exact in a DECIMAL |
 * | `string` | As a string in SQL, so JSON text is parsed. For integers also `true` and `false`; for BIT, decimal digits |
 * | `Date`, Effect's `DateTime` | The wall time in the session's zone; in JSON, its ISO text |
 * | `bigint`, `BigDecimal`, `Uint8Array`, `Float32Array` | Themselves |
 * | Arrays, objects | JSON. An array is also a VECTOR, or the members of a SET |
 */
export function inputConverter(to: ColumnType, env: Environment): (input: unknown) => Value {
  const from = (type: ColumnType): Store => storeFor(type, to, env)
  const [integer, decimal, double, text, bytes] = [
    bigintType,
    decimalType(-1, -1),
    doubleType,
    textType,
    bytesType,
  ].map(from) as [Store, Store, Store, Store, Store]
  const [wholeSeconds, millis, micros, json, vector] = [
    datetimeType(0),
    datetimeType(3),
    datetimeType(6),
    jsonType,
    vectorType,
  ].map(from) as [Store, Store, Store, Store, Store]
  const typeClass = classOf(to)
  const refuse = (what: string): never => {
    throw new InvalidValue({ reason: `${what} cannot be stored as ${typeToSql(to)}` })
  }

  const fromJson = (input: unknown): Value => {
    const document = jsonOf(input)
    if (typeof document === "string") throw new InvalidValue({ reason: document })
    return document
  }

  const fromNumber = (input: number): Value => {
    if (!Number.isFinite(input)) return refuse(describe(input))
    if (typeClass === "real") return double(input)
    if (Number.isSafeInteger(input)) return integer(BigInt(input))
    if (typeClass === "json") return double(input)
    if (typeClass === "int" && Number.isInteger(input)) return refuse(`${input}, which has lost digits (use a bigint),`)
    return decimal(Decimal.fromNumber(input))
  }

  const fromWord = (input: string): Value => {
    const truth = input.length === 4 || input.length === 5 ? BOOLEAN_WORDS.get(input.toLowerCase()) : undefined
    if (truth !== undefined) return integer(truth)
    // Reads give BIT as a number, so its digits must come back as that number, and not as their character codes.
    if (to.name === "bit")
      return /^\d{1,20}$/.test(input) ? decimal(Decimal.of(BigInt(input))) : refuse(`'${input.slice(0, 60)}'`)
    return text(input)
  }
  const fromText = typeClass === "int" && to.name !== "year" ? fromWord : text

  const fromTime = (time: DateTime | undefined): Value => {
    if (time === undefined) return refuse("An invalid Date")
    return (time.microsecond === 0 ? wholeSeconds : time.microsecond % 1000 === 0 ? millis : micros)(time)
  }

  const fromArray = (items: ReadonlyArray<unknown>): Value => {
    if (to.name === "vector" && items.every((item) => typeof item === "number")) return vector(Float32Array.from(items))
    if (to.name === "set" && items.every((item) => typeof item === "string")) return text(items.join(","))
    return refuse("An array")
  }

  const fromObject = (input: object): Value => {
    if (input instanceof Uint8Array) return bytes(input)
    if (input instanceof Decimal) return decimal(input)
    if (input instanceof Json) return json(input)
    if (input instanceof DateTime) return fromTime(input)
    if (typeClass === "json") return fromJson(input)
    if (input instanceof Date) return fromTime(dateToDateTime(input, env))
    if (input instanceof Float32Array) return vector(input)
    if (input instanceof ArrayBuffer) return bytes(new Uint8Array(input))
    if (BigDecimal.isBigDecimal(input)) return decimal(Decimal.of(input.value, input.scale))
    if (Instant.isDateTime(input)) return fromTime(dateToDateTime(Instant.toDateUtc(input), env))
    if (Array.isArray(input) || input instanceof Set || input instanceof Float64Array) return fromArray([...input])
    return refuse(describe(input))
  }

  return (input) => {
    switch (typeof input) {
      case "string":
        return fromText(input)
      case "number":
        return fromNumber(input)
      case "bigint":
        return typeClass === "json" ? fromJson(input) : to.name === "bit" ? decimal(Decimal.of(input)) : integer(input)
      case "boolean":
        return kindOf(to) === "json" ? Json.of(input) : integer(BigInt(input))
      case "undefined":
        return null
      case "object":
        return input === null ? null : fromObject(input)
      default:
        return refuse(describe(input))
    }
  }
}
