import { ByteWriter } from "../codec/byte-writer.js"
import { EMPTY_BYTES } from "../codec/bytes.js"
import type { ColumnType } from "../types/column-type.js"
import { DateTime } from "../values/date-time.js"
import type { Value } from "../values/value.js"
import { type CellCodec, cellCodec } from "./cell-codec.js"
import { Column } from "./column.js"
import { writeScaledCell } from "./decimal-cell.js"

/** Builds one column. The `append…` variants skip making a `Value`; each must suit the column's type. */
export class ColumnBuilder {
  length = 0
  private readonly codec: CellCodec
  private readonly data: ByteWriter
  private readonly offsets: ByteWriter | undefined
  private readonly nullRows: Array<number> = []

  constructor(
    readonly type: ColumnType,
    capacity = 64,
  ) {
    this.codec = cellCodec(type)
    this.data = new ByteWriter(capacity * (this.codec.width || 16))
    this.offsets = this.codec.width === 0 ? new ByteWriter((capacity + 1) * 8) : undefined
    this.offsets?.safeIntLe(0)
  }

  private endCell(): void {
    this.offsets?.safeIntLe(this.data.length)
    this.length++
  }

  append(value: Value): void {
    if (value === null) {
      this.appendNull()
    } else {
      this.codec.write(this.data, value)
      this.endCell()
    }
  }

  appendNull(): void {
    this.nullRows.push(this.length)
    this.data.zeros(this.codec.width)
    this.endCell()
  }

  /** A safe integer, for TINYINT to BIGINT and YEAR. */
  appendInteger(value: number): void {
    this.data.safeIntLe(value)
    this.endCell()
  }

  /** A cell's own bytes, which for text are its UTF-8. */
  appendBytes(bytes: Uint8Array, start = 0, end: number = bytes.length): void {
    this.data.raw(bytes, start, end)
    this.endCell()
  }

  /** A DECIMAL given as the safe integer `value × 10^scale`. */
  appendScaled(scaled: number, scale: number): void {
    writeScaledCell(this.data, scaled, scale)
    this.endCell()
  }

  appendDateTime(year: number, month: number, day: number, hour = 0, minute = 0, second = 0, microsecond = 0): void {
    this.append(new DateTime(year, month, day, hour, minute, second, microsecond))
  }

  /** Copies a cell of a column with the same layout. */
  appendFrom(column: Column, row: number): void {
    if (column.isNull(row)) {
      this.appendNull()
    } else {
      this.data.copy(column.view, column.start(row), column.end(row))
      this.endCell()
    }
  }

  appendRange(column: Column, start: number, end: number): void {
    if (start >= end) return
    const shift = this.data.length - column.start(start)
    this.data.raw(column.data, column.start(start), column.start(end))
    for (let row = start; row < end; row++) {
      if (column.isNull(row)) this.nullRows.push(this.length)
      this.offsets?.safeIntLe(column.end(row) + shift)
      this.length++
    }
  }

  private validity(): Uint8Array | undefined {
    if (this.nullRows.length === 0) return undefined
    const bits = new Uint8Array(Math.ceil(this.length / 8)).fill(0xff)
    for (const row of this.nullRows) bits[row >> 3]! &= ~(1 << (row & 7))
    if (this.length % 8 !== 0) bits[bits.length - 1]! &= (1 << (this.length % 8)) - 1
    return bits
  }

  /** The column shares the builder's memory, so the builder must not be used again. */
  finish(): Column {
    return new Column(this.type, {
      length: this.length,
      nullCount: this.nullRows.length,
      validity: this.validity(),
      offsets: this.offsets?.view() ?? EMPTY_BYTES,
      data: this.data.view(),
    })
  }
}
