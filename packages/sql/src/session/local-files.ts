import { Effect } from "effect"
import { Unsupported } from "#core/errors"
import { invalid } from "../bind/context.js"
import type { LocalFile } from "../bind/sources.js"
import { describeFile } from "../engine/files.js"
import type { SettingValues } from "../settings/values.js"
import type { FileFormat, FileReference, TableReference } from "../syntax/ast.js"
import type { SqlError } from "./errors.js"

/** Spark's way to name a file: parquet.`/data/orders.parquet`. */
export function asFileReference({ table: { database, name } }: TableReference): FileReference | undefined {
  const format = database?.toLowerCase()
  if ((format !== "parquet" && format !== "csv" && format !== "json") || !/[./\\]/.test(name)) return undefined
  return { kind: "file", format, path: { kind: "string", value: name } }
}

function formatOf(path: string): FileFormat | undefined {
  if (/\.parquet$/i.test(path)) return "parquet"
  if (/\.[ct]sv(\.gz)?$/i.test(path)) return "csv"
  return /\.(json|jsonl|ndjson)(\.gz)?$/i.test(path) ? "json" : undefined
}

export const lookUpFile = (
  { path: written, format: stated }: FileReference,
  parameters: ReadonlyArray<unknown>,
  settings: SettingValues,
): Effect.Effect<LocalFile, SqlError> =>
  Effect.gen(function* () {
    if (!settings.fileAccess) {
      return yield* new Unsupported({ construct: "reading a local file", advice: "Turn on the setting fileAccess" })
    }
    const path = written.kind === "parameter" ? parameters[written.index] : written.kind === "string" && written.value
    if (typeof path !== "string") return yield* invalid("The path of a file must be a string")
    const format = stated ?? formatOf(path)
    if (format === undefined) {
      return yield* invalid(`The ending of '${path}' names no format: use read_parquet, read_csv or read_json`)
    }
    return { kind: "file", path, format, columns: yield* describeFile(path, format) }
  })
