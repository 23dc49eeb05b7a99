/** STR_TO_DATE. */

import { isPlausible, widenYear } from "../../convert/dates.js"
import { textReader } from "../../convert/readings.js"
import type { ColumnType } from "../../types/column-type.js"
import { DateTime } from "../../values/date-time.js"
import { trimLeadingSpace } from "../../values/text.js"
import type { Expr } from "../expr.js"
import { dateType, datetimeType, MAX_FSP, timeType } from "../typing.js"
import { MONTH_NAMES } from "./calendar.js"
import { incorrectDate } from "./date-parts.js"
import { define } from "./define.js"
import { type FunctionGroup, remembering } from "./definition.js"

interface Found {
  year?: number
  month?: number
  day?: number
  /** On the clock of 24 hours, and on that of 12. */
  hour?: number
  halfDayHour?: number
  afternoon?: boolean
  minute?: number
  second?: number
  microsecond?: number
}

/** What a field looks like, and what it tells. `read` gives undefined for a value that is out of range. */
type Field = readonly [pattern: RegExp, read: (text: string) => Found | undefined]

const numeric = (key: keyof Found, min: number, max: number): Field => [
  /^\d\d?/,
  (text) => (Number(text) >= min && Number(text) <= max ? { [key]: Number(text) } : undefined),
]

const year = (pattern: RegExp): Field => [
  pattern,
  (text) => ({ year: text.length <= 2 ? widenYear(Number(text)) : Number(text) }),
]

function monthNamed(length?: number): Field {
  const names = MONTH_NAMES.map((name) => name.slice(0, length).toLowerCase())
  return [new RegExp(`^(?:${names.join("|")})`, "i"), (text) => ({ month: names.indexOf(text.toLowerCase()) + 1 })]
}

const skipped = (pattern: RegExp): Field => [pattern, () => ({})]

/** The fields that TiDB reads. It lacks those for weeks and weekdays, and reads the day of the year to no effect. */
const FIELDS: ReadonlyMap<string, Field> = new Map(
  Object.entries<Field>({
    Y: year(/^\d{1,4}/),
    y: year(/^\d\d?/),
    M: monthNamed(),
    b: monthNamed(3),
    mc: numeric("month", 0, 12),
    de: numeric("day", 0, 31),
    Hk: numeric("hour", 0, 23),
    hIl: numeric("halfDayHour", 1, 12),
    i: numeric("minute", 0, 59),
    sS: numeric("second", 0, 59),
    f: [/^\d{0,6}/, (text) => ({ microsecond: Number(text.padEnd(6, "0")) })],
    p: [/^[ap]m/i, (text) => ({ afternoon: /^p/i.test(text) })],
    j: [/^\d{1,3}/, (text) => (Number(text) > 0 ? {} : undefined)],
    "#": skipped(/^\p{N}*/u),
    ".": skipped(/^\p{P}*/u),
    "@": skipped(/^\p{L}*/u),
  }).flatMap(([letters, field]) => Array.from(letters, (letter) => [`%${letter}`, field] as const)),
)

const SHORTHANDS: Readonly<Record<string, string>> = { "%T": "%H:%i:%s", "%r": "%h:%i:%s%p" }

const tokensOf = (format: string): Array<string> =>
  (format.match(/%.?|\S/gs) ?? []).flatMap((token) => (token in SHORTHANDS ? tokensOf(SHORTHANDS[token]!) : [token]))

/** Text may end before the format does, and may go on after it. */
function parse(text: string, tokens: ReadonlyArray<string>): DateTime | undefined {
  const found: Found = {}
  let rest = text
  for (const token of tokens) {
    rest = trimLeadingSpace(rest)
    if (token === "%") return undefined
    if (rest === "") {
      if (token === "%p") found.afternoon = false
      break
    }
    const field = FIELDS.get(token)
    const spelled = field === undefined ? (rest.startsWith(token) ? token : undefined) : field[0].exec(rest)?.[0]
    const told = spelled === undefined ? undefined : field === undefined ? {} : field[1](spelled)
    if (told === undefined) return undefined
    Object.assign(found, told)
    rest = rest.slice(spelled!.length)
  }
  const { year = 0, month = 0, day = 0, halfDayHour, afternoon, minute, second, microsecond } = found
  if (afternoon !== undefined && (found.hour !== undefined || halfDayHour === undefined)) return undefined
  const hour = halfDayHour === undefined ? found.hour : (halfDayHour % 12) + (afternoon ? 12 : 0)
  const time = new DateTime(year, month, day, hour, minute, second, microsecond)
  return isPlausible(time) ? time : undefined
}

/** A constant format decides whether the result is a date, a time or both. */
function parsedType([, format]: ReadonlyArray<Expr>): ColumnType {
  if (format!._tag !== "Literal") return datetimeType(MAX_FSP)
  const tokens = format!.value === null ? [] : tokensOf(textReader(format!.type)(format!.value))
  const hasClock = tokens.some((token) => /^%[hHiIsSklf]/.test(token))
  const hasDate = tokens.some((token) => /^%[yYmMcbDde]/.test(token))
  const fsp = tokens.includes("%f") ? MAX_FSP : 0
  return hasClock === hasDate ? datetimeType(fsp) : hasDate ? dateType : timeType(fsp)
}

export const dateParseFunctions: FunctionGroup = {
  str_to_date: define({
    params: ["text", "text"],
    returns: parsedType,
    make({ type }, env) {
      const tokens = remembering(tokensOf)
      return (text, format) => {
        const time = parse(text, tokens(format))
        if (time !== undefined && type.name === "time") return time.microsOfDay
        return time === undefined || time.hasZeroPart || time.year === 0 ? incorrectDate(env, text) : time
      }
    },
  }),
}
