import * as Arrow from "apache-arrow"
import { Column } from "#core/chunk/column"
import { RowChunk } from "#core/chunk/row-chunk"
import { bigintType, bytesType, decimalType } from "#core/expr/typing"
import type { ColumnType } from "#core/types/column-type"
import { isStringType } from "#core/types/types"
import { Decimal } from "#core/values/decimal"
import { valueToText } from "#core/values/format"
import { textToBytes } from "#core/values/text"
import type { Value } from "#core/values/value"
import { toArrow } from "#sql/arrow/to-arrow"
import type { SparkField } from "../requests.js"
import { decimalShape } from "./spark-types.js"

const converted = (column: Column, type: ColumnType, convert: (value: Value) => Value): Column =>
  Column.fromValues(
    type,
    column.values().map((value) => (value === null ? null : convert(value))),
  )

/** The column under a type whose Arrow buffers are those that Spark reads for `sparkType`. */
function laidOutAs(column: Column, sparkType: string): Column {
  const { type } = column
  if (sparkType === "bigint") {
    // The cell of a TIME is its nanoseconds.
    if (column.width === 8) return column.withType(bigintType)
    return converted(column, bigintType, (value) => (value instanceof Decimal ? value.toBigInt() : value))
  }
  if (sparkType === "string") {
    // As bytes, since Spark's strings can hold what is not UTF-8.
    if (isStringType(type)) return column.withType(bytesType)
    return converted(column, bytesType, (value) => textToBytes(valueToText(value, type)!))
  }
  const shape = decimalShape(sparkType)
  if (shape === undefined) return column
  const decimal = decimalType(shape.precision, shape.scale)
  return type.name === "decimal"
    ? column.withType(decimal)
    : converted(column, decimal, (value) => Decimal.of(value as bigint))
}

/** A chunk as an Arrow stream of one batch. A DATETIME has no zone in it, and the adapter applies the session's. */
export function arrowFrame(chunk: RowChunk, wanted: ReadonlyArray<SparkField>): Uint8Array {
  const columns = wanted.map(({ type }, position) => laidOutAs(chunk.columns[position]!, type))
  const fields = columns.map(({ type }, position) => ({ name: `c${position}`, type }))
  const batch = toArrow(fields, new RowChunk(fields, columns, chunk.length), { zeroDates: "null" })
  const children = batch.data.children.map((data, position): Arrow.Data => {
    if (wanted[position]!.type === "string") return data.clone(new Arrow.Utf8())
    return fields[position]!.type.name === "timestamp" ? data.clone(new Arrow.TimestampMicrosecond("UTC")) : data
  })
  const schema = new Arrow.Schema(
    children.map(({ type }, position) => new Arrow.Field(fields[position]!.name, type, true)),
  )
  const data = Arrow.makeData({ type: new Arrow.Struct(schema.fields), length: chunk.length, nullCount: 0, children })
  return Arrow.RecordBatchStreamWriter.writeAll([new Arrow.RecordBatch(schema, data)]).toUint8Array(true)
}
