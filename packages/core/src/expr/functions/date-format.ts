/** DATE_FORMAT and TIME_FORMAT. */
import { type Clock, clockOf } from "../../convert/durations.js"
import { type DateTime, twoDigits } from "../../values/date-time.js"
import { textType } from "../typing.js"
import { DAY_NAMES, dayOfYear, MONTH_NAMES, weekday, weekNumber, yearAndWeek } from "./calendar.js"
import { incorrectDate } from "./date-parts.js"
import { formattedLength } from "./declared-lengths.js"
import { define } from "./define.js"
import { type FunctionGroup, remembering } from "./definition.js"

type Fields<A> = Readonly<Record<string, (value: A) => string | number>>

const padded = (number: number, width: number): string => String(number).padStart(width, "0")

const hourOfTwelve = ({ hour }: Clock): number => hour % 12 || 12

const meridiem = ({ hour }: Clock): string => (hour % 24 < 12 ? "AM" : "PM")

const withHour = (hour: number, { minute, second }: Clock): string => [hour, minute, second].map(twoDigits).join(":")

const CLOCK_FIELDS: Fields<Clock> = {
  H: ({ hour }) => twoDigits(hour),
  k: ({ hour }) => hour,
  h: (clock) => twoDigits(hourOfTwelve(clock)),
  I: (clock) => twoDigits(hourOfTwelve(clock)),
  l: hourOfTwelve,
  i: ({ minute }) => twoDigits(minute),
  S: ({ second }) => twoDigits(second),
  s: ({ second }) => twoDigits(second),
  f: ({ microsecond }) => padded(microsecond, 6),
  p: meridiem,
  r: (clock) => `${withHour(hourOfTwelve(clock), clock)} ${meridiem(clock)}`,
  T: (clock) => withHour(clock.hour, clock),
}

const ordinal = (day: number): string =>
  `${day}${(day < 10 || day > 19) && day % 10 < 4 ? ["th", "st", "nd", "rd"][day % 10] : "th"}`

const weekYear = (date: DateTime, mode: number): string => padded(yearAndWeek(date, mode)[0] >>> 0, 4)

const DATE_FIELDS: Fields<DateTime> = {
  ...CLOCK_FIELDS,
  Y: ({ year }) => padded(year, 4),
  y: ({ year }) => twoDigits(year % 100),
  M: ({ month }) => MONTH_NAMES[month - 1]!,
  b: ({ month }) => MONTH_NAMES[month - 1]!.slice(0, 3),
  m: ({ month }) => twoDigits(month),
  c: ({ month }) => month,
  D: ({ day }) => ordinal(day),
  d: ({ day }) => twoDigits(day),
  e: ({ day }) => day,
  j: (date) => padded(dayOfYear(date), 3),
  W: (date) => DAY_NAMES[weekday(date)]!,
  a: (date) => DAY_NAMES[weekday(date)]!.slice(0, 3),
  w: (date) => (weekday(date) + 1) % 7,
  U: (date) => twoDigits(weekNumber(date, 0)),
  u: (date) => twoDigits(weekNumber(date, 1)),
  V: (date) => twoDigits(weekNumber(date, 2)),
  v: (date) => twoDigits(weekNumber(date, 3)),
  X: (date) => weekYear(date, 2),
  x: (date) => weekYear(date, 3),
}

/** A `%` before a character that names no field stands for that character. */
const formatterFor = <A>(fields: Fields<A>): ((format: string) => (value: A) => string) =>
  remembering((format) => {
    const pieces = format
      .split(/%(.?)/su)
      .map((piece, i) => (i % 2 === 1 && Object.hasOwn(fields, piece) ? fields[piece]! : () => piece))
    return (value) => pieces.reduce((text, piece) => text + piece(value), "")
  })

/** By kind, for USA, EUR, INTERNAL, and both ISO and JIS. */
const STANDARD_FORMATS: Readonly<Record<string, ReadonlyArray<string>>> = {
  date: ["%m.%d.%Y", "%d.%m.%Y", "%Y%m%d", "%Y-%m-%d"],
  time: ["%h:%i:%s %p", "%H.%i.%s", "%H%i%s", "%H:%i:%s"],
  datetime: ["%Y-%m-%d %H.%i.%s", "%Y-%m-%d %H.%i.%s", "%Y%m%d%H%i%s", "%Y-%m-%d %H:%i:%s"],
}

export const dateFormatFunctions: FunctionGroup = {
  date_format: define({
    params: ["datetime", "text"],
    returns: (args) => ({ ...textType, length: formattedLength(args) }),
    make(_, env) {
      const formatter = formatterFor(DATE_FIELDS)
      return (date, format) => (date.hasZeroPart && format !== "0" ? incorrectDate(env, date) : formatter(format)(date))
    },
  }),
  time_format: define({
    params: ["duration", "text"],
    returns: textType,
    make() {
      const formatter = formatterFor(CLOCK_FIELDS)
      return (micros, format) => formatter(format)(clockOf(micros))
    },
  }),
  get_format: define({
    params: ["text", "text"],
    returns: textType,
    run(kind, standard) {
      const formats = STANDARD_FORMATS[kind.toLowerCase().replace("timestamp", "datetime")]
      return formats?.[["USA", "EUR", "INTERNAL", "ISO"].indexOf(standard.toUpperCase().replace("JIS", "ISO"))] ?? ""
    },
  }),
}
