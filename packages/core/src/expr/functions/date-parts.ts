/** Functions that take a date or a time apart, or put one together. */

import { fspOfText, textToDateTime, widenYear } from "../../convert/dates.js"
import { clampDuration, clockOf, textToDuration } from "../../convert/durations.js"
import { EvaluationError } from "../../errors.js"
import type { ColumnType } from "../../types/column-type.js"
import { DateTime, daysInMonth } from "../../values/date-time.js"
import { Decimal } from "../../values/decimal.js"
import { MAX_DURATION } from "../../values/duration.js"
import type { Value } from "../../values/value.js"
import { actsAsConstant, type Environment, ErrorCode, warn } from "../environment.js"
import type { Call, Expr } from "../expr.js"
import { bigintType, classOf, dateType, fspFrom, integerType, textType, timeType } from "../typing.js"
import {
  DAY_NAMES,
  dayNumber,
  dayOfYear,
  fromDayNumber,
  MONTH_NAMES,
  weekday,
  weekNumber,
  yearAndWeek,
} from "./calendar.js"
import { byArguments, define, defineWithNulls } from "./define.js"
import type { FunctionDefinition, FunctionGroup } from "./definition.js"
import { type Unit, unitOf } from "./intervals.js"

export const incorrectDate = (env: Environment, date: DateTime | string): null =>
  warn(env, null, `Incorrect datetime value: '${date}'`)

const part = (width: number, read: (date: DateTime) => number, ...aliases: Array<string>): FunctionDefinition =>
  define({ aliases, params: ["datetime"], returns: integerType(width), run: (date) => BigInt(read(date)) })

/** A function that needs a day of the calendar, and gives NULL for a date with a zero month or day. */
const ofRealDate = (returns: ColumnType, run: (date: DateTime) => Value): FunctionDefinition =>
  define({
    params: ["datetime"],
    returns,
    make: (_, env) => (date) => (date.hasZeroPart ? incorrectDate(env, date) : run(date)),
  })

/** TiDB refuses a single date with a zero month or day here, but counts from those in a query's column. */
const isUncountable = (node: Call, env: Environment, date: DateTime): boolean =>
  date.hasZeroPart && ((date.year === 0 && date.month === 0) || actsAsConstant([node.args[0]!], env))

const ofCountedDate = (returns: ColumnType, count: (date: DateTime) => number): FunctionDefinition =>
  define({
    params: ["datetime"],
    returns,
    make: (node, env) => (date) => (isUncountable(node, env, date) ? incorrectDate(env, date) : BigInt(count(date))),
  })

const clockPart = (width: number, name: "hour" | "minute" | "second" | "microsecond"): FunctionDefinition =>
  define({ params: ["duration"], returns: integerType(width), run: (micros) => BigInt(clockOf(micros)[name]) })

const quarterOf = (date: DateTime): number => Math.ceil(date.month / 3)

/** The fields of a unit such as DAY_SECOND, written side by side as one number. */
const joinFields = (unit: Unit, fields: Partial<Record<string, number>>): bigint =>
  unit.fields.reduce(
    (number, field) => number * (field === "microsecond" ? 1_000_000n : 100n) + BigInt(fields[field] ?? 0),
    0n,
  )

const extractFromDate = (unit: Unit, date: DateTime): bigint =>
  joinFields(unit, { ...date, quarter: quarterOf(date), week: weekNumber(date, 0) })

const extractFromDuration = (unit: Unit, micros: number): bigint =>
  joinFields(unit, { ...clockOf(micros) }) * (micros < 0 ? -1n : 1n)

/** Text may be a date and time, or just a time. */
function extractFromText(unit: Unit, text: string, env: Environment): bigint {
  const { micros, complete } = textToDuration(text, fspOfText(text), env)
  if (!complete)
    throw new EvaluationError({ message: `Truncated incorrect time value: '${text}'`, code: ErrorCode.wrongValue })
  const date = textToDateTime(text, fspOfText(text), env)
  const isDate = date !== undefined && date.year > 0 && date.microsOfDay === Math.abs(micros!)
  return isDate ? extractFromDate(unit, date) : extractFromDuration(unit, micros!)
}

function extractForm([written, value]: ReadonlyArray<Expr>): number {
  const { hasDate, hasClock } = unitOf(written!)
  const typeClass = classOf(value!.type)
  if (!hasClock || (hasDate && typeClass === "datetime")) return 0
  return !hasDate || typeClass === "duration" ? 1 : 2
}

function periodMonths(period: number, name: string): number {
  if (period >= 0 && period % 100 >= 1 && period % 100 <= 12)
    return widenYear(Math.floor(period / 100)) * 12 + (period % 100) - 1
  throw new EvaluationError({ message: `Incorrect arguments to ${name}`, code: ErrorCode.wrongArguments })
}

/** The first and last day numbers of the years 1 to 9999. */
const [FIRST_DAY, LAST_DAY] = [366, 3_652_424]

/** Rounds the digits that the double prints as, not its binary value. */
const secondsToMicros = (seconds: number, fsp: number): number =>
  Number(Decimal.fromNumber(seconds).round(fsp).round(6).coefficient)

export const datePartFunctions: FunctionGroup = {
  year: part(4, (date) => date.year),
  quarter: part(1, quarterOf),
  month: part(2, (date) => date.month),
  dayofmonth: part(2, (date) => date.day, "day"),
  dayofweek: ofRealDate(integerType(1), (date) => BigInt(((weekday(date) + 1) % 7) + 1)),
  weekday: ofCountedDate(integerType(1), weekday),
  dayofyear: ofRealDate(integerType(3), (date) => BigInt(dayOfYear(date))),
  weekofyear: ofCountedDate(integerType(2), (date) => weekNumber(date, 3)),
  dayname: ofRealDate(textType, (date) => DAY_NAMES[weekday(date)]!),
  monthname: define({ params: ["datetime"], returns: textType, run: (date) => MONTH_NAMES[date.month - 1] ?? null }),
  week: define({
    params: ["datetime", "int?"],
    returns: integerType(2),
    make:
      (node, env) =>
      (date, mode = 0n) =>
        isUncountable(node, env, date) ? incorrectDate(env, date) : BigInt(weekNumber(date, Number(mode & 7n))),
  }),
  yearweek: defineWithNulls({
    params: ["datetime", "int?"],
    returns: integerType(6),
    make: (node, env) => (date, mode) => {
      if (date === null || (mode === undefined ? date.hasZeroPart : isUncountable(node, env, date)))
        return date && incorrectDate(env, date)
      const [year, week] = yearAndWeek(date, Number((mode ?? 0n) & 7n))
      return year < 0 ? 2n ** 32n - 1n : BigInt(year * 100 + week)
    },
  }),
  hour: clockPart(3, "hour"),
  minute: clockPart(2, "minute"),
  second: clockPart(2, "second"),
  microsecond: clockPart(6, "microsecond"),
  extract: byArguments(extractForm, [
    define({
      params: ["text", "datetime"],
      returns: bigintType,
      canFail: (node) => classOf(node.args[1]!.type) === "string",
      make:
        ({ args }) =>
        (_, date) =>
          extractFromDate(unitOf(args[0]!), date),
    }),
    define({
      params: ["text", "duration"],
      returns: bigintType,
      make:
        ({ args }) =>
        (_, micros) =>
          extractFromDuration(unitOf(args[0]!), micros),
    }),
    define({
      params: ["text", "text"],
      returns: bigintType,
      make:
        ({ args }, env) =>
        (_, text) =>
          extractFromText(unitOf(args[0]!), text, env),
    }),
  ]),
  date: define({
    params: ["datetime"],
    returns: dateType,
    make: (_, env) => (time) => (time.isZero ? incorrectDate(env, time) : time.datePart()),
  }),
  last_day: ofRealDate(dateType, ({ year, month }) => new DateTime(year, month, daysInMonth(year, month))),
  to_days: ofCountedDate(bigintType, dayNumber),
  to_seconds: ofCountedDate(bigintType, (time) => dayNumber(time) * 86_400 + Math.floor(time.microsOfDay / 1_000_000)),
  from_days: define({
    params: ["count"],
    returns: dateType,
    run: (days) =>
      days < FIRST_DAY || days > LAST_DAY + 75 ? DateTime.ZERO : days > LAST_DAY ? null : fromDayNumber(days),
  }),
  makedate: define({
    params: ["count", "count"],
    returns: dateType,
    run(year, day) {
      if (day < 1 || year < 0 || year > 9999) return null
      const days = dayNumber(new DateTime(widenYear(year), 1, 1)) + day - 1
      return days > LAST_DAY ? null : fromDayNumber(days)
    },
  }),
  maketime: define({
    params: ["int", "count", "real"],
    returns: (args) => timeType(fspFrom(args[2]!.type)),
    make:
      ({ type }) =>
      (hours, minute, second) => {
        if (minute < 0 || minute > 59 || second < 0 || second >= 60) return null
        const size = (Math.abs(Number(hours)) * 60 + minute) * 60_000_000 + secondsToMicros(second, type.scale)
        return clampDuration(hours < 0n ? -size : size)
      },
  }),
  time_to_sec: define({
    params: ["duration"],
    returns: integerType(10),
    run: (micros) => BigInt(Math.trunc(micros / 1_000_000)),
  }),
  sec_to_time: define({
    params: ["real"],
    returns: ([arg]) => timeType(fspFrom(arg!.type)),
    make:
      ({ type }, env) =>
      (seconds) => {
        const size =
          Math.floor(Math.abs(seconds) / 60) * 60_000_000 + secondsToMicros(Math.abs(seconds) % 60, type.scale)
        const kept =
          size > MAX_DURATION ? warn(env, MAX_DURATION, `Truncated incorrect time value: '${seconds}'`) : size
        return seconds < 0 ? 0 - kept : kept
      },
  }),
  period_add: define({
    params: ["count", "count"],
    returns: integerType(6),
    canFail: true,
    run(period, count) {
      const months = periodMonths(period, "period_add") + count
      if (months < 0 || !Number.isSafeInteger(months * 9))
        throw new EvaluationError({ message: "The period is out of range", code: ErrorCode.wrongArguments })
      return months === 0 ? 0n : BigInt(widenYear(Math.floor(months / 12)) * 100 + (months % 12) + 1)
    },
  }),
  period_diff: define({
    params: ["count", "count"],
    returns: integerType(6),
    canFail: true,
    run: (a, b) => BigInt(periodMonths(a, "period_diff") - periodMonths(b, "period_diff")),
  }),
}
