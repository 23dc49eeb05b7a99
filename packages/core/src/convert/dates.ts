/** The many spellings of a date that TiDB accepts. Each function gives undefined for one that it rejects. */

import { DateTime, daysInMonth } from "../values/date-time.js"
import { Decimal } from "../values/decimal.js"
import { trimSpace } from "../values/text.js"
import type { TimeZone } from "../values/time-zone.js"

/** Asked for its zone only when the text has an offset of its own. */
export interface Zoned {
  readonly timeZone: TimeZone
}

const PUNCTUATION = "!-/:-@[-`{-~"
const CANONICAL = /^(\d{4})-(\d\d)-(\d\d)(?:[ T](\d\d):(\d\d):(\d\d)(?:\.(\d+))?)?$/
const OFFSET = /(?:Z|([+-])(\d\d)(?:(:?)(\d\d))?)$/
const FRACTION = /\.(\d*)[^!-*,./:-@[-`{-~]*$/
const IS_PUNCTUATION = new RegExp(`[${PUNCTUATION}]`)
const WITHIN_PART = new RegExp(`^[${PUNCTUATION}]+`)
const BETWEEN_DATE_AND_TIME = new RegExp(`^[${PUNCTUATION}T \\t-\\r]+`)
/** No spelling of a date is longer, and the bound keeps the patterns above from backtracking for long. */
const MAX_LENGTH = 512

/** 1970 to 2069. */
export const widenYear = (year: number): number => (year < 70 ? year + 2000 : year < 100 ? year + 1900 : year)

/** Whether each part is in range. A zero month or day passes, as it does in a SELECT. */
export function isPlausible(time: DateTime): boolean {
  const lastDay = time.month === 0 ? 31 : daysInMonth(time.year, time.month)
  const dateFits = time.year >= 0 && time.year <= 9999 && time.month <= 12 && time.day <= lastDay
  return dateFits && time.hour < 24 && time.minute < 60 && time.second < 60
}

/** The microseconds of a fraction's digits, rounded to `fsp` of them. A carry gives a full second. */
export function fractionToMicros(digits: string, fsp: number): number {
  const kept = Number(digits.slice(0, fsp).padEnd(fsp, "0")) + (digits.charAt(fsp) >= "5" ? 1 : 0)
  return kept * 10 ** (6 - fsp)
}

function assemble(parts: ReadonlyArray<number>, micros: number): DateTime | undefined {
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = parts
  let time = new DateTime(year, month, day, hour, minute, second, micros % 1_000_000)
  if (micros >= 1_000_000) {
    if (!time.isValid) return undefined
    time = time.addMicros(1_000_000)
  }
  return isPlausible(time) ? time : undefined
}

function withoutEndPunctuation(text: string): string {
  let end = text.length
  while (end > 0 && IS_PUNCTUATION.test(text.charAt(end - 1))) end--
  return text.slice(0, end)
}

/** The runs of digits in a date and time. The last may carry one stray character. */
export function splitFields(text: string): Array<string> {
  let rest = trimSpace(text)
  if (!/^\d/.test(rest)) return []
  const fields: Array<string> = []
  for (;;) {
    const digits = /^\d*/.exec(rest)![0]
    if (rest.length - digits.length <= 1) return [...fields, rest]
    const separator = fields.length > 4 ? /^\D+/ : fields.length === 2 ? BETWEEN_DATE_AND_TIME : WITHIN_PART
    const gap = separator.exec(rest.slice(digits.length))
    if (gap === null) return []
    fields.push(digits)
    rest = rest.slice(digits.length + gap[0].length)
  }
}

/** The digits after the second that a text spells out, at most six. */
export function fspOfText(text: string): number {
  const fraction = text.length > MAX_LENGTH ? null : FRACTION.exec(text.replace(OFFSET, ""))
  return fraction === null ? 0 : Math.min(6, text.length - fraction.index - 1)
}

const pairs = (digits: string): Array<number> => (/^\d*/.exec(digits)![0].match(/\d\d?/g) ?? []).map(Number)

/** A date written without separators. After a bare date or minute, the digits behind a point continue the time. */
function compactParts(digits: string, fraction: string): Array<number> | undefined {
  const { length } = digits
  if (length < 5 || length === 13 || length > 14) return undefined
  const wide = length === 8 || length === 14
  const [year, ...rest] = wide ? [Number(digits.slice(0, 4)), ...pairs(digits.slice(4))] : pairs(digits)
  if (rest.length < Math.ceil((length - (wide ? 4 : 2)) / 2)) return undefined
  const continues = length <= 10 && length !== 7
  return [wide ? year! : widenYear(year!), ...rest, ...(continues ? pairs(fraction) : [])].slice(0, 6)
}

function delimitedParts(fields: ReadonlyArray<string>, fraction: string): Array<number> | undefined {
  const used = fields.slice(0, 6)
  if (used.length < 3 || !used.every((field) => /^\d+$/.test(field))) return undefined
  const parts = used.map(Number)
  const isZero = fraction === "" && parts.every((part) => part === 0)
  return used[0]!.length <= 2 && !isZero ? [widenYear(parts[0]!), ...parts.slice(1)] : parts
}

function shiftFromOffset(time: DateTime, offset: RegExpExecArray, session: Zoned): DateTime | undefined {
  const [, sign, hours = "0", , minutes = "0"] = offset
  const size = Number(hours) * 3600 + Number(minutes) * 60
  if (!time.isValid || Number(minutes) > 59 || size > 14 * 3600 || (sign === "-" && size === 0)) return undefined
  const shifted = session.timeZone.fromUtc(time.addMicros((sign === "-" ? size : -size) * 1_000_000))
  return shifted.isValid ? shifted : undefined
}

export function textToDateTime(text: string, fsp: number, session: Zoned): DateTime | undefined {
  const canonical = CANONICAL.exec(text)
  if (canonical !== null) {
    const [, year, month, day, hour = 0, minute = 0, second = 0, fraction] = canonical
    const micros = fraction === undefined ? 0 : fractionToMicros(fraction, fsp)
    return assemble([Number(year), Number(month), Number(day), Number(hour), Number(minute), Number(second)], micros)
  }
  if (text.length > MAX_LENGTH) return undefined
  let offset = OFFSET.exec(text)
  const local = offset === null ? text : withoutEndPunctuation(text.slice(0, offset.index))
  const point = FRACTION.exec(local)
  const fields = splitFields(point === null ? local : withoutEndPunctuation(local.slice(0, point.index)))
  let fraction = point?.[1] ?? ""
  // Until the seconds are reached, what looks like a fraction or an offset is just more fields: 2024.02-29.
  const lacksFields = (): boolean => fields.length <= 5 && !(fields.length === 1 && fields[0]!.length > 4)
  if (fraction !== "" && lacksFields()) {
    fields.push(fraction)
    fraction = ""
  }
  if (offset?.[1] !== undefined && offset[3] !== "" && lacksFields()) {
    fields.push(offset[2]!, ...(offset[4] === undefined ? [] : [offset[4]]))
    offset = null
  }
  const compact = fields.length === 1
  const parts = compact ? compactParts(fields[0]!, fraction) : delimitedParts(fields, fraction)
  const hasSeconds = compact ? fields[0]!.length >= 11 : fields.length >= 6
  const time = parts && assemble(parts, hasSeconds ? fractionToMicros(fraction, fsp) : 0)
  if (time === undefined || offset === null) return time
  return hasSeconds ? shiftFromOffset(time, offset, session) : undefined
}

/** Whether a number such as 20240229 names a day with no time. */
export const isDateNumber = (number: bigint): boolean => number <= 99_991_231n

/** Reads YYMMDD, YYYYMMDD, YYMMDDhhmmss or YYYYMMDDhhmmss. */
export function integerToDateTime(number: bigint, micros = 0): DateTime | undefined {
  if (number === 0n) return DateTime.ZERO
  if (number < 101n || number > 99_999_999_999_999n) return undefined
  const dateOnly = isDateNumber(number)
  const date = Number(dateOnly ? number : number / 1_000_000n)
  const clock = dateOnly ? 0 : Number(number % 1_000_000n)
  const shortYear = date <= 991_231
  if (date < 101 || (date > 691_231 && date < 700_101)) return undefined
  const year = Math.floor(date / 10_000)
  const day = [shortYear ? widenYear(year) : year, Math.floor(date / 100) % 100, date % 100]
  const time = [Math.floor(clock / 10_000), Math.floor(clock / 100) % 100, clock % 100]
  return assemble([...day, ...time], dateOnly ? 0 : micros)
}

/** Reads the digits of a decimal or a double, such as 20240229102030.5. */
export function digitsToDateTime(digits: string, fsp: number): DateTime | undefined {
  const [whole = "", fraction = ""] = digits.split(".")
  if (whole.startsWith("-")) return undefined
  if (whole === "0") return assemble([], fraction.startsWith("0") ? 0 : fractionToMicros(fraction, fsp))
  return integerToDateTime(BigInt(whole), fractionToMicros(fraction, fsp))
}

/** A time as the number that its digits spell: 20240229102030.5. */
export function dateTimeToDecimal(time: DateTime, dateOnly: boolean, fsp: number): Decimal {
  const date = time.year * 10_000 + time.month * 100 + time.day
  if (dateOnly || time.isZero) return Decimal.of(BigInt(date))
  const whole = BigInt(date * 1_000_000 + time.hour * 10_000 + time.minute * 100 + time.second)
  return Decimal.of(whole * 1_000_000n + BigInt(time.microsecond), 6).round(fsp, "truncate")
}

/** Whether a wall time is within the 32-bit Unix time that a TIMESTAMP holds. */
export function fitsTimestamp(time: DateTime, zone: TimeZone): boolean {
  const seconds = zone.toUtc(time).epochSeconds
  return seconds >= 1 && seconds < 2 ** 31
}

/** Rounds to `fsp`, or gives undefined if the carry leaves the calendar. */
export function roundDateTime(time: DateTime, fsp: number): DateTime | undefined {
  const rounded = time.round(fsp)
  return rounded.day === time.day || (time.isValid && rounded.isValid) ? rounded : undefined
}
