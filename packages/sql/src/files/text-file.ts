import { Effect, type Scope, Stream } from "effect"
import { openRaw } from "./bytes.js"
import { openCsv } from "./csv.js"
import { decodeText } from "./encoding.js"
import { asInvalidFile, type InvalidFile } from "./invalid-file.js"
import { openJson } from "./json.js"
import type { TextBatch, TextFormat, TextOptions } from "./text-table.js"

export interface TextFile {
  /** As the header has them; a column without a name has an empty one. */
  readonly names: ReadonlyArray<string>
  readonly delimiter: string | undefined
  /** Can be run once. Every row has a cell for each name. */
  readonly batches: Stream.Stream<TextBatch, InvalidFile>
}

/** Opens a table of text as people save them, in any encoding, packed with gzip or not. "-" is standard input. */
export const openTextFile = (
  path: string,
  format: TextFormat,
  options: TextOptions = {},
): Effect.Effect<TextFile, InvalidFile, Scope.Scope> =>
  Effect.gen(function* () {
    const raw = yield* Effect.acquireRelease(
      Effect.try({ try: () => openRaw(path, options.onBytes), catch: asInvalidFile(path) }),
      ({ stream }) => Effect.sync(() => stream.destroy()),
    )
    const { names, delimiter, batches } = yield* Effect.tryPromise({
      try: async () => {
        const text = decodeText(path, await raw.content(), options)
        if (format === "json" || format === "jsonl") return openJson(path, text, options)
        return openCsv(path, text, format === "tsv" ? "\t" : ",", options)
      },
      catch: asInvalidFile(path),
    })
    // Closing the iterator would wait for a read that may never end, as on a terminal. The scope closes the file.
    const iterator = batches[Symbol.asyncIterator]()
    const unclosed: AsyncIterable<TextBatch> = { [Symbol.asyncIterator]: () => ({ next: () => iterator.next() }) }
    return { names, delimiter, batches: Stream.fromAsyncIterable(unclosed, asInvalidFile(path)) }
  })
