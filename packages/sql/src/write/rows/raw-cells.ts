/**
 * The fast path for chunks. If every cell of a chunk's column would pass conversion unchanged, its bytes go into
 * the rows directly. Anything doubtful makes the whole column take the general path, which also reports the errors.
 */
import { isAscii, isUtf8 } from "node:buffer"
import type { Column } from "#core/chunk/column"
import { showsScale } from "#core/chunk/decimal-cell"
import type { ByteWriter } from "#core/codec/byte-writer"
import { scaledDecimalWriter } from "#core/codec/decimal-binary"
import { type CellPacker, PackedCells } from "#core/codec/packed-cells"
import { writeCompactInteger } from "#core/codec/row-cell"
import { timeFromBits } from "#core/codec/time-bits"
import { textLimit } from "#core/convert/store"
import type { ColumnType } from "#core/types/column-type"
import { fspOf, integerRange, isIntegerType, kindOf } from "#core/types/types"
import type { DateTime } from "#core/values/date-time"

interface RawCodec {
  readonly fits: (row: number) => boolean
  readonly write: (out: ByteWriter, row: number) => void
}

function integers({ view, type: from }: Column, type: ColumnType): RawCodec {
  const [min, max] = integerRange(type).map(Number) as [number, number]
  return {
    fits: (row) => {
      const high = view.getInt32(row * 8 + 4, true)
      if (high < 0 && from.unsigned !== type.unsigned) return false
      if (type.name === "bigint") return true
      const value = high * 2 ** 32 + view.getUint32(row * 8, true)
      return value >= min && value <= max
    },
    write: (out, row) =>
      writeCompactInteger(out, view.getInt32(row * 8 + 4, true), view.getInt32(row * 8, true), type.unsigned),
  }
}

function decimals(column: Column, { length: precision, scale, unsigned }: ColumnType): RawCodec {
  const limit = 10 ** precision
  const write = scaledDecimalWriter(precision, scale)
  const scaled = new Float64Array(column.length)
  return {
    fits: (row) => {
      const value = column.scaledNumber(row, scale)
      scaled[row] = value
      return Math.abs(value) < limit && !(unsigned && value < 0) && showsScale(column.view, row * column.width, scale)
    },
    write: (out, row) => write(out, scaled[row]!),
  }
}

function dateTimes({ view }: Column, type: ColumnType): RawCodec {
  const timeAt = (row: number): DateTime => timeFromBits(view.getInt32(row * 8 + 4, true), view.getInt32(row * 8, true))
  const unit = type.name === "date" ? Number.POSITIVE_INFINITY : 10 ** (6 - fspOf(type))
  return {
    fits: (row) => {
      const time = timeAt(row)
      return time.isValid && time.year > 0 && time.microsOfDay % unit === 0
    },
    write: (out, row) => {
      const time = timeAt(row)
      writeCompactInteger(out, time.packedHigh, time.packedLow, true)
    },
  }
}

const SPACE = 0x20

/** Text needs no copy, since a chunk holds it as a row does. */
function texts(column: Column, type: ColumnType): PackedCells | undefined {
  const { data } = column
  if (!isAscii(data) && !(type.charset === "utf8mb4" && isUtf8(data))) return undefined
  // No text has more characters than bytes.
  const limit = textLimit(type)
  const offsets = column.offsets32()
  const nulls = column.nullCount === 0 ? undefined : new Uint8Array(column.length)
  for (let row = 0; row < column.length; row++) {
    const start = offsets[row]!
    const end = offsets[row + 1]!
    if (nulls !== undefined && column.isNull(row)) nulls[row] = 1
    // Beyond the column's data, the kernel would find the cells of earlier batches.
    if (start < 0 || end < start || end > data.length) return undefined
    if (start === end) continue
    const startsMidCharacter = (data[start]! & 0xc0) === 0x80
    if (end - start > limit || startsMidCharacter || (type.name === "char" && data[end - 1] === SPACE)) return undefined
  }
  return new PackedCells(data, offsets, nulls)
}

function rawCodec(column: Column, type: ColumnType): RawCodec | undefined {
  const from = column.type
  if (isIntegerType(from) && isIntegerType(type)) return integers(column, type)
  if (from.name !== type.name) return undefined
  if (type.name === "decimal" && type.length > 0 && type.scale >= 0) return decimals(column, type)
  return type.name === "date" || type.name === "datetime" ? dateTimes(column, type) : undefined
}

/** The column's cells, if all of them can be stored in a column of `type` as they are. */
export function rawCells(column: Column, type: ColumnType, packer: CellPacker): PackedCells | undefined {
  if (kindOf(column.type) === "text" && kindOf(type) === "text") return texts(column, type)
  const codec = rawCodec(column, type)
  if (codec === undefined) return undefined
  for (let row = 0; row < column.length; row++) if (!column.isNull(row) && !codec.fits(row)) return undefined
  const write = (out: ByteWriter, row: number): boolean => {
    if (column.isNull(row)) return false
    codec.write(out, row)
    return true
  }
  return PackedCells.of(column.length, write, packer)
}
