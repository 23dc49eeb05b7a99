import { Effect, Stream } from "effect"
import type { Field, RowChunk } from "#core/chunk/row-chunk"
import type { ColumnRef } from "#core/expr/expr"
import { TimeZone } from "#core/values/time-zone"
import { InvalidFile } from "../files/invalid-file.js"
import type { FileScan } from "../plan/relation.js"
import { defaultSettings } from "../settings/settings.js"
import { Database } from "./duckdb/database.js"
import { type ExecuteError, execute } from "./execute.js"
import { parquetColumns } from "./files/parquet.js"
import { describeText } from "./files/text.js"

/** The columns of a local file. The caller decides whether files may be read. */
export function describeFile(
  path: string,
  format: FileScan["format"],
): Effect.Effect<ReadonlyArray<Field>, InvalidFile> {
  if (format !== "parquet") return describeText(path, format)
  return Database.open(defaultSettings).pipe(
    Effect.mapError(({ message }) => new InvalidFile({ path, reason: message })),
    Effect.flatMap((database) => parquetColumns(database, path)),
    Effect.map((columns) => columns.map(({ name, type }) => ({ name, type }))),
    Effect.scoped,
  )
}

/** All of a file's rows, in its order. An instant becomes the wall time in `timeZone`. */
export const readFile = (
  path: string,
  format: FileScan["format"],
  timeZone: TimeZone = TimeZone.UTC,
): Stream.Stream<RowChunk, ExecuteError> =>
  Stream.unwrap(
    Effect.map(describeFile(path, format), (fields) => {
      const columns = fields.map(({ name, type }, id) => ({
        column: { _tag: "Column", id, name, type } satisfies ColumnRef,
        value: name,
      }))
      const options = { environment: { timeZone }, settings: { ...defaultSettings, fileAccess: true } }
      return execute({ _tag: "FileScan", path, format, columns }, options)
    }),
  )
