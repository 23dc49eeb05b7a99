import { existsSync } from "node:fs"
import { resolve } from "node:path"
import type { LogicalType } from "@duckdb/node-bindings"
import { Effect, Stream } from "effect"
import type { Field } from "#core/chunk/row-chunk"
import type { ColumnType, TypeName } from "#core/types/column-type"
import { makeType, typeToSql } from "#core/types/types"
import type { TimeZone } from "#core/values/time-zone"
import { InvalidFile } from "../../files/invalid-file.js"
import type { FileScan } from "../../plan/relation.js"
import type { Duck } from "../duckdb/bindings.js"
import type { Database } from "../duckdb/database.js"
import { REFUSAL } from "../duckdb/failures.js"
import { carrierOfType } from "../sql/carriers.js"
import { columnSql } from "../sql/expressions.js"
import { textSql } from "../sql/literals.js"
import { selectList } from "../sql/nodes.js"
import { distinctNames } from "./names.js"

interface Conversion {
  readonly type: ColumnType
  /** From DuckDB's own type to the carrier. */
  readonly convert: (
    value: string,
    context: { readonly timeZone: TimeZone; readonly fail: (reason: string) => string },
  ) => string
}

const INTEGERS: Readonly<Record<string, TypeName>> = {
  BOOLEAN: "tinyint",
  TINYINT: "tinyint",
  SMALLINT: "smallint",
  INTEGER: "int",
  BIGINT: "bigint",
}

const asItIs = (type: ColumnType): Conversion => ({ type, convert: (value) => value })

const asText = (text: (value: string) => string): Conversion => ({
  type: makeType("longtext"),
  convert: (value) => `encode(${text(value)})`,
})

const asTime = (type: ColumnType, timestamp: (value: string, timeZone: TimeZone) => string): Conversion => ({
  type,
  convert(value, { timeZone, fail }) {
    const time = timestamp(value, timeZone)
    const seconds = `((((year(${time}) * 16 + month(${time})) * 32 + day(${time})) * 32 + hour(${time})) * 64 + minute(${time})) * 64 + second(${time})`
    const bits = `(${seconds})::UBIGINT * 16777216 + (microsecond(${time}) % 1000000 * 16)::UBIGINT`
    return `CASE WHEN year(${time}) BETWEEN 0 AND 9999 THEN ${bits} WHEN ${value} IS NOT NULL THEN ${fail("a date outside the years 0 to 9999")} END`
  },
})

const inZone = (value: string, { name, fixedOffset }: TimeZone): string =>
  fixedOffset === undefined
    ? `timezone(${textSql(name)}, ${value})`
    : `make_timestamp(epoch_us(${value}) + ${fixedOffset * 1e6})`

function conversionOf(duck: Duck, logical: LogicalType): Conversion {
  const name = duck.Type[duck.get_type_id(logical)]!
  const integer = INTEGERS[name] ?? INTEGERS[name.replace(/^U/, "")]
  if (integer) return asItIs(makeType(integer, { unsigned: !INTEGERS[name] }))
  const dateTime = makeType("datetime", { scale: 6 })
  switch (name) {
    case "FLOAT":
    case "DOUBLE":
      return {
        type: makeType(name === "FLOAT" ? "float" : "double"),
        convert: (value, { fail }) =>
          `CASE WHEN NOT isfinite(${value}) THEN ${fail("NaN or infinity")} ELSE ${value} END`,
      }
    case "DECIMAL": {
      const [length, scale] = [duck.decimal_width(logical), duck.decimal_scale(logical)]
      return {
        type: makeType("decimal", { length, scale }),
        convert: (value) =>
          length + scale < 38
            ? `(${value}::DECIMAL(38, ${scale}) * 1${"0".repeat(scale)})`
            : `replace(${value}::VARCHAR, '.', '')`,
      }
    }
    case "DATE":
      return asTime(makeType("date"), (value) => `${value}::TIMESTAMP`)
    case "TIMESTAMP":
    case "TIMESTAMP_S":
    case "TIMESTAMP_MS":
    case "TIMESTAMP_NS":
      return asTime(dateTime, (value) => `${value}::TIMESTAMP`)
    case "TIMESTAMP_TZ":
      return asTime(dateTime, inZone)
    case "TIME":
    case "TIME_NS":
    case "TIME_TZ":
      return { type: makeType("time", { scale: 6 }), convert: (value) => `epoch_us(${value}::TIME) * 1000` }
    case "BLOB":
      return asItIs(makeType("longtext", { charset: "binary" }))
    case "LIST":
    case "ARRAY":
    case "STRUCT":
    case "MAP":
      return asText((value) => `to_json(${value})::VARCHAR`)
    default:
      return asText((value) => `${value}::VARCHAR`)
  }
}

/** DuckDB takes a path as a pattern or an address. This one names a single local file. */
const pathSql = (path: string): string => textSql(resolve(path).replace(/[*?[]/g, "[$&]"))

const sourceSql = (path: string): string => `read_parquet(${pathSql(path)}, hive_partitioning = false)`

export interface ParquetColumn extends Field, Conversion {}

export const parquetColumns = (database: Database, path: string): Effect.Effect<Array<ParquetColumn>, InvalidFile> =>
  Effect.gen(function* () {
    if (!existsSync(path)) return yield* new InvalidFile({ path, reason: "no such file" })
    const columns = yield* database.describe(`SELECT * FROM ${sourceSql(path)}`)
    // DuckDB would read these as doubles.
    const tooLong = database.query(`SELECT 1 FROM parquet_schema(${pathSql(path)}) WHERE precision > 38`, () => true)
    if ((yield* Stream.runCount(tooLong)) > 0)
      return yield* new InvalidFile({ path, reason: "it has a decimal of more than 38 digits" })
    const names = distinctNames(columns.map(({ name }) => name))
    return columns.map(({ type }, at) => ({ name: names[at]!, ...conversionOf(database.duck, type) }))
  }).pipe(
    Effect.mapError((error) =>
      error._tag === "InvalidFile"
        ? error
        : new InvalidFile({ path, reason: `it cannot be read as Parquet. ${error.message}` }),
    ),
  )

/** A SELECT of the scan's columns, as carriers. The file's columns are named by position. */
export const parquetSql = (
  database: Database,
  { path, columns }: FileScan,
  timeZone: TimeZone,
): Effect.Effect<string, InvalidFile> =>
  Effect.flatMap(parquetColumns(database, path), (stored) => {
    const items: Array<string> = []
    for (const { column, value: name } of columns) {
      const at = stored.findIndex((other) => other.name === name && typeToSql(other.type) === typeToSql(column.type))
      if (at < 0) return new InvalidFile({ path, reason: `its column ${name} has changed` })
      const fail = (reason: string): string =>
        `error(${textSql(`${REFUSAL}${path}: the column ${name} holds ${reason}`)})`
      items.push(
        `(${stored[at]!.convert(`f${at}`, { timeZone, fail })})::${carrierOfType(column.type)} AS ${columnSql(column)}`,
      )
    }
    return Effect.succeed(
      `SELECT ${selectList(items)} FROM ${sourceSql(path)} AS file(${stored.map((_, at) => `f${at}`).join(", ")})`,
    )
  })
