import { Effect, Stream } from "effect"
import { type ColumnInfo, type TableInfo, visibleColumns } from "#core/model/table"
import { isStringType, kindOf } from "#core/types/types"
import { InvalidFile } from "#sql/files/invalid-file"
import { readTextFile } from "#sql/files/text-file"
import { foldName, type TextBatch, type TextFormat } from "#sql/files/text-table"
import { InputRows } from "#sql/write/input"
import { say } from "../terminal.js"
import type { Flags } from "../usage/commands.js"
import { type Match, matchColumns } from "./columns.js"
import { dateReader, readTime } from "./dates.js"
import { numberReader, UnclearCell } from "./numbers.js"

type CellReader = (cell: string) => unknown

const isNumeric = ({ type }: ColumnInfo): boolean =>
  type.name !== "bit" && ["integer", "real", "decimal"].includes(kindOf(type))
const isDate = ({ type }: ColumnInfo): boolean => kindOf(type) === "datetime"

/** The form in which `tistream sql` prints binary strings. */
const readBytes: CellReader = (cell) =>
  /^0x[\da-f]*$/i.test(cell) && cell.length % 2 === 0 ? Buffer.from(cell.slice(2), "hex") : cell

/** In JSON the year 0000 is the number 0, which as text would mean 2000. */
const withZeroYear =
  (read: CellReader): CellReader =>
  (cell) =>
    /^0(\.0+)?$/.test(cell) ? 0 : read(cell)

/** How to read each column. The first rows of the file show its decimal mark and its order of day and month. */
function cellReaders(
  matches: ReadonlyArray<Match>,
  { rows }: TextBatch,
  flags: Flags,
  delimiter: string | undefined,
): Array<CellReader> {
  const samples = (wanted: (column: ColumnInfo) => boolean): Array<string> =>
    matches.filter(({ column }) => wanted(column)).flatMap(({ at }) => rows.flatMap((row) => row[at] ?? []))
  const readNumber = numberReader(flags.decimal, samples(isNumeric), delimiter === ";")
  const readDate = dateReader(flags["date-order"], samples(isDate))
  const orNull =
    (read: CellReader): CellReader =>
    (cell) =>
      cell.trim() === "" ? null : read(cell)
  return matches.map(({ column }) => {
    if (column.type.name === "year" && delimiter === undefined) return orNull(withZeroYear(readNumber))
    if (isNumeric(column)) return orNull(readNumber)
    if (isDate(column)) return orNull(readDate)
    if (kindOf(column.type) === "duration") return orNull(readTime)
    return kindOf(column.type) === "bytes" ? readBytes : (cell) => cell
  })
}

const delimiterOf = (flag: string | undefined): string | undefined =>
  flag === "\\t" || flag === "tab" ? "\t" : flag || undefined

export const textInput = (
  path: string,
  bytes: AsyncIterable<Buffer>,
  format: TextFormat,
  table: TableInfo,
  flags: Flags,
): Effect.Effect<Stream.Stream<InputRows, InvalidFile>, InvalidFile> =>
  Effect.gen(function* () {
    const columns = visibleColumns(table)
    const columnIs = (test: (column: ColumnInfo) => boolean) => (name: string) =>
      columns.some((column) => foldName(column.name) === foldName(name) && test(column))
    const ignoreExtra = flags["ignore-extra"] ?? false
    const file = yield* readTextFile(path, bytes, format, {
      encoding: flags.encoding,
      delimiter: delimiterOf(flags.delimiter),
      header: !flags["no-header"],
      trim: flags.trim,
      nullText: flags.null,
      expected: columns.map(({ name }) => name),
      isJsonColumn: columnIs(({ type }) => type.name === "json"),
      keepsEmpty: columnIs(({ type }) => isStringType(type) && !type.nullable),
      ignoreExtra,
      onNotice: (notice) => say(`note: ${notice}`),
    })
    const matches = yield* matchColumns(path, file.names, table, ignoreExtra)
    const names = matches.map(({ column }) => column.name)
    const unnamed = ignoreExtra ? [] : file.names.flatMap((name, at) => (name === "" ? [at] : []))

    let readers: ReadonlyArray<CellReader> | undefined
    const convert = (batch: TextBatch): Effect.Effect<InputRows, InvalidFile> => {
      readers ??= cellReaders(matches, batch, flags, file.delimiter)
      const rows: Array<Array<unknown>> = []
      const refuse = (reason: string) => Effect.fail(new InvalidFile({ path, line: batch.lines[rows.length], reason }))
      let index = 0
      try {
        for (const cells of batch.rows) {
          const stray = unnamed.find((at) => cells[at]?.trim())
          if (stray !== undefined)
            return refuse(`field ${stray + 1} has a value but no column name. --ignore-extra passes over it`)
          const row = new Array<unknown>(matches.length)
          for (index = 0; index < matches.length; index++) {
            const cell = cells[matches[index]!.at]
            row[index] = typeof cell === "string" ? readers[index]!(cell) : cell
          }
          rows.push(row)
        }
      } catch (error) {
        if (error instanceof UnclearCell) return refuse(`column ${names[index]}: ${error.message}`)
        throw error
      }
      return Effect.succeed(new InputRows(names, rows, batch.lines))
    }
    return Stream.mapEffect(file.batches, convert)
  })
