import * as Arrow from "apache-arrow"
import { Column } from "#core/chunk/column"
import { ColumnBuilder } from "#core/chunk/column-builder"
import { type Field, RowChunk } from "#core/chunk/row-chunk"
import { InvalidValue, Unsupported } from "#core/errors"
import type { ColumnType, TypeName } from "#core/types/column-type"
import { makeType } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { MAX_DURATION } from "#core/values/duration"
import { TimeZone } from "#core/values/time-zone"
import type { Value } from "#core/values/value"
import { decimalColumn } from "./scaled-decimals.js"

const { DataType } = Arrow

/**
 * An Arrow batch as a chunk. A timestamp with a zone is an instant, and becomes the wall time in `timeZone`; one
 * without is a wall time already. Throws `Unsupported` for a type, and `InvalidValue` for a value, that TiDB lacks.
 */
export function fromArrow(
  batch: Arrow.RecordBatch,
  timeZone: TimeZone = TimeZone.UTC,
): { fields: ReadonlyArray<Field>; chunk: RowChunk } {
  const columns = batch.schema.fields.map(({ name }, at) => columnOf(name, batch.data.children[at]!, timeZone))
  const fields = columns.map(({ type }, at) => ({ name: batch.schema.fields[at]!.name, type }))
  return { fields, chunk: new RowChunk(fields, columns, batch.numRows) }
}

const INTEGER_NAMES: Readonly<Record<number, TypeName>> = { 8: "tinyint", 16: "smallint", 32: "int", 64: "bigint" }

/** By Arrow's `TimeUnit`, from seconds down. */
const NANOS_PER_UNIT = [1_000_000_000n, 1_000_000n, 1000n, 1n]

const floorDivide = (a: bigint, b: bigint): bigint => (a - (((a % b) + b) % b)) / b

/** Half of a microsecond rounds up, as in TiDB. */
const toMicros = (count: number | bigint, unit: Arrow.TimeUnit): bigint =>
  floorDivide(BigInt(count) * NANOS_PER_UNIT[unit]! + 500n, 1000n)

const [FIRST_SECOND, LAST_SECOND] = [
  new DateTime(0, 1, 1).epochSeconds,
  new DateTime(9999, 12, 31, 23, 59, 59).epochSeconds,
]

function columnOf(name: string, data: Arrow.Data, timeZone: TimeZone): Column {
  const { type, length, values } = data
  const isNull = (row: number): boolean => data.nullCount > 0 && !data.getValid(row)
  const build = (columnType: ColumnType, append: (builder: ColumnBuilder, row: number) => void): Column => {
    const builder = new ColumnBuilder(columnType, length)
    for (let row = 0; row < length; row++) {
      if (isNull(row)) builder.appendNull()
      else append(builder, row)
    }
    return builder.finish()
  }
  const each = (columnType: ColumnType, value: (row: number) => Value): Column =>
    build(columnType, (builder, row) => builder.append(value(row)))
  const refuse = (reason: string): never => {
    throw new InvalidValue({ column: name, reason })
  }
  const finite = (value: number): number => (Number.isFinite(value) ? value : refuse(`TiDB has no ${value}`))
  const timeAt = (micros: bigint): DateTime => {
    const seconds = floorDivide(micros, 1_000_000n)
    if (seconds < FIRST_SECOND || seconds > LAST_SECOND) refuse("a date lies outside the years 0 to 9999")
    return DateTime.fromEpochSeconds(Number(seconds), Number(micros - seconds * 1_000_000n))
  }
  const vector = new Arrow.Vector([data])

  if (DataType.isNull(type)) return Column.fromValues(makeType("null"), new Array<Value>(length).fill(null))
  if (DataType.isBool(type))
    return build(makeType("tinyint"), (builder, row) => builder.appendInteger(Number(vector.get(row))))
  if (DataType.isInt(type)) {
    const integer = makeType(INTEGER_NAMES[type.bitWidth]!, { unsigned: !type.isSigned })
    return type.bitWidth === 64
      ? each(integer, (row) => values[row])
      : build(integer, (builder, row) => builder.appendInteger(values[row]))
  }
  if (DataType.isFloat(type))
    return each(makeType(type.precision === Arrow.Precision.DOUBLE ? "double" : "float"), (row) =>
      finite(vector.get(row)),
    )
  if (DataType.isDecimal(type) && type.scale >= 0 && type.scale <= 30 && type.precision <= 65 && type.bitWidth >= 64) {
    const words = new Int32Array(values.buffer, values.byteOffset, values.length)
    return decimalColumn(
      makeType("decimal", { length: type.precision, scale: type.scale }),
      words,
      type.bitWidth / 32,
      length,
      isNull,
    )
  }
  if (DataType.isUtf8(type) || DataType.isLargeUtf8(type) || DataType.isBinary(type) || DataType.isLargeBinary(type)) {
    const charset = DataType.isUtf8(type) || DataType.isLargeUtf8(type) ? "utf8mb4" : "binary"
    const offset = (row: number): number => Number(data.valueOffsets[row])
    return build(makeType("longtext", { charset }), (builder, row) =>
      builder.appendBytes(values, offset(row), offset(row + 1)),
    )
  }
  if (DataType.isFixedSizeBinary(type))
    return each(makeType("longtext", { charset: "binary" }), (row) => vector.get(row))
  if (DataType.isDate(type)) {
    const microsPerUnit = type.unit === Arrow.DateUnit.DAY ? 86_400_000_000n : 1000n
    return each(makeType("date"), (row) => timeAt(BigInt(values[row]) * microsPerUnit).datePart())
  }
  if (DataType.isTimestamp(type)) {
    const zone = type.timezone ? timeZone : TimeZone.UTC
    return each(makeType("datetime", { scale: 6 }), (row) => zone.fromUtc(timeAt(toMicros(values[row], type.unit))))
  }
  if (DataType.isTime(type) || DataType.isDuration(type)) {
    return each(makeType("time", { scale: 6 }), (row) => {
      const micros = Number(toMicros(values[row], type.unit))
      return Math.abs(micros) <= MAX_DURATION ? micros : refuse("a duration is longer than 838:59:59")
    })
  }
  if (DataType.isDictionary(type)) {
    const parts = data.dictionary!.data.map((part) => columnOf(name, part, timeZone))
    const entries = parts.flatMap((part) => part.values())
    return each(parts[0]?.type ?? makeType("null"), (row) => entries[Number(values[row])] ?? null)
  }
  if ((DataType.isList(type) || DataType.isFixedSizeList(type)) && DataType.isFloat(type.children[0]!.type)) {
    return each(makeType("vector"), (row) =>
      Float32Array.from(vector.get(row), (item: number | null) => finite(Math.fround(item ?? Number.NaN))),
    )
  }
  throw new Unsupported({
    construct: `the Arrow type ${type} of the column ${name}`,
    advice: "Convert it to text or a number first",
  })
}
