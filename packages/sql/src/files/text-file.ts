import { Effect, type Scope, type Stream } from "effect"
import { attemptRead, openBytes, streamOf } from "./bytes.js"
import { openCsv } from "./csv.js"
import { decodeText } from "./encoding.js"
import type { InvalidFile } from "./invalid-file.js"
import { openJson } from "./json.js"
import type { TextBatch, TextFormat, TextOptions } from "./text-table.js"

export interface TextFile {
  /** As the header has them; a column without a name has an empty one. */
  readonly names: ReadonlyArray<string>
  readonly delimiter: string | undefined
  /** Can be run once. Every row has a cell for each name. */
  readonly batches: Stream.Stream<TextBatch, InvalidFile>
}

/** Reads a table of text as people save them, in any encoding. `path` is for messages. */
export const readTextFile = (
  path: string,
  bytes: AsyncIterable<Buffer>,
  format: TextFormat,
  options: TextOptions,
): Effect.Effect<TextFile, InvalidFile> =>
  attemptRead(path, async () => {
    const text = decodeText(path, bytes, options)
    const isJson = format === "json" || format === "jsonl"
    const table = await (isJson
      ? openJson(path, text, options)
      : openCsv(path, text, format === "tsv" ? "\t" : ",", options))
    return { names: table.names, delimiter: table.delimiter, batches: streamOf(path, table.batches) }
  })

export const openTextFile = (
  path: string,
  format: TextFormat,
  options: TextOptions = {},
): Effect.Effect<TextFile, InvalidFile, Scope.Scope> =>
  Effect.flatMap(openBytes(path), (bytes) => readTextFile(path, bytes, format, options))
