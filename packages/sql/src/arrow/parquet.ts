import { resolve } from "node:path"
import { Chunk, Effect, Stream } from "effect"
import type { Field, RowChunk } from "#core/chunk/row-chunk"
import { InvalidValue } from "#core/errors"
import type { Decimal } from "#core/values/decimal"
import { type Batch, loadTable } from "../engine/duckdb/appender.js"
import { Database } from "../engine/duckdb/database.js"
import { EngineError } from "../engine/errors.js"
import { distinctNames } from "../engine/files/names.js"
import { textSql } from "../engine/sql/literals.js"
import { catching } from "../read/attempt.js"
import { defaultSettings } from "../settings/settings.js"
import type { SettingValues } from "../settings/values.js"
import { type ExportOptions, type ExportType, exportColumn, exportTypeOf } from "./export-columns.js"

/** Also how much memory the rows may take before they go to a temporary folder, and where that is. */
export type ParquetOptions = ExportOptions & Partial<Pick<SettingValues, "memoryLimit" | "tempDirectory">>

/** Few readers know a longer decimal. */
const MAX_PRECISION = 38

const INTEGER_NAMES = { 8: "TINYINT", 16: "SMALLINT", 32: "INTEGER", 64: "BIGINT" }
const TYPE_NAMES = { float: "FLOAT", double: "DOUBLE", date: "DATE", timestamp: "TIMESTAMP", binary: "BLOB" }

/** How one column gets into the file: staged in one of DuckDB's types, and cast to another on the way out. */
class ParquetColumn {
  readonly #field: Field
  readonly #type: ExportType
  readonly #options: ExportOptions
  #fitsDecimal = true

  constructor(field: Field, options: ExportOptions) {
    this.#field = field
    this.#type = exportTypeOf(field.type, options)
    this.#options = options
  }

  /** Parquet's TIME ends with the day, so a duration is text too. */
  get #staged(): ExportType {
    const type = this.#type
    if (type.form === "decimal" && type.precision <= MAX_PRECISION)
      return { ...type, words: type.precision <= 18 ? 2 : 4 }
    return type.form === "integer" || type.form in TYPE_NAMES ? type : { form: "text" }
  }

  get stagedSql(): string {
    const type = this.#staged
    if (type.form === "integer") return `${type.signed ? "" : "U"}${INTEGER_NAMES[type.bits]}`
    if (type.form === "decimal") return `DECIMAL(${type.words === 2 ? 18 : MAX_PRECISION}, ${type.scale})`
    return TYPE_NAMES[type.form as keyof typeof TYPE_NAMES] ?? "VARCHAR"
  }

  /** Known once all rows are staged: a longer decimal stays text if one of its values needs the digits. */
  get writtenSql(): string {
    const type = this.#type
    if (type.form === "decimal" && this.#fitsDecimal)
      return `DECIMAL(${Math.min(type.precision, MAX_PRECISION)}, ${type.scale})`
    return type.form === "vector" ? "FLOAT[]" : this.#field.type.name === "json" ? "JSON" : this.stagedSql
  }

  stage(chunk: RowChunk, at: number): Batch["columns"][number] {
    const [column, type] = [chunk.columns[at]!, this.#type]
    if (type.form === "decimal" && type.precision > MAX_PRECISION) {
      const fits = (value: Decimal | null): boolean =>
        value === null || value.round(type.scale).integerDigits + type.scale <= MAX_PRECISION
      this.#fitsDecimal &&= (column.values() as Array<Decimal | null>).every(fits)
    }
    return exportColumn(this.#field, column, this.#staged, this.#options)
  }
}

const quoted = (name: string): string => `"${name.replaceAll('"', '""').replaceAll("\0", "\ufffd")}"`

/**
 * Writes chunks to a Parquet file, in their order, and gives the number of rows. The file is begun only when the
 * last chunk has come; until then the rows are held in memory up to a limit, and in a temporary folder beyond it.
 */
export const writeParquet = <E, R>(
  path: string,
  fields: ReadonlyArray<Field>,
  chunks: Stream.Stream<RowChunk, E, R>,
  options: ParquetOptions = {},
): Effect.Effect<number, E | InvalidValue | EngineError, R> =>
  Effect.gen(function* () {
    const { memoryLimit = defaultSettings.memoryLimit, tempDirectory } = options
    const failed = ({ message }: { readonly message: string }): EngineError =>
      new EngineError({ message: `Cannot write ${path}. ${message}` })
    const database = yield* Effect.mapError(Database.open({ memoryLimit, tempDirectory }), failed)
    const columns = fields.map((field) => new ParquetColumn(field, options))
    let rows = 0
    const batchOf = (chunk: RowChunk): Batch => {
      rows += chunk.length
      return { length: chunk.length, columns: columns.map((column, at) => column.stage(chunk, at)) }
    }
    // Wrapped, so that the stream's own errors can be told from DuckDB's.
    const batches = chunks.pipe(
      Stream.mapChunksEffect((group) => catching(InvalidValue)(() => Chunk.map(group, batchOf))),
      Stream.mapError((error) => ({ _tag: "Input" as const, error })),
    )
    const definitions = columns.map((column, at) => `c${at} ${column.stagedSql}`)
    const table = yield* Effect.mapError(loadTable(database, definitions, batches), (failure) =>
      failure._tag === "Input" ? failure.error : failed(failure),
    )
    const names = distinctNames(fields.map(({ name }) => name))
    const items = columns.map((column, at) => `c${at}::${column.writtenSql} AS ${quoted(names[at]!)}`)
    const copy = `COPY (SELECT ${items.join(", ")} FROM ${table}) TO (${textSql(resolve(path))}) (FORMAT parquet, USE_TMP_FILE false)`
    yield* Effect.mapError(database.execute(copy), failed)
    return rows
  }).pipe(Effect.scoped)
