/** Values as SQL text that needs no escaping, so that it means the same in every SQL mode and connection. */
import { RowChunk } from "#core/chunk/row-chunk"
import { toHex } from "#core/codec/bytes"
import { inputConverter } from "#core/convert/input"
import { storeConverter, storeLiteral } from "#core/convert/store"
import type { Environment } from "#core/expr/environment"
import type { ColumnType } from "#core/types/column-type"
import { valueToText } from "#core/values/format"
import { Json } from "#core/values/json"
import { formatJson } from "#core/values/json-text"
import { isWellFormed, textToBytes } from "#core/values/text"
import type { Value } from "#core/values/value"
import { type InputBatch, SqlLiteral } from "../input.js"

/** For the places that take no expression, such as the members of an ENUM. */
export const quotedOrHex = (text: string): string =>
  /['\\\0]/.test(text) || !isWellFormed(text) ? `x'${toHex(textToBytes(text))}'` : `'${text}'`

/** TiDB takes a bare hexadecimal literal for bytes of the column's character set, and refuses it for JSON. */
export function textLiteral(text: string): string {
  const literal = quotedOrHex(text)
  return literal.startsWith("x") && isWellFormed(text) ? `CONVERT(${literal} USING utf8mb4)` : literal
}

/** With an exponent, both SQL and JSON read it as a double. */
const doubleLiteral = (double: number): string => (Object.is(double, -0) ? "-0e0" : double.toExponential())

function literalOf(value: Value, type: ColumnType): string {
  if (value === null) return "NULL"
  if (value instanceof Uint8Array) return `_binary x'${toHex(value)}'`
  if (typeof value === "bigint") return String(value)
  if (typeof value === "number" && type.name !== "time") return doubleLiteral(value)
  if (value instanceof Json) return textLiteral(formatJson(value.node, doubleLiteral))
  return textLiteral(valueToText(value, type)!)
}

/** Reads a column of the input for a column of `type`, with the conversions of a direct write. */
export function literalReader(
  input: InputBatch,
  position: number,
  type: ColumnType,
  environment: Environment,
): (row: number) => string {
  if (input instanceof RowChunk) {
    const column = input.column(position)
    const convert = storeConverter(column.type, type, environment)
    return (row) => literalOf(convert(column.value(row)), type)
  }
  const convert = inputConverter(type, environment)
  const cells = input.column(position)
  return (row) => {
    const cell = cells[row]
    if (cell === undefined) return "DEFAULT"
    const value = cell instanceof SqlLiteral ? storeLiteral(cell.literal, type, environment) : convert(cell)
    return literalOf(value, type)
  }
}
