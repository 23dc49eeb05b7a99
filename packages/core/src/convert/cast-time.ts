/** Casts to dates and times. What is no date gives NULL. */
import { type Environment, localNow, warn } from "../expr/environment.js"
import type { ColumnType } from "../types/column-type.js"
import { fspOf, kindOf } from "../types/types.js"
import { DateTime } from "../values/date-time.js"
import { roundDuration } from "../values/duration.js"
import type { Json } from "../values/json.js"
import { JsonDuration, JsonTime } from "../values/json-node.js"
import type { Caster } from "./cast.js"
import { digitsToDateTime, integerToDateTime, roundDateTime, textToDateTime } from "./dates.js"
import { integerToDuration, textToDuration } from "./durations.js"
import { plainDigits } from "./numbers.js"
import { type Present, textReader } from "./readings.js"

/** A TIME counts from the midnight that began the statement's day. */
export const durationToDateTime = (micros: number, env: Environment): DateTime =>
  localNow(env).datePart().addMicros(micros)

function dateTimeReader(from: ColumnType, fsp: number, env: Environment): (value: Present) => DateTime | undefined {
  const text = textReader(from)
  const fromDuration = (micros: number): DateTime => durationToDateTime(micros, env).round(fsp)
  switch (from.name === "bit" ? "bytes" : kindOf(from)) {
    case "integer":
      if (from.name === "year") return (value) => new DateTime(Number(value), 0, 0)
      return (value) => integerToDateTime(value as bigint)
    case "real":
      return (value) => digitsToDateTime(plainDigits(value as number), fsp)
    case "decimal":
      return (value) => digitsToDateTime(text(value), fsp)
    case "datetime":
      return (value) => roundDateTime(value as DateTime, fsp)
    case "duration":
      return (value) => fromDuration(value as number)
    case "json":
      return (value) => {
        const { node } = value as Json
        if (node instanceof JsonTime) return node.value.addMicros(-(node.value.microsecond % 10 ** (6 - fsp)))
        if (node instanceof JsonDuration) return fromDuration(node.micros)
        return typeof node === "string" ? textToDateTime(node, fsp, env) : undefined
      }
    default:
      if (from.name === "bit") return (value) => integerToDateTime(value as bigint)
      return (value) => {
        const time = textToDateTime(text(value), fsp, env)
        return time?.isZero ? undefined : time
      }
  }
}

export function castToDateTime(from: ColumnType, to: ColumnType, env: Environment): Caster {
  const keepsClock = to.name === "date" && kindOf(from) === "datetime"
  const read = dateTimeReader(from, keepsClock ? 6 : fspOf(to), env)
  const text = textReader(from)
  return (value) => {
    const time = read(value)
    if (time === undefined || (time.hasZeroPart && !time.isZero && kindOf(from) === "text" && env.strict)) {
      return warn(env, null, `Incorrect datetime value: '${text(value)}'`)
    }
    return to.name === "date" ? time.datePart() : time
  }
}

export function castToDuration(from: ColumnType, to: ColumnType, env: Environment): Caster {
  const fsp = fspOf(to)
  const text = textReader(from.name === "float" ? { ...from, name: "double" } : from)
  const invalid = (value: Present, fallback: number | null = null): number | null =>
    warn(env, fallback, `Truncated incorrect time value: '${text(value)}'`)
  const fromText = (value: Present, spelled: string, keepsPart: boolean): number | null => {
    const { micros, complete } = textToDuration(spelled, fsp, env)
    return complete ? micros : invalid(value, keepsPart ? micros : null)
  }
  switch (kindOf(from)) {
    case "integer":
      return (value) => integerToDuration(BigInt.asIntN(64, value as bigint)) ?? invalid(value)
    case "real":
    case "decimal":
      return (value) => fromText(value, text(value), false)
    case "datetime":
      return (value) => roundDuration((value as DateTime).microsOfDay, fsp)
    case "duration":
      return (value) => roundDuration(value as number, fsp)
    case "json":
      return (value) => {
        const { node } = value as Json
        if (node instanceof JsonTime) return roundDuration(node.value.microsOfDay, fsp)
        if (node instanceof JsonDuration) return roundDuration(node.micros, fsp)
        return typeof node === "string" ? (fromText(value, node, true) ?? 0) : invalid(value)
      }
    default:
      return (value) => fromText(value, text(value), true)
  }
}

/** TiDB's CAST to YEAR is a cast to an integer, except that a TIME gives the year in which it falls. */
export const castToYear = (from: ColumnType, env: Environment, toInteger: Caster): Caster =>
  from.name === "time" ? (value) => BigInt(durationToDateTime(value as number, env).year) : toInteger
