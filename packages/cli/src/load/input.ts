import { Effect, type Scope, type Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import type { TableInfo } from "#core/model/table"
import { attemptRead, openBytes, peek } from "#sql/files/bytes"
import type { Settings } from "#sql/settings/settings"
import type { InputRows } from "#sql/write/input"
import type { Failure } from "../failure.js"
import type { Flags } from "../usage/commands.js"
import { columnarInput } from "./columnar-input.js"
import { textInput } from "./text-input.js"

type InputFormat = NonNullable<Flags["input-format"]>

const endings: Readonly<Record<string, InputFormat>> = {
  csv: "csv",
  tsv: "tsv",
  tab: "tsv",
  json: "json",
  jsonl: "jsonl",
  ndjson: "jsonl",
  parquet: "parquet",
  arrow: "arrow",
  arrows: "arrow",
  feather: "arrow",
}

function formatOf(path: string, start: string): InputFormat {
  if (start.startsWith("PAR1")) return "parquet"
  if (start.startsWith("ARROW1") || start.startsWith("\xff\xff\xff\xff")) return "arrow"
  const ending = /\.(\w+)(?:\.gz)?$/i.exec(path)?.[1]?.toLowerCase() ?? ""
  if (Object.hasOwn(endings, ending)) return endings[ending]!
  // Byte-order marks and the zero bytes of UTF-16 aside, JSON starts with an object or an array of them.
  return /^\[?\{/.test(start.replace(/[^!-~]/g, "")) ? "jsonl" : "csv"
}

/** The rows of a file, under the names of the table's columns. */
export const openInput = (
  path: string,
  table: TableInfo,
  flags: Flags,
  onBytes: (count: number) => void,
): Effect.Effect<Stream.Stream<RowChunk | InputRows, Failure>, Failure, Settings | Scope.Scope> =>
  Effect.gen(function* () {
    const source = yield* openBytes(path, onBytes)
    const { head, all } = yield* attemptRead(path, () => peek(source, 64))
    const format = flags["input-format"] ?? formatOf(path, Buffer.concat(head).toString("latin1", 0, 64))
    if (format !== "arrow" && format !== "parquet") return yield* textInput(path, all, format, table, flags)
    return yield* columnarInput(path, all, format, table, flags["ignore-extra"] ?? false)
  })
