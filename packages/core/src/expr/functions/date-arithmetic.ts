/** Adding to dates and times, and the distance between them. */

import { durationToDateTime } from "../../convert/cast-time.js"
import {
  digitsToDateTime,
  fitsTimestamp,
  fspOfText,
  isDateNumber,
  splitFields,
  textToDateTime,
} from "../../convert/dates.js"
import { clampDuration, clockOf, isDurationText, textToDuration } from "../../convert/durations.js"
import { type Present, textReader } from "../../convert/readings.js"
import { EvaluationError, InvalidQuery } from "../../errors.js"
import type { ColumnType } from "../../types/column-type.js"
import { DateTime } from "../../values/date-time.js"
import { Decimal } from "../../values/decimal.js"
import { formatDuration, MAX_DURATION } from "../../values/duration.js"
import { trimSpace } from "../../values/text.js"
import { coerce } from "../coerce.js"
import { actsAsConstant, type Environment, ErrorCode, warn } from "../environment.js"
import type { Expr } from "../expr.js"
import { textLiteral } from "../literals.js"
import {
  bigintType,
  classOf,
  dateType,
  datetimeType,
  fspFrom,
  isNumeric,
  isTemporal,
  textType,
  timeType,
} from "../typing.js"
import { dayNumber, MICROS_PER_DAY, microsBetween, monthsBetween } from "./calendar.js"
import { incorrectDate } from "./date-parts.js"
import { define } from "./define.js"
import { type FunctionDefinition, type FunctionGroup, strictly } from "./definition.js"
import { addInterval, FIELD_SIZES, type Interval, intervalOf, times, type Unit, unitOf } from "./intervals.js"

const dateOverflow = (env: Environment): null =>
  warn(env, null, "Datetime function: datetime field overflow", ErrorCode.dateOverflow)

function shiftedType(base: ColumnType, amount: ColumnType, unit: Unit): ColumnType {
  if (!isTemporal(base)) return textType
  if (base.name === "date" && !unit.hasClock) return dateType
  const fsp = unit.name.endsWith("microsecond")
    ? 6
    : Math.max(fspFrom(base), unit.name === "second" ? fspFrom(amount) : 0)
  return base.name === "time" && (!unit.hasDate || unit.name === "day_microsecond") ? timeType(fsp) : datetimeType(fsp)
}

/** Reads a date from text or a number, and tells whether it came without a time of day. */
function looseDateReader(
  type: ColumnType,
  env: Environment,
): (value: Present) => readonly [DateTime | undefined, dateOnly: boolean] {
  const spell = textReader(type)
  return (value) => {
    const text = type.name === "bit" || type.name === "year" ? String(value) : spell(value)
    if (isNumeric(type))
      return [
        digitsToDateTime(Decimal.parse(text)!.round(6, "truncate").toString(), 6),
        isDateNumber(BigInt(text.split(".")[0]!)),
      ]
    const time = textToDateTime(text, 6, env)
    const fields = splitFields(text)
    return [
      time?.year === 0 ? undefined : time,
      fields.length === 3 || (fields.length === 1 && [5, 6, 8].includes(trimSpace(text).length)),
    ]
  }
}

function shiftDate(time: DateTime, interval: Interval, env: Environment): DateTime | null {
  if (!time.isValid) return incorrectDate(env, time)
  const result = addInterval(time, interval)
  if (result === undefined) return dateOverflow(env)
  // As in MySQL, any day of the year 0 comes out as the zero date.
  return result.year > 0 ? result : new DateTime(0, 0, 0, result.hour, result.minute, result.second, result.microsecond)
}

/** A FLOAT(7,3) or DOUBLE(7,3) counts with its three digits, as a DECIMAL(7,3) does. */
const asDeclared = (amount: Present, { scale }: ColumnType): Present =>
  (typeof amount === "number" && scale >= 0 && Decimal.parse(amount.toFixed(scale))) || amount

const dateShift = (sign: bigint, alias: string): FunctionDefinition => ({
  aliases: [alias],
  arity: [2, 3],
  canFail: (node) => node.type.name === "time",
  resolve([base, written, unit = textLiteral("day")], { env }) {
    const plain = (arg: Expr): Expr =>
      ["string", "json"].includes(classOf(arg.type)) ? coerce(arg, "string", env) : arg
    const amount = isTemporal(written!.type) ? coerce(written!, "int", env) : plain(written!)
    return { args: [plain(base!), amount, unit], type: shiftedType(base!.type, written!.type, unitOf(unit)) }
  },
  compile({ args: [base, size, written], type }, [date, amount], env) {
    const unit = unitOf(written!)
    const readLoose = looseDateReader(base!.type, env)
    return strictly([date!, amount!], (value: Present, count: Present) => {
      const given = intervalOf(asDeclared(count, size!.type), unit, env)
      if (given === undefined) return warn(env, null, `Incorrect interval: '${count}'`)
      const interval = times(given, sign)
      if (value instanceof DateTime) return shiftDate(value, interval, env)
      if (type.name === "datetime") return shiftDate(durationToDateTime(value as number, env), interval, env)
      if (type.name === "time") {
        if (Math.abs(Number(interval.micros)) <= MAX_DURATION) return (value as number) + Number(interval.micros)
        throw new EvaluationError({ message: "Datetime function: time field overflow", code: ErrorCode.dateOverflow })
      }
      const [time, dateOnly] = readLoose(value)
      const result = time === undefined ? incorrectDate(env, String(value)) : shiftDate(time, interval, env)
      return result && (dateOnly && !unit.hasClock ? result.formatDate() : result.toString())
    })
  },
})

function simpleSize(arg: Expr): Interval {
  const { fields, name } = unitOf(arg)
  if (fields.length > 1) throw new InvalidQuery({ message: `The unit ${name.toUpperCase()} cannot be used here` })
  return FIELD_SIZES[fields[0]!]
}

/** Unlike DATE_ADD, TIMESTAMPADD lets the days that a quarter's or year's last month lacks run into the next. */
function timestampAdd(time: DateTime, amount: number, unit: Unit): DateTime | undefined {
  const count = unit.name === "second" ? Math.trunc(amount * 1e6) : Math.sign(amount) * Math.round(Math.abs(amount))
  if (!Number.isFinite(count)) return undefined
  const result = addInterval(
    time,
    times(FIELD_SIZES[unit.name === "second" ? "microsecond" : unit.fields[0]!], BigInt(count)),
  )
  if (result === undefined || (unit.name !== "quarter" && unit.name !== "year")) return result
  return addInterval(result, times(FIELD_SIZES.day, BigInt(time.day - result.day)))
}

/** The digits after the second: those that a constant spells out, or else those of the type. */
export const fspOfArgument = (arg: Expr): number =>
  arg._tag !== "Literal" ? fspFrom(arg.type) : arg.value === null ? 0 : fspOfText(textReader(arg.type)(arg.value))

const temporalOrText = (arg: Expr, env: Environment): Expr => (isTemporal(arg.type) ? arg : coerce(arg, "string", env))

/** A date and time, or a duration. Text is the first if it is long enough to be one. */
function momentReader(type: ColumnType, fsp: number, env: Environment): (value: Present) => DateTime | number | null {
  if (isTemporal(type)) return (value) => value as DateTime | number
  const spell = textReader(type)
  return (value) => {
    const text = trimSpace(spell(value))
    const time = text.replace(/^-|\..*/gs, "").length >= 12 ? textToDateTime(text, fsp, env) : undefined
    if (time !== undefined) return time
    const { micros, complete } = textToDuration(text, fsp, env)
    return complete ? micros : warn(env, micros ?? 0, `Truncated incorrect time value: '${text}'`)
  }
}

function completeDuration(text: string, env: Environment): number | null {
  const { micros, complete } = textToDuration(text, 6, env)
  return complete ? micros : null
}

/** A duration, for text that is exactly one. */
export const exactDuration = (text: string, env: Environment): number | null =>
  isDurationText(text) ? completeDuration(text, env) : null

/** A zero month or day counts as the one before the first. From the zero date, only the clock moves. */
export function addDuration(time: DateTime, micros: number): DateTime | null {
  if (time.year === 0 && time.month === 0) {
    const { hour, minute, second, microsecond } = clockOf((time.microsOfDay + micros) % MICROS_PER_DAY)
    return new DateTime(0, 0, 0, hour, minute, second, microsecond)
  }
  const result = time.addMicros(micros)
  return result.isValid ? result : null
}

const timeShift = (sign: 1 | -1): FunctionDefinition => ({
  arity: [2, 2],
  resolve([base, amount], { env }) {
    const { name } = base!.type
    // Row by row, TiDB prints a date and time that a TIME has moved with no more digits than it had.
    const keepsDigits =
      name !== "time" && amount!.type.name === "time" && [base, amount].some((arg) => arg!._tag !== "Literal")
    const fsp = Math.max(fspOfArgument(base!), keepsDigits ? 0 : fspOfArgument(amount!))
    const type =
      name === "time" ? timeType(fsp) : name === "datetime" || name === "timestamp" ? datetimeType(fsp) : textType
    return { args: [temporalOrText(base!, env), temporalOrText(amount!, env)], type }
  },
  compile({ args: [base, amount], type }, args, env) {
    const [spellBase, spellAmount] = [textReader(base!.type), textReader(amount!.type)]
    // When it adds text to text row by row, TiDB also takes the time of day of a date and time.
    const anyTime = !isTemporal(base!.type) && !actsAsConstant([base!, amount!], env)
    const readAmount = anyTime ? completeDuration : exactDuration
    const spelled = (micros: number): string => formatDuration(micros, micros % 1_000_000 === 0 ? 0 : 6)
    return strictly(args, (value: Present, added: Present) => {
      const micros =
        added instanceof DateTime
          ? null
          : amount!.type.name === "time"
            ? (added as number)
            : readAmount(spellAmount(added), env)
      if (micros === null) return null
      if (type.name === "time") return (value as number) + sign * micros
      const text = value instanceof DateTime ? undefined : spellBase(value)
      if (text !== undefined && isDurationText(text)) {
        const duration = exactDuration(text, env)
        return duration === null ? null : spelled(duration + sign * micros)
      }
      const time = text === undefined ? (value as DateTime) : textToDateTime(text, 6, env)
      const result = time && !(text === undefined && time.isZero) ? addDuration(time, sign * micros) : null
      if (result === null) return null
      if (type.name === "datetime") return result
      return base!.type.name === "date" && amount!.type.name === "time"
        ? result.format(fspFrom(amount!.type))
        : result.toString()
    })
  },
})

export const dateArithmeticFunctions: FunctionGroup = {
  date_add: dateShift(1n, "adddate"),
  date_sub: dateShift(-1n, "subdate"),
  addtime: timeShift(1),
  subtime: timeShift(-1),
  datediff: define({
    params: ["datetime", "datetime"],
    returns: bigintType,
    make: (_, env) => (a, b) =>
      a.hasZeroPart || b.hasZeroPart ? incorrectDate(env, a.hasZeroPart ? a : b) : BigInt(dayNumber(a) - dayNumber(b)),
  }),
  timestampdiff: define({
    params: ["text", "datetime", "datetime"],
    returns: bigintType,
    make({ args }, env) {
      const { months, micros } = simpleSize(args[0]!)
      return (_, from, to) => {
        if (from.hasZeroPart || to.hasZeroPart) return incorrectDate(env, from.hasZeroPart ? from : to)
        return months === 0n ? microsBetween(from, to) / micros : BigInt(monthsBetween(from, to)) / months
      }
    },
  }),
  timestampadd: define({
    params: ["text", "real", "datetime"],
    returns: textType,
    make({ args }, env) {
      simpleSize(args[0]!)
      const unit = unitOf(args[0]!)
      const dateOnly = args[2]!.type.name === "date" && !unit.hasClock
      return (_, amount, time) => {
        const result = time.isValid ? timestampAdd(time, amount, unit) : undefined
        if (result === undefined || result.year === 0) return dateOverflow(env)
        if (args[2]!.type.name === "timestamp" && !fitsTimestamp(result, env.timeZone)) return dateOverflow(env)
        return dateOnly ? result.formatDate() : result.toString()
      }
    },
  }),
  timediff: {
    arity: [2, 2],
    resolve: (args, { env }) => ({
      args: args.map((arg) => temporalOrText(arg, env)),
      type: timeType(Math.max(...args.map(fspOfArgument))),
    }),
    compile(node, args, env) {
      const [readLeft, readRight] = node.args.map((arg) => momentReader(arg.type, node.type.scale, env))
      const fitted = (micros: number): number =>
        clampDuration(micros) === micros
          ? micros
          : warn(env, clampDuration(micros), "TIMEDIFF is beyond the range of a TIME")
      return strictly(args, (left: Present, right: Present) => {
        const [a, b] = [readLeft!(left), readRight!(right)]
        if (typeof a === "number" && typeof b === "number") return fitted(a - b)
        return a instanceof DateTime && b instanceof DateTime ? fitted(Number(microsBetween(b, a))) : null
      })
    },
  },
}
