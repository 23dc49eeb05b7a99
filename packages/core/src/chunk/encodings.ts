/** The two forms of a coprocessor reply's `rows_data`: columns in a chunk, and datums row after row. */
import { ByteReader } from "../codec/byte-reader.js"
import { ByteWriter } from "../codec/byte-writer.js"
import { EMPTY_BYTES, viewOf } from "../codec/bytes.js"
import { readDatum, writeValueDatum } from "../codec/datum.js"
import { CorruptData } from "../errors.js"
import type { ColumnType } from "../types/column-type.js"
import type { DateTime } from "../values/date-time.js"
import type { TimeZone } from "../values/time-zone.js"
import { cellCodec } from "./cell-codec.js"
import { Column } from "./column.js"
import { ColumnBuilder } from "./column-builder.js"
import { type Field, RowChunk } from "./row-chunk.js"

const damaged = (what: string): CorruptData => new CorruptData({ message: `A coprocessor reply is damaged: ${what}` })

/** Checks the offsets once, so that no later read can leave the data, and gives the last. */
function dataSize(offsets: Uint8Array): number {
  const view = viewOf(offsets)
  let previous = view.getUint32(0, true)
  if (previous !== 0) throw damaged("a column's first offset is not 0")
  for (let at = 8; at < offsets.length; at += 8) {
    const offset = view.getUint32(at, true)
    if (offset < previous) throw damaged("a column's offsets go backwards")
    previous = offset
  }
  return previous
}

function readColumn(input: ByteReader, type: ColumnType): Column {
  const length = input.u32le()
  const nullCount = input.u32le()
  if (nullCount > length) throw damaged("a column has more NULLs than rows")
  const validity = nullCount > 0 ? input.raw(Math.ceil(length / 8)) : undefined
  const { width } = cellCodec(type)
  const offsets = width === 0 ? input.raw((length + 1) * 8) : EMPTY_BYTES
  const data = input.raw(width === 0 ? dataSize(offsets) : length * width)
  return new Column(type, { length, nullCount, validity, offsets, data })
}

/** The result is a view on `bytes`. */
export function decodeChunk(bytes: Uint8Array, fields: ReadonlyArray<Field>): RowChunk {
  if (bytes.length === 0) return RowChunk.empty(fields)
  const input = new ByteReader(bytes)
  const columns = fields.map(({ type }) => readColumn(input, type))
  const length = columns[0]?.length ?? 0
  if (!input.done || columns.some((column) => column.length !== length))
    throw damaged("its columns are not those asked for")
  return new RowChunk(fields, columns, length)
}

export function encodeChunk(chunk: RowChunk): Uint8Array {
  const out = new ByteWriter(chunk.byteLength + chunk.columns.length * 8)
  for (const { length, nullCount, validity, offsets, data } of chunk.columns) {
    out.u32le(length)
    out.u32le(nullCount)
    for (const part of [validity ?? EMPTY_BYTES, offsets, data]) out.raw(part)
  }
  return out.view()
}

/** Datum rows hold TIMESTAMP in UTC; the chunk gets it in `zone`. */
export function decodeDatumRows(bytes: Uint8Array, fields: ReadonlyArray<Field>, zone: TimeZone): RowChunk {
  if (fields.length === 0 && bytes.length > 0) throw damaged("it has columns that were not asked for")
  const builders = fields.map(({ type }) => new ColumnBuilder(type))
  let length = 0
  for (const input = new ByteReader(bytes); !input.done; length++) {
    for (const builder of builders) {
      const value = readDatum(input, builder.type)
      builder.append(value !== null && builder.type.name === "timestamp" ? zone.fromUtc(value as DateTime) : value)
    }
  }
  return new RowChunk(
    fields,
    builders.map((builder) => builder.finish()),
    length,
  )
}

export function encodeDatumRows(chunk: RowChunk, zone: TimeZone): Uint8Array {
  const out = new ByteWriter(chunk.byteLength)
  for (let row = 0; row < chunk.length; row++) {
    for (const column of chunk.columns) {
      const value = column.value(row)
      writeValueDatum(
        out,
        value !== null && column.type.name === "timestamp" ? zone.toUtc(value as DateTime) : value,
        column.type,
      )
    }
  }
  return out.view()
}
