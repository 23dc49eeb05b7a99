import { ByteWriter } from "../codec/byte-writer.js"
import { timeFromBits, writeTimeBits } from "../codec/time-bits.js"
import type { TimeZone } from "../values/time-zone.js"
import { Column } from "./column.js"
import { RowChunk } from "./row-chunk.js"

function columnFromUtc(column: Column, zone: TimeZone): Column {
  const { type, length, nullCount, validity, offsets, view } = column
  const out = new ByteWriter(length * 8)
  for (let row = 0; row < length; row++) {
    const low = view.getInt32(row * 8, true)
    const utc = timeFromBits(view.getInt32(row * 8 + 4, true), low)
    writeTimeBits(out, column.isNull(row) ? utc : zone.fromUtc(utc), low & 15)
  }
  return new Column(type, { length, nullCount, validity, offsets, data: out.view() })
}

/** A chunk whose TIMESTAMPs are in UTC, with them as wall times in `zone`. */
export function chunkFromUtc(chunk: RowChunk, zone: TimeZone): RowChunk {
  const columns = chunk.columns.map((column) =>
    column.type.name === "timestamp" ? columnFromUtc(column, zone) : column,
  )
  return new RowChunk(chunk.fields, columns, chunk.length)
}
