/** Datums: values behind a flag byte, as in keys, rows of format 1 and the coprocessor's default encoding. */
import { getCollation } from "../collation/collation.js"
import { CorruptData } from "../errors.js"
import type { ColumnType } from "../types/column-type.js"
import { isUnsignedInteger, kindOf, typeToSql } from "../types/types.js"
import { DateTime } from "../values/date-time.js"
import { Decimal } from "../values/decimal.js"
import { Json } from "../values/json.js"
import { bytesToText, textToBytes } from "../values/text.js"
import type { Value } from "../values/value.js"
import type { ByteReader } from "./byte-reader.js"
import { ByteWriter } from "./byte-writer.js"
import { bytesToUnsigned } from "./bytes.js"
import { readDecimalWithHeader, writeDecimalWithHeader } from "./decimal-binary.js"
import { readJsonBytes } from "./json-binary.js"
import {
  readComparableBytes,
  readComparableFloat,
  readComparableInt,
  writeComparableBytes,
  writeComparableFloat,
  writeComparableInt,
} from "./memcomparable.js"
import { readVector, writeVector } from "./vector-binary.js"

/** `bytes` alone sorts just after NULL, and `max` after every value. */
export const DatumFlag = {
  null: 0,
  bytes: 1,
  compactBytes: 2,
  signed: 3,
  unsigned: 4,
  float: 5,
  decimal: 6,
  duration: 7,
  varint: 8,
  uvarint: 9,
  json: 10,
  vector: 20,
  max: 250,
} as const

/** With the column's own precision and scale, on which the order of keys rests. */
export function writeColumnDecimal(out: ByteWriter, value: Decimal, type: ColumnType): void {
  if (type.length > 0) writeDecimalWithHeader(out, value, type.length, Math.max(0, type.scale))
  else writeDecimalWithHeader(out, value)
}

function writeInteger(out: ByteWriter, value: bigint, unsigned: boolean, comparable: boolean): void {
  if (comparable) {
    out.u8(unsigned ? DatumFlag.unsigned : DatumFlag.signed)
    if (unsigned) out.u64be(value)
    else writeComparableInt(out, value)
  } else {
    out.u8(unsigned ? DatumFlag.uvarint : DatumFlag.varint)
    if (unsigned) out.uvarint(value)
    else out.varint(value)
  }
}

function writeString(out: ByteWriter, value: string | Uint8Array, type: ColumnType, comparable: boolean): void {
  if (comparable) {
    out.u8(DatumFlag.bytes)
    writeComparableBytes(out, typeof value === "string" ? getCollation(type.collation).storedKey(value) : value)
  } else {
    const bytes = typeof value === "string" ? textToBytes(value) : value
    out.u8(DatumFlag.compactBytes)
    out.varint(BigInt(bytes.length))
    out.raw(bytes)
  }
}

function writeDatum(out: ByteWriter, value: Value, type: ColumnType, comparable: boolean): void {
  if (value === null) {
    out.u8(DatumFlag.null)
  } else if (typeof value === "bigint") {
    writeInteger(out, value, isUnsignedInteger(type), comparable)
  } else if (typeof value === "string" || value instanceof Uint8Array) {
    writeString(out, value, type, comparable)
  } else if (typeof value === "number") {
    out.u8(type.name === "time" ? DatumFlag.duration : DatumFlag.float)
    if (type.name === "time") writeComparableInt(out, BigInt(value) * 1000n)
    else writeComparableFloat(out, value)
  } else if (value instanceof DateTime) {
    writeInteger(out, value.toPacked(), true, comparable)
  } else if (value instanceof Decimal) {
    out.u8(DatumFlag.decimal)
    // A computed value, such as a sum, may have more digits than its type states.
    if (comparable || (value.scale === type.scale && value.integerDigits <= type.length - type.scale)) {
      writeColumnDecimal(out, value, type)
    } else {
      writeDecimalWithHeader(out, value)
    }
  } else if (value instanceof Json) {
    out.u8(DatumFlag.json)
    out.raw(value.bytes)
  } else {
    out.u8(DatumFlag.vector)
    writeVector(out, value)
  }
}

/** The form of keys, which sorts as the values do. Text becomes its sort key, and a TIMESTAMP must be in UTC. */
export const writeKeyDatum = (out: ByteWriter, value: Value, type: ColumnType): void =>
  writeDatum(out, value, type, true)

/** The compact form, which loses nothing. A TIMESTAMP must be in UTC. */
export const writeValueDatum = (out: ByteWriter, value: Value, type: ColumnType): void =>
  writeDatum(out, value, type, false)

export function encodeKeyDatums(values: ReadonlyArray<Value>, types: ReadonlyArray<ColumnType>): Uint8Array {
  const out = new ByteWriter()
  for (const [i, value] of values.entries()) writeKeyDatum(out, value, types[i]!)
  return out.view()
}

/** The next datum as it is stored, where times and durations are still integers and text is bytes. */
export function readRawDatum(input: ByteReader): Value {
  const flag = input.u8()
  switch (flag) {
    case DatumFlag.null:
      return null
    case DatumFlag.bytes:
      return readComparableBytes(input)
    case DatumFlag.compactBytes:
      return input.raw(Number(input.varint()))
    case DatumFlag.signed:
    case DatumFlag.duration:
      return readComparableInt(input)
    case DatumFlag.unsigned:
      return input.u64be()
    case DatumFlag.float:
      return readComparableFloat(input)
    case DatumFlag.decimal:
      return readDecimalWithHeader(input)
    case DatumFlag.varint:
      return input.varint()
    case DatumFlag.uvarint:
      return input.uvarint()
    case DatumFlag.json:
      return new Json(readJsonBytes(input))
    case DatumFlag.vector:
      return readVector(input)
    default:
      throw new CorruptData({ message: `Unknown datum flag ${flag}` })
  }
}

export function skipDatum(input: ByteReader): void {
  readRawDatum(input)
}

/** The value of a type that is stored as 64 bits, whether they were read with a sign or without. */
export function valueFromInteger(bits: bigint, type: ColumnType): Value {
  switch (kindOf(type)) {
    case "datetime":
      return DateTime.fromPacked(BigInt.asUintN(64, bits))
    case "duration":
      return Number(bits / 1000n)
    default:
      return isUnsignedInteger(type) ? BigInt.asUintN(64, bits) : BigInt.asIntN(64, bits)
  }
}

function typedValue(raw: Exclude<Value, null>, type: ColumnType): Value | undefined {
  switch (kindOf(type)) {
    case "integer":
    case "enum":
    case "set":
    case "datetime":
    case "duration":
      if (type.name === "bit" && raw instanceof Uint8Array && raw.length <= 8) return bytesToUnsigned(raw)
      return typeof raw === "bigint" ? valueFromInteger(raw, type) : undefined
    case "real":
      return typeof raw === "number" ? raw : undefined
    case "decimal":
      return raw instanceof Decimal ? raw : undefined
    case "text":
      return raw instanceof Uint8Array ? bytesToText(raw) : undefined
    case "bytes":
      return raw instanceof Uint8Array ? raw : undefined
    case "json":
      return raw instanceof Json ? raw : undefined
    case "vector":
      return raw instanceof Float32Array ? raw : undefined
    case "null":
      return undefined
  }
}

/** Reads a datum in either form. A TIMESTAMP comes in UTC, and text from a key is only its sort key. */
export function readDatum(input: ByteReader, type: ColumnType): Value {
  const flag = input.bytes[input.offset]
  const raw = readRawDatum(input)
  const value = raw === null ? null : typedValue(raw, type)
  if (value === undefined) throw new CorruptData({ message: `A datum with flag ${flag} is no ${typeToSql(type)}` })
  return value
}
