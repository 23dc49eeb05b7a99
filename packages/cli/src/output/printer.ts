import { extname } from "node:path"
import { Effect, Stream } from "effect"
import type { Field } from "#core/chunk/row-chunk"
import { typeToSql } from "#core/types/types"
import { attempt } from "#sql/read/attempt"
import type { Result } from "#sql/session/result"
import { type Failure, failureJson } from "../failure.js"
import { type Flags, FORMATS } from "../usage/commands.js"
import { UsageError } from "../usage/usage-error.js"
import { delimitedLayout } from "./delimited.js"
import type { Destination } from "./destination.js"
import { jsonLinesLayout } from "./json-lines.js"
import type { Layout } from "./layout.js"
import { tableLayout } from "./table.js"

export type Format = (typeof FORMATS)[number]

/** Writes the results of one statement after another. */
export interface Printer {
  readonly format: Format
  readonly result: (result: Result) => Effect.Effect<void, Failure>
  /** Tells the output that a statement failed. Only JSON has a place for that. */
  readonly failure: (failure: Failure) => Effect.Effect<void, Failure>
}

export const formatOf = (flags: Flags): Format =>
  flags.format ?? FORMATS.find((format) => `.${format}` === extname(flags.output ?? "").toLowerCase()) ?? "table"

/** A JSON line is held back up to this length, so that a failure can still take its place. */
const HELD_CHARACTERS = 1 << 22

function jsonPrinter({ write }: Destination): Printer {
  let lineIsOpen = false
  const result: Printer["result"] = ({ columns, chunks, stats, affectedRows }) =>
    Effect.gen(function* () {
      const described = columns.map(({ name, type }) => ({ name, type: typeToSql(type) }))
      let held = `{"columns":${JSON.stringify(described)},"rows":[`
      let comma = ""
      const put = (rows: ReadonlyArray<unknown>) => {
        if (rows.length === 0) return Effect.void
        const text = held + comma + JSON.stringify(rows).slice(1, -1)
        comma = ","
        lineIsOpen ||= text.length > HELD_CHARACTERS
        held = lineIsOpen ? "" : text
        return lineIsOpen ? write(text) : Effect.void
      }
      yield* Stream.runForEach(chunks, (chunk) => attempt(() => chunk.toText()).pipe(Effect.flatMap(put)))
      const { requests, keysScanned, rowsReceived } = yield* stats
      const rest = JSON.stringify({ affectedRows, stats: { requests, keysScanned, rowsReceived } })
      lineIsOpen = false
      yield* write(`${held}],${rest.slice(1)}\n`)
    })
  const failure: Printer["failure"] = (failed) =>
    Effect.suspend(() => {
      // Rows that are already out are withdrawn by a second "rows", so that no reader takes them for the whole.
      const start = lineIsOpen ? '],"rows":null,' : "{"
      lineIsOpen = false
      return write(`${start}"error":${failureJson(failed)}}\n`)
    })
  return { format: "json", result, failure }
}

const laidOut =
  ({ write }: Destination, layoutFor: (fields: ReadonlyArray<Field>) => Layout): Printer["result"] =>
  ({ columns, chunks }) =>
    Effect.gen(function* () {
      const layout = layoutFor(columns)
      const put = (text: string) => (text === "" ? Effect.void : write(text))
      yield* Stream.runForEach(chunks, (chunk) => attempt(() => layout.rows(chunk)).pipe(Effect.flatMap(put)))
      yield* put(layout.end())
    })

const asArrow =
  ({ write }: Destination, flags: Flags): Printer["result"] =>
  ({ columns, chunks }) =>
    Effect.flatMap(
      Effect.promise(() => import("#sql/arrow/to-arrow")),
      ({ arrowIpc }) => Stream.runForEach(arrowIpc(columns, chunks, { zeroDates: flags["zero-dates"] }), write),
    )

const asParquet =
  ({ write }: Destination, flags: Flags): Printer["result"] =>
  ({ columns, chunks }) =>
    Effect.flatMap(
      Effect.promise(() => import("#sql/arrow/parquet/parquet")),
      ({ parquetBytes }) => Stream.runForEach(parquetBytes(columns, chunks, { zeroDates: flags["zero-dates"] }), write),
    )

export function makePrinter(destination: Destination, flags: Flags): Effect.Effect<Printer, UsageError> {
  const format = formatOf(flags)
  if (format === "json") return Effect.succeed(jsonPrinter(destination))
  const isBinary = format === "arrow" || format === "parquet"
  if (isBinary && destination.isTerminal) {
    return Effect.fail(new UsageError(`--format ${format} is binary: name a file with --output, or use a pipe`))
  }
  const escapeFormulas = flags["escape-formulas"] ?? false
  const print = {
    table: laidOut(destination, tableLayout),
    csv: laidOut(destination, (fields) => delimitedLayout(fields, ",", escapeFormulas)),
    tsv: laidOut(destination, (fields) => delimitedLayout(fields, "\t", escapeFormulas)),
    jsonl: laidOut(destination, jsonLinesLayout),
    arrow: asArrow(destination, flags),
    parquet: asParquet(destination, flags),
  }[format]
  let results = 0
  const result: Printer["result"] = (given) =>
    Effect.suspend(() => {
      if (given.columns.length === 0) return Effect.void
      if (isBinary && ++results > 1)
        return Effect.fail(new UsageError(`--format ${format} holds the rows of one statement only`))
      return print(given)
    })
  return Effect.succeed({ format, result, failure: () => Effect.void })
}
