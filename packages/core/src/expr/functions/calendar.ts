/** MySQL's ways to count days and weeks. */
import { DateTime, isLeapYear } from "../../values/date-time.js"

export const MONTH_NAMES: ReadonlyArray<string> =
  "January February March April May June July August September October November December".split(" ")

export const DAY_NAMES: ReadonlyArray<string> = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split(" ")

export const MICROS_PER_DAY = 86_400_000_000

const DAYS_BEFORE_1970 = 719_528

/** What TO_DAYS gives. MySQL's year 0 has no leap day. */
export const dayNumber = (date: DateTime): number =>
  date.epochDay + DAYS_BEFORE_1970 + (date.year === 0 && date.month <= 2 ? 1 : 0)

export const fromDayNumber = (days: number): DateTime => DateTime.fromEpochDay(days - DAYS_BEFORE_1970)

/** 0 for Monday. */
export const weekday = (date: DateTime): number => (((date.epochDay + 3) % 7) + 7) % 7

export const dayOfYear = (date: DateTime): number => dayNumber(date) - dayNumber(new DateTime(date.year, 1, 1)) + 1

/**
 * The number of the day on which a year's first week begins. Modes 1, 3, 4 and 6 want four of its days in the year;
 * the others want all seven. Weeks begin on Monday in the odd modes, and on Sunday in the even ones.
 */
function firstWeekStart(newYear: number, mode: number): number {
  const intoWeek = (((newYear + (mode % 2 === 1 ? 5 : 6)) % 7) + 7) % 7
  const countsPartWeek = [1, 3, 4, 6].includes(mode) ? intoWeek < 4 : intoWeek === 0
  return newYear - intoWeek + (countsPartWeek ? 0 : 7)
}

const daysInYear = (year: number): number => (year !== 0 && isLeapYear(year) ? 366 : 365)

/** The week from 1 to 53, and the year that it belongs to. */
export function yearAndWeek(date: DateTime, mode: number): readonly [year: number, week: number] {
  const newYear = dayNumber(new DateTime(date.year, 1, 1))
  const starts = [newYear - daysInYear(date.year - 1), newYear, newYear + daysInYear(date.year)].map((day) =>
    firstWeekStart(day, mode & 7),
  )
  const index =
    date.month === 0
      ? 1
      : Math.max(
          0,
          starts.findLastIndex((start) => start <= dayNumber(date)),
        )
  return [date.year + index - 1, Math.trunc((dayNumber(date) - starts[index]!) / 7) + 1]
}

/** What WEEK gives. Modes 0, 1, 4 and 5 stay within the date's own year, and so have a week 0. */
export function weekNumber(date: DateTime, mode: number): number {
  if (date.hasZeroPart) return 0
  if ((mode & 2) !== 0) return yearAndWeek(date, mode)[1]
  const start = firstWeekStart(dayNumber(new DateTime(date.year, 1, 1)), mode & 7)
  return Math.floor((dayNumber(date) - start) / 7) + 1
}

/** From `from` to `to`, in microseconds. */
export const microsBetween = (from: DateTime, to: DateTime): bigint =>
  BigInt(dayNumber(to) - dayNumber(from)) * BigInt(MICROS_PER_DAY) + BigInt(to.microsOfDay - from.microsOfDay)

/** The whole months from `from` to `to`. */
export function monthsBetween(from: DateTime, to: DateTime): number {
  if (from.compare(to) > 0) return -monthsBetween(to, from)
  const incomplete = (to.day - from.day || to.microsOfDay - from.microsOfDay) < 0
  return (to.year - from.year) * 12 + to.month - from.month - Number(incomplete)
}
