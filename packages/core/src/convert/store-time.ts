/** Strict conversions for date and time columns. Zero dates are refused, as in TiDB's default SQL mode. */
import { type Environment, ErrorCode } from "../expr/environment.js"
import { isNumeric } from "../expr/typing.js"
import type { ColumnType } from "../types/column-type.js"
import { fspOf, kindOf } from "../types/types.js"
import type { DateTime } from "../values/date-time.js"
import { MAX_DURATION, roundDuration } from "../values/duration.js"
import type { Json } from "../values/json.js"
import { durationToDateTime } from "./cast-time.js"
import { digitsToDateTime, fitsTimestamp, integerToDateTime, roundDateTime, textToDateTime } from "./dates.js"
import { textToDuration } from "./durations.js"
import { type Present, textReader, unquoteJson } from "./readings.js"
import { refusal, type Store } from "./refusal.js"

const spelling = (from: ColumnType): ((value: Present) => string) =>
  from.name === "json" ? (value) => unquoteJson(value as Json) : from.name === "decimal" ? String : textReader(from)

function dateTimeReader(from: ColumnType, to: ColumnType, env: Environment): (value: Present) => DateTime | undefined {
  const fsp = fspOf(to)
  const text = spelling(from)
  switch (kindOf(from)) {
    case "datetime":
      return to.name === "date" ? (value) => value as DateTime : (value) => roundDateTime(value as DateTime, fsp)
    case "duration":
      return (value) => durationToDateTime(value as number, env).round(to.name === "date" ? 6 : fsp)
    case "integer":
      return (value) => (from.name === "bit" ? undefined : integerToDateTime(value as bigint))
    case "decimal":
      return (value) => digitsToDateTime(text(value), fsp)
    case "text":
    case "bytes":
    case "json":
      return (value) => textToDateTime(text(value), fsp, env)
    default:
      return () => undefined
  }
}

export function storeDateTime(from: ColumnType, to: ColumnType, env: Environment): Store {
  const refuse = refusal(from, to)
  const read = dateTimeReader(from, to, env)
  return (value) => {
    const time = read(value)
    if (time === undefined || !time.isValid) return refuse(value, "is not a valid", ErrorCode.wrongValue)
    if (to.name === "date") return time.microsOfDay === 0 ? time : time.datePart()
    if (to.name === "datetime") return time
    const zone = env.timeZone
    if (!fitsTimestamp(time, zone)) refuse(value, "is out of range for", ErrorCode.wrongValue)
    return zone.exists(time)
      ? time
      : refuse(value, `is skipped by the clocks of ${zone.name}, so it is no`, ErrorCode.wrongValue)
  }
}

export function storeDuration(from: ColumnType, to: ColumnType, env: Environment): Store {
  const refuse = refusal(from, to)
  const fsp = fspOf(to)
  const text = spelling(from)
  const kind = kindOf(from)
  const read = (value: Present): number | null => {
    if (kind === "duration") return roundDuration(value as number, fsp)
    if (kind === "datetime") return roundDuration((value as DateTime).microsOfDay, fsp)
    if (from.name === "bit" || !(isNumeric(from) || kind === "text" || kind === "bytes" || kind === "json")) return null
    const { micros, complete } = textToDuration(text(value), fsp, env)
    return complete ? micros : null
  }
  return (value) => {
    const micros = read(value)
    return micros !== null && Math.abs(micros) <= MAX_DURATION
      ? micros
      : refuse(value, "is not a valid", ErrorCode.wrongValue)
  }
}
