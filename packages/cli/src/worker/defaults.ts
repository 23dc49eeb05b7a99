/** Spark itself fills in the columns that an INSERT leaves out, so it needs their defaults in its own SQL. */
import { Unsupported } from "#core/errors"
import { originDefaultValue } from "#core/model/origin-default"
import type { ColumnInfo } from "#core/model/table"
import { fspOf, kindOf } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { valueToText } from "#core/values/format"
import { textToBytes } from "#core/values/text"

/** Hexadecimal, so that no text of a user's can be read as SQL. */
const bytesSql = (bytes: Uint8Array): string => `X'${Buffer.from(bytes).toString("hex")}'`

const textSql = (text: string): string => `CAST(${bytesSql(textToBytes(text))} AS STRING)`

/** Cut to the column's digits, as TiDB does; storing it would round up. */
function nowSql(fsp: number): string {
  const unit = 10 ** (6 - fsp)
  return `timestamp_micros(unix_micros(current_timestamp()) DIV ${unit} * ${unit})`
}

function constantSql(column: ColumnInfo): string | undefined {
  const { type } = column
  const value = originDefaultValue({ ...column, originDefault: column.defaultValue })
  if (value instanceof Float32Array || (value instanceof DateTime && !value.isValid)) return undefined
  if (value instanceof Uint8Array) return bytesSql(value)
  if (type.name === "time") return `${BigInt(value as number) * 1000n}L`
  if (kindOf(type) === "real") return textSql(String(value))
  return textSql(valueToText(value, type) + (type.name === "timestamp" ? "Z" : ""))
}

function defaultSql(column: ColumnInfo): string | undefined {
  const { type, defaultValue, defaultIsExpression } = column
  if (kindOf(type) === "datetime" && /^current_(timestamp|date)/i.test(String(defaultValue))) return nowSql(fspOf(type))
  try {
    return defaultIsExpression ? undefined : constantSql(column)
  } catch (error) {
    if (error instanceof Unsupported) return undefined
    throw error
  }
}

/** Undefined for a column without a default. One that Spark cannot express fails the INSERT that needs it. */
export function sparkDefaultOf(column: ColumnInfo, sparkType: string): string | undefined {
  if (column.defaultValue === null) return undefined
  // Spark may quote this SQL rather than run it, so all but the name is plain text.
  const advice = "Spark SQL cannot compute this default. Give a value, or append a DataFrame without the column "
  const refusal = `raise_error(concat('${advice}', ${textSql(column.name)}))`
  // A bare TIMESTAMP is whatever spark.sql.timestampType says.
  return `CAST(${defaultSql(column) ?? refusal} AS ${sparkType === "timestamp" ? "timestamp_ltz" : sparkType})`
}
