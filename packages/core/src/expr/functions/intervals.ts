/** The units of INTERVAL and EXTRACT, and the amounts that go with them. */

import { leadingDecimal, leadingInteger, plainDigits } from "../../convert/numbers.js"
import { InvalidQuery } from "../../errors.js"
import { DateTime, daysInMonth } from "../../values/date-time.js"
import { Decimal } from "../../values/decimal.js"
import { bytesToText, trimLeadingSpace } from "../../values/text.js"
import type { Value } from "../../values/value.js"
import { type Environment, warn } from "../environment.js"
import type { Expr } from "../expr.js"
import { MICROS_PER_DAY } from "./calendar.js"

/** Months have no fixed length, so they are counted apart. */
export interface Interval {
  readonly months: bigint
  readonly micros: bigint
}

const DAY = BigInt(MICROS_PER_DAY)

export const FIELD_SIZES = {
  year: { months: 12n, micros: 0n },
  quarter: { months: 3n, micros: 0n },
  month: { months: 1n, micros: 0n },
  week: { months: 0n, micros: 7n * DAY },
  day: { months: 0n, micros: DAY },
  hour: { months: 0n, micros: 3_600_000_000n },
  minute: { months: 0n, micros: 60_000_000n },
  second: { months: 0n, micros: 1_000_000n },
  microsecond: { months: 0n, micros: 1n },
} as const satisfies Record<string, Interval>

type Field = keyof typeof FIELD_SIZES

export interface Unit {
  readonly name: string
  /** One for a simple unit; for DAY_MINUTE, the day, the hour and the minute. */
  readonly fields: ReadonlyArray<Field>
  readonly hasDate: boolean
  readonly hasClock: boolean
}

const DAY_AND_CLOCK: ReadonlyArray<Field> = ["day", "hour", "minute", "second", "microsecond"]

const SPANS: ReadonlyArray<ReadonlyArray<Field>> = [
  ...(Object.keys(FIELD_SIZES) as Array<Field>).map((field) => [field]),
  ["year", "month"],
  ...DAY_AND_CLOCK.flatMap((_, first) =>
    DAY_AND_CLOCK.slice(first + 1).map((_, more) => DAY_AND_CLOCK.slice(first, first + more + 2)),
  ),
]

const isClockField = (field: Field): boolean => DAY_AND_CLOCK.indexOf(field) > 0

const UNITS: ReadonlyMap<string, Unit> = new Map(
  SPANS.map((fields) => {
    const name = fields.length === 1 ? fields[0]! : `${fields[0]}_${fields.at(-1)}`
    return [name, { name, fields, hasDate: !fields.every(isClockField), hasClock: fields.some(isClockField) }]
  }),
)

/** The unit that a constant argument names. */
export function unitOf(arg: Expr): Unit {
  const name = arg._tag === "Literal" ? String(arg.value) : ""
  const unit = UNITS.get(name) ?? UNITS.get(name.toLowerCase().replace(/^sql_tsi_/, ""))
  if (unit === undefined) throw new InvalidQuery({ message: `'${name}' is not a unit of time` })
  return unit
}

export const times = (size: Interval, count: bigint): Interval => ({
  months: size.months * count,
  micros: size.micros * count,
})

/** The numbers in text such as `1 10:30` fill the unit's fields from the right. */
function compoundInterval(text: string, unit: Unit): Interval | undefined {
  const numbers = text.match(/\d+/g) ?? []
  if (numbers.length > unit.fields.length) return undefined
  const sign = trimLeadingSpace(text).startsWith("-") ? -1n : 1n
  const parts = unit.fields
    .slice(unit.fields.length - numbers.length)
    .map((field, i) =>
      times(FIELD_SIZES[field], sign * BigInt(field === "microsecond" ? numbers[i]!.padEnd(6, "0") : numbers[i]!)),
    )
  return {
    months: parts.reduce((sum, part) => sum + part.months, 0n),
    micros: parts.reduce((sum, part) => sum + part.micros, 0n),
  }
}

/** The amount of an INTERVAL, which may be a number or text. Undefined if it does not suit the unit. */
export function intervalOf(amount: NonNullable<Value>, unit: Unit, env: Environment): Interval | undefined {
  const [field] = unit.fields as readonly [Field]
  if (typeof amount === "bigint" && unit.fields.length === 1) return times(FIELD_SIZES[field], amount)
  const text =
    amount instanceof Uint8Array
      ? bytesToText(amount)
      : typeof amount === "number"
        ? plainDigits(amount)
        : String(amount)
  if (unit.fields.length > 1) return compoundInterval(text, unit)
  const isText = typeof amount !== "number" && !(amount instanceof Decimal)
  const { value, complete } = isText && field !== "second" ? leadingInteger(text) : leadingDecimal(text)
  if (!complete) warn(env, null, `Truncated incorrect DECIMAL value: '${text}'`)
  if (typeof value === "bigint") return times(FIELD_SIZES[field], value)
  return field === "second"
    ? { months: 0n, micros: value.round(6, "truncate").coefficient }
    : times(FIELD_SIZES[field], value.toBigInt())
}

/** More than the calendar holds. */
const MAX_DAYS = 3_660_000n

/** Undefined if the result leaves the years 0 to 9999. A day beyond the end of its month becomes the last one. */
export function addInterval(time: DateTime, { months, micros }: Interval): DateTime | undefined {
  let result = time
  if (months !== 0n) {
    const total = time.year * 12 + time.month - 1 + Number(months)
    if (total < 0 || total >= 120_000) return undefined
    const [year, month] = [Math.floor(total / 12), (total % 12) + 1]
    const day = Math.min(time.day, daysInMonth(year, month))
    result = new DateTime(year, month, day, time.hour, time.minute, time.second, time.microsecond)
  }
  const days = micros / DAY
  if (days > MAX_DAYS || days < -MAX_DAYS) return undefined
  if (micros !== 0n) {
    const shifted = DateTime.fromEpochSeconds(result.epochSeconds + Number(days) * 86_400, result.microsecond)
    result = micros % DAY === 0n ? shifted : shifted.addMicros(Number(micros % DAY))
  }
  return result.isValid ? result : undefined
}
