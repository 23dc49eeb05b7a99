/** The bytes of one column in a row of format 2. A TIMESTAMP is in UTC. */
import { CorruptData } from "../errors.js"
import type { ColumnType } from "../types/column-type.js"
import { isUnsignedInteger, kindOf } from "../types/types.js"
import { DateTime } from "../values/date-time.js"
import { Decimal } from "../values/decimal.js"
import { Json } from "../values/json.js"
import { bytesToText } from "../values/text.js"
import type { Value } from "../values/value.js"
import { ByteReader } from "./byte-reader.js"
import type { ByteWriter } from "./byte-writer.js"
import { valueFromInteger, writeColumnDecimal } from "./datum.js"
import { readDecimalWithHeader } from "./decimal-binary.js"
import { readComparableFloat, writeComparableFloat } from "./memcomparable.js"
import { readVector, writeVector } from "./vector-binary.js"

/** A 64-bit integer, given as its halves, in the fewest of 1, 2, 4 or 8 bytes. */
export function writeCompactInteger(out: ByteWriter, high: number, low: number, unsigned: boolean): void {
  // The shorter forms are the start of the longest.
  const at = out.reserve(8)
  out.data.setInt32(at, low, true)
  out.data.setInt32(at + 4, high, true)
  if ((high | 0) !== (unsigned ? 0 : low >> 31)) return
  if (unsigned ? low >>> 8 === 0 : (low << 24) >> 24 === (low | 0)) out.length = at + 1
  else if (unsigned ? low >>> 16 === 0 : (low << 16) >> 16 === (low | 0)) out.length = at + 2
  else out.length = at + 4
}

const writeBigInteger = (out: ByteWriter, value: bigint, unsigned: boolean): void =>
  writeCompactInteger(out, Number(BigInt.asIntN(32, value >> 32n)), Number(BigInt.asIntN(32, value)), unsigned)

export function writeRowCell(out: ByteWriter, value: Exclude<Value, null>, type: ColumnType): void {
  if (typeof value === "bigint") writeBigInteger(out, value, isUnsignedInteger(type))
  else if (typeof value === "string") out.text(value)
  else if (typeof value === "number") {
    if (type.name === "time") writeBigInteger(out, BigInt(value) * 1000n, false)
    else writeComparableFloat(out, value)
  } else if (value instanceof Uint8Array) out.raw(value)
  else if (value instanceof DateTime) writeCompactInteger(out, value.packedHigh, value.packedLow, true)
  else if (value instanceof Decimal) writeColumnDecimal(out, value, type)
  else if (value instanceof Json) out.raw(value.bytes)
  else writeVector(out, value)
}

function readCompactInteger(row: Buffer, start: number, end: number, unsigned: boolean): bigint {
  const size = end - start
  if (size === 8) return unsigned ? row.readBigUInt64LE(start) : row.readBigInt64LE(start)
  if (size !== 1 && size !== 2 && size !== 4)
    throw new CorruptData({ message: `A row has an integer of ${size} bytes` })
  return BigInt(unsigned ? row.readUIntLE(start, size) : row.readIntLE(start, size))
}

export type RowCellReader = (row: Buffer, start: number, end: number) => Value

const readingWith =
  (read: (input: ByteReader) => Value): RowCellReader =>
  (row, start, end) =>
    read(new ByteReader(row.subarray(start, end)))

export function rowCellReader(type: ColumnType): RowCellReader {
  switch (kindOf(type)) {
    case "integer":
    case "enum":
    case "set": {
      const unsigned = isUnsignedInteger(type)
      return (row, start, end) => readCompactInteger(row, start, end, unsigned)
    }
    case "datetime":
    case "duration":
      return (row, start, end) => valueFromInteger(readCompactInteger(row, start, end, type.name !== "time"), type)
    case "real":
      return readingWith(readComparableFloat)
    case "decimal":
      return readingWith(readDecimalWithHeader)
    case "vector":
      return readingWith(readVector)
    case "text":
      return bytesToText
    case "bytes":
      return (row, start, end) => row.subarray(start, end)
    case "json":
      return (row, start, end) => new Json(row.subarray(start, end))
    case "null":
      return () => null
  }
}
