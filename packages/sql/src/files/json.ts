import { parse, stringify } from "lossless-json"
import { peek } from "./bytes.js"
import { InvalidFile } from "./invalid-file.js"
import {
  foldName,
  MAX_ROW_BYTES,
  type TextBatch,
  type TextCell,
  type TextOptions,
  type TextTable,
} from "./text-table.js"

const SAMPLE_ROWS = 20_000
const BATCH_ROWS = 2048

interface JsonRow {
  readonly value: unknown
  readonly line: number
}

/** Numbers keep their digits, which JSON.parse would round. */
function parseAt(path: string, text: string, line: number): unknown {
  // The parser would set an object's prototype from this key, and so drop it.
  if (/"__proto__"\s*:/.test(text))
    throw new InvalidFile({ path, line, reason: 'the key "__proto__" is not supported' })
  try {
    return parse(text)
  } catch (cause) {
    const why = cause instanceof RangeError ? "it is nested too deeply" : (cause as Error).message
    const before = text.slice(0, Number(/position (\d+)/.exec(why)?.[1] ?? 0))
    throw new InvalidFile({
      path,
      line: line + before.split("\n").length - 1,
      reason: `this is not valid JSON: ${why}`,
    })
  }
}

const tooLong = (path: string, line: number): InvalidFile =>
  new InvalidFile({
    path,
    line,
    reason: `one JSON value is longer than ${MAX_ROW_BYTES / 2 ** 20} MiB; use JSON Lines`,
  })

async function* rowsOfLines(path: string, text: AsyncIterable<string>): AsyncGenerator<Array<JsonRow>> {
  let open = ""
  let count = 0
  const parsed = (lines: ReadonlyArray<string>): Array<JsonRow> =>
    lines.flatMap((json) => {
      const line = ++count
      return json.trim() === "" ? [] : [{ value: parseAt(path, json, line), line }]
    })
  let afterReturn = false
  for await (const piece of text) {
    const lines = (afterReturn ? piece.replace(/^\n/, "") : piece).split(/\r\n|\r|\n/)
    afterReturn = piece.endsWith("\r")
    lines[0] = open + lines[0]
    open = lines.pop()!
    if (open.length > MAX_ROW_BYTES) throw tooLong(path, count + 1)
    yield parsed(lines)
  }
  yield parsed([open])
}

/** A whole document has no line for each row, so its rows are numbered instead. */
async function* rowsOfDocument(path: string, text: AsyncIterable<string>): AsyncGenerator<Array<JsonRow>> {
  const { head, complete } = await peek(text, MAX_ROW_BYTES)
  if (!complete) throw tooLong(path, 1)
  const document = parseAt(path, head.join(""), 1)
  const rows = (Array.isArray(document) ? document : [document]).map((value, at) => ({ value, line: at + 1 }))
  for (let at = 0; at < rows.length; at += BATCH_ROWS) yield rows.slice(at, at + BATCH_ROWS)
}

function entriesOf(path: string, { value, line }: JsonRow): Array<[string, unknown]> {
  const isObject = typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype
  if (!isObject) throw new InvalidFile({ path, line, reason: "each row must be a JSON object" })
  return Object.entries(value)
}

/** Reads JSON Lines, or one array of objects. A key that the first rows lack must be among the `expected`. */
export async function openJson(path: string, source: AsyncIterable<string>, options: TextOptions): Promise<TextTable> {
  const text = await peek(source, 1 << 16)
  const start = text.head.join("").trimStart()
  if (start === "") throw new InvalidFile({ path, reason: "the file is empty" })
  const isDocument = /^(?:\[|\{\s*[\r\n])/.test(start)
  const { head, all } = await peek((isDocument ? rowsOfDocument : rowsOfLines)(path, text.all), SAMPLE_ROWS)

  const names: Array<string> = []
  const positions = new Map<string, number>()
  const keys = new Set(head.flat().flatMap((row) => entriesOf(path, row).map(([key]) => key)))
  for (const name of [...keys, ...(options.expected ?? [])]) {
    if (!positions.has(foldName(name))) positions.set(foldName(name), names.push(name) - 1)
  }
  const exact = new Map(names.map((name, at) => [name, at]))
  const asJson = names.map((name) => options.isJsonColumn?.(name) ?? false)

  const cellsOf = (row: JsonRow): Array<TextCell> => {
    const cells = new Array<TextCell>(names.length).fill(undefined)
    for (const [key, value] of entriesOf(path, row)) {
      const at = exact.get(key) ?? positions.get(foldName(key))
      if (at === undefined && options.ignoreExtra) continue
      if (at === undefined || cells[at] !== undefined) {
        const fault =
          at === undefined ? `is in none of the first ${SAMPLE_ROWS} rows and is no known column` : "stands twice"
        throw new InvalidFile({ path, line: row.line, reason: `the key ${JSON.stringify(key)} ${fault}` })
      }
      cells[at] = value === null || (typeof value === "string" && !asJson[at]) ? value : stringify(value)
    }
    return cells
  }
  async function* batches(): AsyncGenerator<TextBatch> {
    for await (const rows of all) {
      if (rows.length > 0) yield { rows: rows.map(cellsOf), lines: rows.map(({ line }) => line) }
    }
  }
  return { names, batches: batches() }
}
