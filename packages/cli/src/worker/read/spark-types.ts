import type { ColumnType } from "#core/types/column-type"
import { kindOf } from "#core/types/types"
import type { SessionClock } from "../requests.js"

export const MAX_SPARK_PRECISION = 38

export const sparkDecimal = (precision: number, scale: number): string => `decimal(${precision},${scale})`

/** The precision and scale of a Spark type, if it is a decimal. */
export function decimalShape(sparkType: string): { readonly precision: number; readonly scale: number } | undefined {
  const match = /^decimal\((\d+),(\d+)\)$/.exec(sparkType)
  return match === null ? undefined : { precision: Number(match[1]), scale: Number(match[2]) }
}

/** The type under which Spark sees a column. It is TiSpark's wherever that loses nothing. */
export function sparkTypeOf(type: ColumnType, clock: SessionClock): string {
  switch (kindOf(type)) {
    case "integer": {
      const has64Bits = type.name === "bit" ? type.length >= 64 : type.name === "bigint" && type.unsigned
      return has64Bits ? sparkDecimal(20, 0) : "bigint"
    }
    case "duration":
      return "bigint"
    case "real":
      return type.name
    case "decimal": {
      const scale = Math.max(0, type.scale)
      const fits = type.length > 0 && type.length <= MAX_SPARK_PRECISION
      return fits ? sparkDecimal(Math.max(type.length, scale), scale) : "string"
    }
    case "datetime":
      if (type.name === "date") return "date"
      return type.name === "datetime" && clock.zonelessDatetime ? "timestamp_ntz" : "timestamp"
    case "bytes":
      return "binary"
    case "vector":
      return "array<float>"
    default:
      return "string"
  }
}

const ASSUMED_TEXT_BYTES = 256

/** About how many bytes a value takes in one of Spark's rows. */
export function estimatedWidth(type: ColumnType): number {
  const isVariable = ["text", "bytes", "json", "vector", "enum", "set"].includes(kindOf(type))
  if (!isVariable) return 8
  const isBounded = (type.name === "char" || type.name === "varchar") && type.length >= 0
  return 8 + (isBounded ? Math.min(type.length, ASSUMED_TEXT_BYTES) : ASSUMED_TEXT_BYTES)
}
