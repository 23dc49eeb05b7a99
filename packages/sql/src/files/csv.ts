import { pipeline, Readable } from "node:stream"
import { CsvError, type Options as ParseOptions, parse } from "csv-parse"
import { parse as parseWhole } from "csv-parse/sync"
import { peek } from "./bytes.js"
import { type CsvLayout, findLayout, LINE_ENDS } from "./csv-layout.js"
import { InvalidFile } from "./invalid-file.js"
import { MAX_ROW_BYTES, type TextBatch, type TextCell, type TextOptions, type TextTable } from "./text-table.js"

const SAMPLE_CHARACTERS = 1 << 20
const BATCH_ROWS = 2048
const BATCH_CHARACTERS = 1 << 22

const lineBreaks = (text: string): number => text.match(/\r\n|\r|\n/g)?.length ?? 0

async function* skipping(text: AsyncIterable<string>, count: number): AsyncGenerator<string> {
  let left = count
  for await (const piece of text) {
    if (piece.length > left) yield piece.slice(left)
    left = Math.max(0, left - piece.length)
  }
}

const STRAY_QUOTE = "a quoted field goes on after its closing quote; a quote inside one must be doubled"

const faults: Readonly<Record<string, string>> = {
  CSV_QUOTE_NOT_CLOSED: "a quoted field is never closed",
  CSV_MAX_RECORD_SIZE: `a row is longer than ${MAX_ROW_BYTES / 2 ** 20} MiB; is a quote left open?`,
}

/** Gives a record's cells, or undefined for a blank row. Only a field without quotes can mean NULL. */
function cellReader(
  dialect: ParseOptions,
  names: ReadonlyArray<string>,
  { nullText, keepsEmpty }: TextOptions,
): (record: Array<string>, raw: string) => Array<TextCell> | undefined {
  const emptyIsText = names.map((name) => keepsEmpty?.(name) ?? false)
  const isNull = (field: string, at: number): boolean =>
    field === "" ? !emptyIsText[at] : field === "\\N" || field === nullText
  const quotedNulls = ['""', '"\\N"', ...(nullText === undefined ? [] : [`"${nullText}"`])]
  return (record, raw) => {
    if (!raw.includes('"') && record.every((field) => field.trim() === "")) return undefined
    if (!record.some(isNull)) return record
    if (!quotedNulls.some((quoted) => raw.includes(quoted)))
      return record.map((field, at) => (isNull(field, at) ? null : field))
    // Asking the parser which fields were quoted is slow, so it is done only for the rows where that matters.
    return parseWhole(raw, {
      ...dialect,
      cast: (field, { quoting, index }) => (!quoting && isNull(field, index) ? null : field),
    })[0]
  }
}

/**
 * A quote in the middle of a field is text. One that opens a field must also close it, or a single stray quote would
 * merge rows; the parser's lenient mode lets that pass, and leaves the quote at the field's start.
 */
function hasStrayQuote(record: ReadonlyArray<string>, raw: string, dialect: ParseOptions): boolean {
  if (!record.some((field) => field.startsWith('"'))) return false
  try {
    parseWhole(raw, { ...dialect, relax_quotes: false })
    return false
  } catch {
    return true
  }
}

async function* readRows(
  path: string,
  text: AsyncIterable<string>,
  layout: CsvLayout,
  firstLine: number,
  options: TextOptions,
): AsyncGenerator<TextBatch> {
  const dialect: ParseOptions = {
    delimiter: layout.delimiter,
    record_delimiter: LINE_ENDS,
    relax_column_count: true,
    relax_quotes: true,
    trim: options.trim ?? layout.padded,
    max_record_size: MAX_ROW_BYTES,
  }
  const cellsOf = cellReader(dialect, layout.names, options)
  const width = layout.names.length
  const named = layout.names.findLastIndex((name) => name !== "") + 1
  const parser = pipeline(Readable.from(text), parse({ ...dialect, raw: true }), () => {})
  let batch: { rows: Array<Array<TextCell>>; lines: Array<number> } = { rows: [], lines: [] }
  let characters = 0
  let nextLine = firstLine
  try {
    for await (const { record, raw } of parser as AsyncIterable<{ record: Array<string>; raw: string }>) {
      const line = nextLine
      nextLine += raw.includes('"') ? lineBreaks(raw) : 1
      if (hasStrayQuote(record, raw, dialect)) throw new InvalidFile({ path, line, reason: STRAY_QUOTE })
      const cells = cellsOf(record, raw)
      if (cells === undefined) continue
      if (cells.length !== width) {
        if (cells.length < named || cells.slice(width).some((cell) => cell !== null)) {
          const fields = `${cells.length} field${cells.length === 1 ? "" : "s"}`
          const reason = `the row has ${fields}, but there are ${named} columns: ${JSON.stringify(raw.trim().slice(0, 80))}`
          throw new InvalidFile({ path, line, reason })
        }
        while (cells.length < width) cells.push(null)
        cells.length = width
      }
      batch.rows.push(cells)
      batch.lines.push(line)
      characters += raw.length
      if (batch.rows.length < BATCH_ROWS && characters < BATCH_CHARACTERS) continue
      yield batch
      batch = { rows: [], lines: [] }
      characters = 0
    }
  } catch (cause) {
    if (!(cause instanceof CsvError)) throw cause
    throw new InvalidFile({
      path,
      line: firstLine + Number(cause.records),
      reason: faults[cause.code] ?? STRAY_QUOTE,
    })
  }
  if (batch.rows.length > 0) yield batch
}

export async function openCsv(
  path: string,
  text: AsyncIterable<string>,
  preferredDelimiter: string,
  options: TextOptions,
): Promise<TextTable> {
  const { head, all } = await peek(text, SAMPLE_CHARACTERS)
  const start = head.join("")
  const layout = findLayout(path, start, preferredDelimiter, options)
  if (layout.titleLines > 0) options.onNotice?.(`passed over ${layout.titleLines} line(s) above the header`)
  const firstLine = 1 + lineBreaks(start.slice(0, layout.dataStart))
  const batches = readRows(path, skipping(all, layout.dataStart), layout, firstLine, options)
  return { names: layout.names, delimiter: layout.delimiter, batches }
}
