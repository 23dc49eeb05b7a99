import type { Column } from "#core/chunk/column"
import { ColumnBuilder } from "#core/chunk/column-builder"
import type { ColumnType } from "#core/types/column-type"
import { Decimal } from "#core/values/decimal"

/**
 * A DECIMAL column as little-endian integers of `words` 32-bit words, each the value times 10^scale. That is the form
 * in Arrow, Parquet and DuckDB. `coefficient` is asked for the values that have no quick way.
 */
export function scaledDecimals(
  column: Column,
  scale: number,
  words: number,
  coefficient: (value: Decimal) => bigint,
): Int32Array {
  const out = new Int32Array(column.length * words)
  for (let row = 0, at = 0; row < column.length; row++, at += words) {
    if (column.isNull(row)) continue
    const scaled = column.scaledNumber(row, scale)
    if (Number.isNaN(scaled)) {
      let rest = coefficient(column.value(row) as Decimal)
      for (let i = 0; i < words; i++, rest >>= 32n) out[at + i] = Number(BigInt.asIntN(32, rest))
      continue
    }
    out[at] = scaled
    out[at + 1] = Math.floor(scaled / 2 ** 32)
    if (scaled < 0) for (let i = 2; i < words; i++) out[at + i] = -1
  }
  return out
}

/** A number where that is exact. */
function readScaled(cells: Int32Array, at: number, words: number): number | bigint {
  const high = cells[at + 1]!
  let isShort = Math.abs(high) < 2 ** 20
  for (let i = 2; i < words; i++) isShort &&= cells[at + i] === high >> 31
  if (isShort) return high * 2 ** 32 + (cells[at]! >>> 0)
  let value = BigInt(cells[at + words - 1]!)
  for (let i = words - 2; i >= 0; i--) value = (value << 32n) | BigInt(cells[at + i]! >>> 0)
  return value
}

/** The inverse of `scaledDecimals`. */
export function decimalColumn(
  type: ColumnType,
  cells: Int32Array,
  words: number,
  length: number,
  isNull: (row: number) => boolean,
): Column {
  const builder = new ColumnBuilder(type, length)
  for (let row = 0; row < length; row++) {
    const scaled = isNull(row) ? undefined : readScaled(cells, row * words, words)
    if (scaled === undefined) builder.appendNull()
    else if (typeof scaled === "number") builder.appendScaled(scaled, type.scale)
    else builder.append(Decimal.of(scaled, type.scale))
  }
  return builder.finish()
}
