import { UnclearCell } from "./numbers.js"

export type DateOrder = "dmy" | "mdy" | "ymd"

const MONTHS = "january february march april may june july august september october november december".split(" ")
const NUMERIC = /^(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d{1,2})(?:[ T,]+(.*))?$/
const DAY_FIRST = /^(?<day>\d{1,2})[- ](?<month>[a-z]{3,9})\.?[- ](?<year>\d{4})(?:[ ,]+(?<time>.*))?$/i
const MONTH_FIRST = /^(?<month>[a-z]{3,9})\.? (?<day>\d{1,2}),? (?<year>\d{4})(?:[ ,]+(?<time>.*))?$/i

const on24Hours = (text: string): string =>
  text.replace(
    /(?<![\d:])(0?[1-9]|1[0-2])((?::\d\d){1,2}(?:\.\d+)?) ?([ap])m$/i,
    (_, hour: string, rest: string, half: string) => {
      const hours = (Number(hour) % 12) + (half.toLowerCase() === "p" ? 12 : 0)
      return `${String(hours).padStart(2, "0")}${rest}`
    },
  )

const joined = (year: string, month: string, day: string, time: string | undefined): string =>
  `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}${time ? ` ${time}` : ""}`

/** The order that the samples prove, as 31/01/2024 does and 03/04/2024 does not. */
function provenOrder(samples: Iterable<string>): DateOrder | undefined {
  const proven = new Set<DateOrder>()
  for (const sample of samples) {
    const match = NUMERIC.exec(sample.trim())
    if (match?.[4]?.length !== 4) continue
    if (Number(match[1]) > 12) proven.add("dmy")
    if (Number(match[3]) > 12) proven.add("mdy")
  }
  return proven.size === 1 ? [...proven][0] : undefined
}

/** Gives a date with its year first, and leaves other text for the column's conversion to read or reject. */
export function dateReader(stated: DateOrder | undefined, samples: Iterable<string>): (cell: string) => string {
  const order = stated ?? provenOrder(samples)
  return (cell) => {
    if (/^\d{4}-[\d :.-]*\d$/.test(cell)) return cell
    const text = on24Hours(cell.replace(/\s/g, " ").trim())
    const named = (DAY_FIRST.exec(text) ?? MONTH_FIRST.exec(text))?.groups
    const month = MONTHS.findIndex((name) => name.startsWith(named?.month?.toLowerCase() ?? "?")) + 1
    if (named !== undefined && month > 0) return joined(named.year!, String(month), named.day!, named.time)
    if (/^\d{1,7}(?:[.,]\d+)?$/.test(text)) {
      throw new UnclearCell(`${cell} is no date. If it is a spreadsheet's serial number, save the column as YYYY-MM-DD`)
    }
    const match = NUMERIC.exec(text)
    if (match === null) return text
    const [, first, , second, third, time] = match
    // Two digits may be a year at either end, which no other date in the file settles.
    const used = third!.length === 4 ? order : stated
    if (used === undefined) {
      throw new UnclearCell(
        `the order of day, month and year in ${cell} cannot be told. Give --date-order dmy, mdy or ymd`,
      )
    }
    if (used === "ymd" && third!.length === 4) throw new UnclearCell(`${cell} does not fit --date-order ymd`)
    if (used === "ymd") return joined(first!, second!, third!, time)
    return used === "dmy" ? joined(third!, second!, first!, time) : joined(third!, first!, second!, time)
  }
}

/** A TIME as the column's conversion reads it. A fraction of a day, as spreadsheets keep one, would pass for seconds. */
export function readTime(cell: string): string {
  const text = on24Hours(cell.trim())
  if (/^0?[.,]\d+$/.test(text))
    throw new UnclearCell(`${cell} is no time. If it is a part of a day, save the column as HH:MM:SS`)
  return text
}
