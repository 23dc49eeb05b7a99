// Columns in the plain forms that Arrow and Parquet share.
import { isAscii, isUtf8 } from "node:buffer"
import { Column } from "#core/chunk/column"
import type { Field } from "#core/chunk/row-chunk"
import { timeFromBits } from "#core/codec/time-bits"
import { InvalidValue } from "#core/errors"
import type { ColumnType, TypeName } from "#core/types/column-type"
import { isUnsignedInteger, kindOf, makeType } from "#core/types/types"
import { pow10 } from "#core/values/decimal"
import { valueToText } from "#core/values/format"
import { scaledDecimals } from "./scaled-decimals.js"

/** How values are written that Arrow and Parquet cannot hold. */
export interface ExportOptions {
  /**
   * Arrow and Parquet have no 0000-00-00 or 2024-02-00. By default one is an error; "null" writes NULL for it, and
   * "text" writes every date and time column as text.
   */
  readonly zeroDates?: "error" | "null" | "text" | undefined
}

export type ExportType =
  | { readonly form: "integer"; readonly bits: 8 | 16 | 32 | 64; readonly signed: boolean }
  | { readonly form: "decimal"; readonly precision: number; readonly scale: number; readonly words: 2 | 4 | 8 }
  /** A date counts days since 1970, and a timestamp and a duration count microseconds. */
  | { readonly form: "float" | "double" | "date" | "timestamp" | "duration" | "text" | "binary" | "vector" | "null" }

/** `numbers` starts at a multiple of `width`. */
export type ExportedColumn = { readonly validity: Uint8Array | undefined; readonly nullCount: number } & (
  | { readonly numbers: ArrayBufferView; readonly width: number }
  | { readonly strings: Column }
)

const INTEGER_BITS: Partial<Record<TypeName, 8 | 16 | 32>> = {
  tinyint: 8,
  smallint: 16,
  year: 16,
  mediumint: 32,
  int: 32,
}

export function exportTypeOf(type: ColumnType, { zeroDates }: ExportOptions): ExportType {
  const kind = kindOf(type)
  switch (kind) {
    case "integer":
      return { form: "integer", bits: INTEGER_BITS[type.name] ?? 64, signed: !isUnsignedInteger(type) }
    case "real":
      return { form: type.name === "float" ? "float" : "double" }
    case "decimal": {
      const scale = type.scale < 0 ? 30 : type.scale
      const precision = type.length <= 0 || type.scale < 0 ? 65 : Math.max(type.length, scale)
      return { form: "decimal", precision, scale, words: precision > 38 ? 8 : 4 }
    }
    case "datetime":
      return { form: zeroDates === "text" ? "text" : type.name === "date" ? "date" : "timestamp" }
    case "bytes":
      return { form: "binary" }
    case "duration":
    case "vector":
    case "null":
      return { form: kind }
    default:
      return { form: "text" }
  }
}

/** Throws `InvalidValue` for a value that the form cannot hold. Vectors and NULL columns come as text. */
export function exportColumn({ name }: Field, column: Column, as: ExportType, options: ExportOptions): ExportedColumn {
  const { validity, nullCount } = column
  const refuse = (reason: string): never => {
    throw new InvalidValue({ column: name, reason })
  }
  const numbers = (cells: ArrayBufferView, width: number): ExportedColumn => ({
    validity,
    nullCount,
    numbers: cells,
    width,
  })
  switch (as.form) {
    case "integer":
      if (column.width === 0)
        return numbers(
          BigUint64Array.from(column.values(), (value) => (value as bigint) ?? 0n),
          8,
        )
      return as.bits === 64
        ? numbers(column.int64s(), 8)
        : numbers(narrowed(column, as.bits, as.signed, refuse), as.bits / 8)
    case "float":
      return numbers(column.float32s(), 4)
    case "double":
      return numbers(column.float64s(), 8)
    case "decimal": {
      const cells = scaledDecimals(column, as.scale, as.words, (value) => {
        const rounded = value.round(as.scale)
        return rounded.abs().coefficient < pow10(as.precision)
          ? rounded.coefficient
          : refuse(`${value} has more than ${as.precision} digits`)
      })
      return numbers(cells, as.words * 4)
    }
    case "date":
    case "timestamp":
      return sinceEpoch(column, as.form, options.zeroDates === "null" ? undefined : refuse)
    case "duration":
      return numbers(
        column.int64s().map((nanos) => nanos / 1000n),
        8,
      )
    case "binary":
      return { validity, nullCount, strings: column }
    default: {
      const texts = (): Array<string | null> => column.values().map((value) => valueToText(value, column.type))
      const strings = kindOf(column.type) === "text" ? column : Column.fromValues(makeType("longtext"), texts())
      if (!holdsUtf8(strings)) refuse("its text is not valid UTF-8. Cast the column to BINARY")
      return { validity: strings.validity, nullCount: strings.nullCount, strings }
    }
  }
}

function holdsUtf8(column: Column): boolean {
  if (isAscii(column.data)) return true
  const continues = (row: number): boolean => ((column.data[column.start(row)] ?? 0) & 0xc0) === 0x80
  for (let row = 0; row < column.length; row++) if (continues(row)) return false
  return isUtf8(column.data)
}

const NARROW_ARRAYS = {
  8: [Uint8Array, Int8Array],
  16: [Uint16Array, Int16Array],
  32: [Uint32Array, Int32Array],
} as const

function narrowed(
  column: Column,
  bits: 8 | 16 | 32,
  signed: boolean,
  refuse: (reason: string) => never,
): ArrayBufferView {
  const cells = new NARROW_ARRAYS[bits][signed ? 1 : 0](column.length)
  const { view } = column
  for (let row = 0; row < column.length; row++) {
    const low = view.getInt32(row * 8, true)
    cells[row] = low
    const fits = view.getInt32(row * 8 + 4, true) === (signed ? low >> 31 : 0) && (cells[row]! | 0) === low
    if (!fits && !column.isNull(row)) refuse(`${column.value(row)} does not fit ${bits} bits`)
  }
  return cells
}

const MICROS_PER_DAY = 86_400_000_000n

/** A date's bits choose its slot, so that 32 years in a row never share one. NaN is a day that the calendar lacks. */
const SLOTS = 32 * 16 * 32
const slotDates = new Int32Array(SLOTS).fill(-1)
const slotDays = new Float64Array(SLOTS)

function epochDayOf(highBits: number): number {
  const bits = highBits >>> 9
  const slot = bits & (SLOTS - 1)
  if (slotDates[slot] !== bits) {
    const date = timeFromBits(highBits & ~511, 0)
    slotDates[slot] = bits
    slotDays[slot] = date.isValid ? date.epochDay : Number.NaN
  }
  return slotDays[slot]!
}

function sinceEpoch(
  column: Column,
  form: "date" | "timestamp",
  refuse: ((reason: string) => never) | undefined,
): ExportedColumn {
  const { length, view } = column
  const cells = form === "date" ? new Int32Array(length) : new BigInt64Array(length)
  let { validity, nullCount } = column
  for (let row = 0; row < length; row++) {
    if (column.isNull(row)) continue
    const high = view.getInt32(row * 8 + 4, true)
    const day = epochDayOf(high)
    if (Number.isNaN(day)) {
      refuse?.(
        `${valueToText(column.value(row), column.type)} is no day of the calendar. Set zero dates to "null" or "text"`,
      )
      if (validity === column.validity)
        validity = Uint8Array.from(validity ?? new Uint8Array(Math.ceil(length / 8)).fill(0xff))
      validity![row >> 3]! &= ~(1 << (row & 7))
      nullCount++
    } else if (cells instanceof Int32Array) cells[row] = day
    else
      cells[row] = BigInt(day) * MICROS_PER_DAY + BigInt(timeFromBits(high, view.getInt32(row * 8, true)).microsOfDay)
  }
  return { validity, nullCount, numbers: cells, width: cells.BYTES_PER_ELEMENT }
}
