/** The spellings of a TIME that TiDB accepts. */

import { Decimal } from "../values/decimal.js"
import { MAX_DURATION, roundDuration } from "../values/duration.js"
import { trimLeadingSpace, trimSpace } from "../values/text.js"
import { fractionToMicros, fspOfText, integerToDateTime, textToDateTime, type Zoned } from "./dates.js"

export interface ReadDuration {
  /** Null if the text is no time at all. */
  readonly micros: number | null
  /** False if the value was cut to the range of TIME, or text was left over. */
  readonly complete: boolean
}

const NO_DURATION: ReadDuration = { micros: null, complete: false }

const WITH_DAYS = /^(\d+)\s+(\d+)(?:\s*:\s*(\d+)(?:\s*:\s*(\d+))?)?(?![\d]|\s*:\s*(?!\d))/
const WITH_COLONS = /^(\d+)\s*:\s*(\d+)(?:\s*:\s*(\d+)|(?!\d|\s*:))/
const COMPACT = /^\d+/
const STARTS_WITH_DATE = /^(?:\d{12}(?:\d\d)?(?!\d)|\d+[!-/:-@[-`{-~]\d+[!-/:-@[-`{-~]\d+[ T])/

export const clampDuration = (micros: number): number => Math.max(-MAX_DURATION, Math.min(MAX_DURATION, micros))

export interface Clock {
  readonly hour: number
  readonly minute: number
  readonly second: number
  readonly microsecond: number
}

/** The parts of a duration, without its sign. */
export function clockOf(micros: number): Clock {
  const size = Math.abs(micros)
  const seconds = Math.floor(size / 1_000_000)
  return {
    hour: Math.floor(seconds / 3600),
    minute: Math.floor(seconds / 60) % 60,
    second: seconds % 60,
    microsecond: size % 1_000_000,
  }
}

const splitDigits = (number: number): Array<number> => [
  Math.floor(number / 10_000),
  Math.floor(number / 100) % 100,
  number % 100,
]

/** Hours, minutes and seconds, and how many characters spelled them. */
function leadingClock(text: string): readonly [parts: ReadonlyArray<number>, length: number] | undefined {
  const numbers = (match: RegExpExecArray): Array<number> => match.slice(1).map((digits) => Number(digits ?? 0))
  const withDays = WITH_DAYS.exec(text)
  if (withDays !== null) {
    const [days = 0, hours = 0, ...rest] = numbers(withDays)
    return [[days * 24 + hours, ...rest], withDays[0].length]
  }
  const withColons = WITH_COLONS.exec(text)
  if (withColons !== null) return [numbers(withColons), withColons[0].length]
  const compact = COMPACT.exec(text)?.[0]
  if (compact === undefined || BigInt(compact) >= 2n ** 63n) return undefined
  const lastFour = splitDigits(Number(compact.slice(-4))).slice(1)
  return [[Number(compact.slice(0, -4)), ...lastFour], compact.length]
}

function readClock(text: string, fsp: number): ReadDuration {
  const negative = text.startsWith("-")
  const body = trimLeadingSpace(text.slice(negative ? 1 : 0))
  const clock = leadingClock(body)
  if (clock === undefined) return NO_DURATION
  const [[hours = 0, minutes = 0, seconds = 0], length] = clock
  const tail = trimLeadingSpace(body.slice(length))
  const fraction = /^\.\d*/.exec(tail)?.[0] ?? ""
  const leftOver = tail.length > fraction.length
  if ((leftOver && body.length >= 12) || minutes > 59 || seconds > 59) return NO_DURATION
  const size = (hours * 3600 + minutes * 60 + seconds) * 1_000_000 + fractionToMicros(fraction.slice(1), fsp)
  return { micros: clampDuration(negative ? 0 - size : size), complete: !leftOver && size <= MAX_DURATION }
}

/** Reads `[-][D ]hh:mm[:ss][.f]`, `hhmmss[.f]`, or the time of day of a date and time. */
export function textToDuration(text: string, fsp: number, session: Zoned): ReadDuration {
  const trimmed = trimSpace(text)
  const clock = readClock(trimmed, fsp)
  if (clock.complete || !STARTS_WITH_DATE.test(trimmed)) return clock
  const time = textToDateTime(trimmed, fspOfText(trimmed), session)
  return time === undefined ? NO_DURATION : { micros: roundDuration(time.microsOfDay, fsp), complete: true }
}

/** Reads hhmmss, or the time of day of YYMMDDhhmmss. */
export function integerToDuration(number: bigint): number | undefined {
  if (number >= 10_000_000_000n) return integerToDateTime(number)?.microsOfDay
  const [hours = 0, minutes = 0, seconds = 0] = splitDigits(Math.abs(Number(number)))
  if (hours > 838 || minutes > 59 || seconds > 59) return undefined
  return (number < 0n ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds) * 1_000_000
}

/** A duration as the number that its digits spell: 102030.5. */
export function durationToDecimal(micros: number, fsp: number): Decimal {
  const { hour, minute, second, microsecond } = clockOf(micros)
  const digits = BigInt(hour * 10_000 + minute * 100 + second) * 1_000_000n + BigInt(microsecond)
  return Decimal.of(micros < 0 ? -digits : digits, 6).round(fsp, "truncate")
}

const DURATION_TEXT = /^-?(?:(?:\d{1,2}\s+)?0*\d{0,3}(?::0*\d{1,2}){0,2}|\d{1,7})(?:\.\d*)?$/

/** Whether text has the shape of a TIME, and not that of a date. */
export const isDurationText = (text: string): boolean => text.length <= 128 && DURATION_TEXT.test(trimSpace(text))
