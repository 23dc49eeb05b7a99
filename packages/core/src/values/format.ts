import { toHex } from "../codec/bytes.js"
import type { ColumnType } from "../types/column-type.js"
import { fspOf, kindOf } from "../types/types.js"
import type { DateTime } from "./date-time.js"
import type { Decimal } from "./decimal.js"
import { formatDuration } from "./duration.js"
import { fixedDouble, formatDouble, formatFloat, shortestFloat } from "./float-text.js"
import type { Cell, Value } from "./value.js"
import { formatVector } from "./vector.js"

export { formatDouble, formatFloat }

/** The name of an ENUM's member. Number 0, which stands for a rejected value, has the empty name. */
export const enumName = (number: bigint, members: ReadonlyArray<string>): string => members[Number(number) - 1] ?? ""

export const setNames = (mask: bigint, members: ReadonlyArray<string>): string =>
  members.filter((_, bit) => ((mask >> BigInt(bit)) & 1n) === 1n).join(",")

/** A computed decimal can hold more digits than its type shows. */
const shownDecimal = (value: Decimal, type: ColumnType): Decimal =>
  value.round(type.scale >= 0 ? Math.min(type.scale, value.displayScale) : value.displayScale)

/** A computed number whose type has a scale but no length shows exactly that many digits; a table's column never does. */
function formatReal(value: number, { name, length, scale }: ColumnType): string {
  if (length < 0 && scale >= 1 && scale <= 30) return fixedDouble(value, scale)
  return name === "float" ? formatFloat(value) : formatDouble(value)
}

/** The text that TiDB shows for a value, except that binary strings are `0x` and hex, and BIT is a number. */
export function valueToText(value: Value, type: ColumnType): string | null {
  if (value === null) return null
  if (value instanceof Uint8Array) return `0x${toHex(value).toUpperCase()}`
  switch (kindOf(type)) {
    case "integer":
      return type.name === "year" && value === 0n ? "0000" : String(value)
    case "enum":
      return enumName(value as bigint, type.members)
    case "set":
      return setNames(value as bigint, type.members)
    case "real":
      return formatReal(value as number, type)
    case "decimal":
      return shownDecimal(value as Decimal, type).toString()
    case "datetime":
      return type.name === "date" ? (value as DateTime).formatDate() : (value as DateTime).format(fspOf(type))
    case "duration":
      return formatDuration(value as number, fspOf(type))
    case "vector":
      return formatVector(value as Float32Array)
    default:
      return String(value)
  }
}

/** Whether users get this integer type as `bigint` rather than `number`. */
const isBigintCell = (type: ColumnType): boolean => type.name === "bigint" || type.name === "bit"

/** A value as users get it in a row. */
export function valueToCell(value: Value, type: ColumnType): Cell {
  if (value === null || value instanceof Uint8Array || value instanceof Float32Array) return value
  switch (kindOf(type)) {
    case "integer":
      return isBigintCell(type) ? (value as bigint) : Number(value)
    case "real":
      return type.name === "float" ? shortestFloat(Math.fround(value as number)) : (value as number)
    default:
      return valueToText(value, type)
  }
}
