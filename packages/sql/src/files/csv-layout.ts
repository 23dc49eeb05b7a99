import { parse } from "csv-parse/sync"
import { InvalidFile } from "./invalid-file.js"
import { foldName, type TextOptions } from "./text-table.js"

const DELIMITERS = [",", "\t", ";", "|"]
const SAMPLE_RECORDS = 100

export const LINE_ENDS: Array<string> = ["\r\n", "\n", "\r"]

export interface CsvLayout {
  readonly delimiter: string
  readonly names: ReadonlyArray<string>
  /** How many characters come before the first row of data. */
  readonly dataStart: number
  readonly titleLines: number
  readonly padded: boolean
}

interface Line {
  readonly fields: ReadonlyArray<string>
  readonly filled: number
  /** Where it ends in the sample, in bytes. */
  readonly end: number
}

function sampleLines(sample: string, delimiter: string): Array<Line> {
  const lines: Array<Line> = []
  try {
    parse(sample, {
      delimiter,
      record_delimiter: LINE_ENDS,
      relax_column_count: true,
      relax_quotes: true,
      to: SAMPLE_RECORDS,
      on_record: (fields: Array<string>, { bytes }) => {
        lines.push({ fields, filled: fields.filter((field) => field.trim() !== "").length, end: bytes })
        return fields
      },
    })
  } catch {
    // The sample may end inside a quoted field. A real fault is reported when the rows are read.
  }
  return lines
}

const cleanName = (field: string): string =>
  field
    .trim()
    .replace(/^"(.*)"$/s, "$1")
    .trim()

/** The width that most lines have, and the share of them that have it. */
function usualWidth(lines: ReadonlyArray<Line>): { width: number; share: number } {
  const widths = lines.filter(({ filled }) => filled > 0).map(({ fields }) => fields.length)
  const count = (width: number): number => widths.filter((other) => other === width).length
  const width = [...widths].sort((a, b) => count(b) - count(a) || b - a)[0] ?? 0
  return { width, share: count(width) / Math.max(1, widths.length) }
}

interface Candidate {
  readonly delimiter: string
  readonly lines: ReadonlyArray<Line>
  readonly headerAt: number
  readonly score: number
}

function byExpectedNames(delimiter: string, lines: ReadonlyArray<Line>, expected: ReadonlySet<string>): Candidate {
  const matches = lines.map(
    ({ fields }) =>
      new Set(
        fields
          .map(cleanName)
          .map(foldName)
          .filter((name) => expected.has(name)),
      ).size,
  )
  const score = Math.max(0, ...matches)
  return { delimiter, lines, headerAt: matches.indexOf(score), score }
}

function byShape(delimiter: string, lines: ReadonlyArray<Line>): Candidate {
  const { width, share } = usualWidth(lines)
  const gap = lines.findIndex(({ filled }, at) => filled === 0 && at > 0)
  // Lines above a blank one are a title only if none of them could be a row of the table.
  const isPreamble =
    gap > 0 && gap < lines.length - 1 && lines.slice(0, gap).every(({ filled }) => filled <= 2 && filled < width - 1)
  const isTitle = ({ fields, filled }: Line, at: number): boolean =>
    filled === 0 || (isPreamble && at < gap) || (width > 1 && fields.length === 1) || (width > 2 && filled === 1)
  const headerAt = lines.findIndex((line, at) => !isTitle(line, at))
  return { delimiter, lines, headerAt, score: width > 1 ? share : 0 }
}

/** Finds the delimiter and the header in the start of a file. */
export function findLayout(path: string, start: string, preferred: string, options: TextOptions): CsvLayout {
  if (start.trim() === "") throw new InvalidFile({ path, reason: "the file is empty" })
  const hint = /^"?sep=(.)"?(?:\r\n|\r|\n)/i.exec(start)
  const skipped = hint?.[0].length ?? 0
  const sample = start.slice(skipped)
  const stated = options.delimiter ?? hint?.[1]
  const expected = options.header === false ? undefined : options.expected && new Set(options.expected.map(foldName))
  const [best, rival] = (stated === undefined ? [...new Set([preferred, ...DELIMITERS])] : [stated])
    .map((delimiter) => {
      const lines = sampleLines(sample, delimiter)
      return expected === undefined ? byShape(delimiter, lines) : byExpectedNames(delimiter, lines, expected)
    })
    .sort((a, b) => b.score - a.score)
  const { delimiter, lines, headerAt, score } = best!
  if (expected === undefined && score > 0 && rival?.score === score) {
    const choices = [delimiter, rival.delimiter].map((choice) => JSON.stringify(choice)).join(" or ")
    throw new InvalidFile({ path, reason: `fields could be separated by ${choices}. Say which with --delimiter` })
  }
  if (options.header === false) {
    const names = options.expected ?? Array.from({ length: usualWidth(lines).width }, (_, at) => `column${at + 1}`)
    return { delimiter, names, dataStart: skipped, titleLines: 0, padded: false }
  }
  const header = lines[headerAt]
  if (header === undefined || (expected !== undefined && score === 0)) {
    const hoped =
      options.expected === undefined ? "" : ` naming the columns (${options.expected.slice(0, 8).join(", ")})`
    throw new InvalidFile({ path, reason: `found no header${hoped}. If the file has none, say so with --no-header` })
  }
  const above = lines.slice(0, headerAt)
  if (above.some(({ filled }) => filled > 2 && filled >= header.filled)) {
    const reason = "what look like rows of data stand above the header. Remove them, or move the header to the top"
    throw new InvalidFile({ path, line: headerAt + 1, reason })
  }
  return {
    delimiter,
    names: header.fields.map(cleanName),
    dataStart: skipped + Buffer.from(sample).toString("utf8", 0, header.end).length,
    titleLines: above.filter(({ filled }) => filled > 0).length,
    padded: header.fields.length > 1 && header.fields.slice(1).every((field) => field.startsWith(" ")),
  }
}
