/** How each type is laid out in a column of a chunk, which is the same in TiKV and TiDB. */
import { ByteReader } from "../codec/byte-reader.js"
import type { ByteWriter } from "../codec/byte-writer.js"
import { bytesToUnsigned } from "../codec/bytes.js"
import { timeFromBits, writeTimeBits } from "../codec/time-bits.js"
import { readVector, writeVector } from "../codec/vector-binary.js"
import type { ColumnType } from "../types/column-type.js"
import { fspOf, isUnsignedInteger, kindOf } from "../types/types.js"
import type { DateTime } from "../values/date-time.js"
import type { Decimal } from "../values/decimal.js"
import { enumName, setNames } from "../values/format.js"
import { Json } from "../values/json.js"
import { bytesToText } from "../values/text.js"
import type { Value } from "../values/value.js"
import { DECIMAL_CELL_SIZE, readDecimalCell, writeDecimalCell } from "./decimal-cell.js"

export interface CellCodec {
  /** The size of a cell, or 0 if it varies. */
  readonly width: number
  readonly read: (data: Buffer, view: DataView, start: number, end: number) => Value
  readonly write: (out: ByteWriter, value: Value) => void
}

const signed: CellCodec = {
  width: 8,
  read: (_, view, start) => view.getBigInt64(start, true),
  write: (out, value) => out.u64le(value as bigint),
}

const unsigned: CellCodec = { ...signed, read: (_, view, start) => view.getBigUint64(start, true) }

const float: CellCodec = {
  width: 4,
  read: (_, view, start) => view.getFloat32(start, true),
  write: (out, value) => out.f32le(value as number),
}

const double: CellCodec = {
  width: 8,
  read: (_, view, start) => view.getFloat64(start, true),
  write: (out, value) => out.f64le(value as number),
}

const decimal: CellCodec = {
  width: DECIMAL_CELL_SIZE,
  read: (_, view, start) => readDecimalCell(view, start),
  write: (out, value) => writeDecimalCell(out, value as Decimal),
}

const duration: CellCodec = {
  width: 8,
  read: (_, view, start) => Number(view.getBigInt64(start, true) / 1000n),
  write: (out, value) => out.i64le(BigInt(value as number) * 1000n),
}

const writeString = (out: ByteWriter, value: Value): void =>
  typeof value === "string" ? out.text(value) : out.raw(value as Uint8Array)

const text: CellCodec = { width: 0, read: (data, _, start, end) => bytesToText(data, start, end), write: writeString }

const bytes: CellCodec = { width: 0, read: (data, _, start, end) => data.subarray(start, end), write: writeString }

const json: CellCodec = {
  width: 0,
  read: (data, _, start, end) => new Json(data.subarray(start, end)),
  write: (out, value) => out.raw((value as Json).bytes),
}

const vector: CellCodec = {
  width: 0,
  read: (data, _, start, end) => readVector(new ByteReader(data.subarray(start, end))),
  write: (out, value) => writeVector(out, value as Float32Array),
}

const nothing: CellCodec = { width: 0, read: () => null, write: () => {} }

const DATE_TYPE_BITS = 0b1110

/** The low four bits of a time's cell. */
const timeTypeBits = (type: ColumnType): number =>
  type.name === "date" ? DATE_TYPE_BITS : fspOf(type) * 2 + Number(type.name === "timestamp")

function dateTime(type: ColumnType): CellCodec {
  const typeBits = timeTypeBits(type)
  return {
    width: 8,
    read: (_, view, start) => timeFromBits(view.getUint32(start + 4, true), view.getUint32(start, true)),
    write: (out, value) => writeTimeBits(out, value as DateTime, typeBits),
  }
}

function bit(type: ColumnType): CellCodec {
  const size = type.length > 0 ? Math.ceil(type.length / 8) : 8
  return {
    width: 0,
    read: (data, _, start, end) => bytesToUnsigned(data.subarray(start, end)),
    write: (out, value) => {
      for (let i = size - 1; i >= 0; i--) out.u8(Number(((value as bigint) >> BigInt(i * 8)) & 0xffn))
    },
  }
}

/** The number, then the name. */
const member = (type: ColumnType): CellCodec => ({
  width: 0,
  read: (_, view, start, end) => (end - start < 8 ? 0n : view.getBigUint64(start, true)),
  write: (out, value) => {
    out.u64le(value as bigint)
    out.text((type.name === "enum" ? enumName : setNames)(value as bigint, type.members))
  },
})

export function cellCodec(type: ColumnType): CellCodec {
  switch (kindOf(type)) {
    case "integer":
      return type.name === "bit" ? bit(type) : isUnsignedInteger(type) ? unsigned : signed
    case "enum":
    case "set":
      return member(type)
    case "real":
      return type.name === "float" ? float : double
    case "decimal":
      return decimal
    case "datetime":
      return dateTime(type)
    case "duration":
      return duration
    case "text":
      return text
    case "bytes":
      return bytes
    case "json":
      return json
    case "vector":
      return vector
    case "null":
      return nothing
  }
}
