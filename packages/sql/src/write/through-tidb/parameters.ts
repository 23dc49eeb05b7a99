/** Cells as the parameters of a prepared statement. */
import { asBuffer } from "#core/codec/bytes"
import { inputConverter } from "#core/convert/input"
import { storeConverter, storeLiteral } from "#core/convert/store"
import type { Environment } from "#core/expr/environment"
import type { ColumnType } from "#core/types/column-type"
import { valueToText } from "#core/values/format"
import { isWellFormed, textToBytes } from "#core/values/text"
import type { Value } from "#core/values/value"
import { type InputBatch, InputRows, SqlLiteral } from "../input.js"

/** `undefined` is the column's default. */
export type Parameter = null | undefined | string | number | Buffer

/** Text wherever a number might lose digits. */
function parameterOf(value: Value, type: ColumnType): Parameter {
  if (value instanceof Uint8Array) return asBuffer(value)
  if (typeof value === "string") return isWellFormed(value) ? value : asBuffer(textToBytes(value))
  if (typeof value === "number" && type.name !== "time") return value
  if (typeof value !== "bigint" || type.name !== "bit") return valueToText(value, type)
  return Buffer.from(value.toString(16).padStart(Math.ceil(type.length / 8) * 2, "0"), "hex")
}

/** Reads a column of the input for a column of `type`, with the conversions of a direct write. */
export function parameterReader(
  input: InputBatch,
  position: number,
  type: ColumnType,
  environment: Environment,
): (row: number) => Parameter {
  if (!(input instanceof InputRows)) {
    const column = input.column(position)
    const convert = storeConverter(column.type, type, environment)
    return (row) => parameterOf(convert(column.value(row)), type)
  }
  const convert = inputConverter(type, environment)
  return (row) => {
    const cell = input.rows[row]![position]
    if (cell === undefined) return undefined
    return parameterOf(cell instanceof SqlLiteral ? storeLiteral(cell.literal, type, environment) : convert(cell), type)
  }
}
