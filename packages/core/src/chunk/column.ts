import { viewOf } from "../codec/bytes.js"
import type { ColumnType } from "../types/column-type.js"
import type { Cell, Value } from "../values/value.js"
import { type CellCodec, cellCodec } from "./cell-codec.js"
import { columnCells } from "./cells.js"
import { ColumnBuilder } from "./column-builder.js"
import { readScaledCell } from "./decimal-cell.js"

/** The memory of a column. */
export interface ColumnParts {
  readonly length: number
  readonly nullCount: number
  /** One bit per row, low bit first, set where there is a value, as in Arrow. Absent if there is no NULL. */
  readonly validity: Uint8Array | undefined
  /** For cells of varying size, `length + 1` little-endian i64 offsets into `data`, the first of them 0. */
  readonly offsets: Uint8Array
  /** The cells, in TiKV's chunk layout. They may start at any address. */
  readonly data: Buffer
}

/** A typed array needs an aligned start, which a reply does not promise. */
function aligned(data: Uint8Array, size: number): [buffer: ArrayBufferLike, offset: number, length: number] {
  const bytes = data.byteOffset % size === 0 ? data : new Uint8Array(data)
  return [bytes.buffer, bytes.byteOffset, bytes.length / size]
}

/** One column of a `RowChunk`: a view on bytes, decoded on demand. */
export class Column implements ColumnParts {
  readonly length: number
  readonly nullCount: number
  readonly validity: Uint8Array | undefined
  readonly offsets: Uint8Array
  readonly data: Buffer
  readonly view: DataView
  /** The size of a cell, or 0 if it varies. */
  readonly width: number
  private readonly offsetView: DataView
  private readonly codec: CellCodec

  constructor(
    readonly type: ColumnType,
    parts: ColumnParts,
  ) {
    this.length = parts.length
    this.nullCount = parts.nullCount
    this.validity = parts.validity
    this.offsets = parts.offsets
    this.data = parts.data
    this.view = viewOf(parts.data)
    this.codec = cellCodec(type)
    this.width = this.codec.width
    this.offsetView = this.width === 0 ? viewOf(parts.offsets) : this.view
  }

  static fromValues(type: ColumnType, values: ReadonlyArray<Value>): Column {
    const builder = new ColumnBuilder(type, values.length)
    for (const value of values) builder.append(value)
    return builder.finish()
  }

  isNull(row: number): boolean {
    return this.validity !== undefined && (this.validity[row >> 3]! & (1 << (row & 7))) === 0
  }

  /** Where a cell starts in `data`. */
  start(row: number): number {
    return this.width === 0 ? this.offsetView.getUint32(row * 8, true) : row * this.width
  }

  end(row: number): number {
    return this.start(row + 1)
  }

  /** A view on the bytes of a cell. */
  bytes(row: number): Buffer {
    return this.data.subarray(this.start(row), this.end(row))
  }

  /** The exact value, as expressions and codecs hold it. */
  value(row: number): Value {
    return this.isNull(row) ? null : this.codec.read(this.data, this.view, this.start(row), this.end(row))
  }

  values(): Array<Value> {
    const values = new Array<Value>(this.length)
    for (let row = 0; row < this.length; row++) values[row] = this.value(row)
    return values
  }

  /** The values as they appear in rows. */
  cells(): Array<Cell> {
    return columnCells(this)
  }

  /** The cells of an integer column, mostly without a copy. A NULL's slot holds any number. */
  int64s(): BigInt64Array {
    return new BigInt64Array(...aligned(this.data, 8))
  }

  /** The cells of a DOUBLE column. */
  float64s(): Float64Array {
    return new Float64Array(...aligned(this.data, 8))
  }

  /** The cells of a FLOAT column. */
  float32s(): Float32Array {
    return new Float32Array(...aligned(this.data, 4))
  }

  /** The offsets of the cells, as Arrow wants them. */
  offsets32(): Int32Array {
    const offsets = new Int32Array(this.length + 1)
    for (let row = 0; row <= this.length; row++) offsets[row] = this.start(row)
    return offsets
  }

  /** A DECIMAL times 10^`scale`. NaN means that `value` must be asked, as for more than 15 digits. */
  scaledNumber(row: number, scale: number): number {
    return readScaledCell(this.view, row * this.width, scale)
  }

  /** A copy of these rows, in this order. */
  take(rows: ArrayLike<number>): Column {
    const builder = new ColumnBuilder(this.type, rows.length)
    for (let i = 0; i < rows.length; i++) builder.appendFrom(this, rows[i]!)
    return builder.finish()
  }

  slice(start: number, end: number = this.length): Column {
    const stop = Math.min(end, this.length)
    if (start === 0 && stop === this.length) return this
    const builder = new ColumnBuilder(this.type, Math.max(0, stop - start))
    builder.appendRange(this, start, stop)
    return builder.finish()
  }

  /** The same cells under a type with the same layout, such as VARCHAR for TEXT. */
  withType(type: ColumnType): Column {
    if (cellCodec(type).width !== this.width)
      throw new TypeError(`${this.type.name} cells cannot be read as ${type.name}`)
    return new Column(type, this)
  }

  get byteLength(): number {
    return this.data.length + this.offsets.length + (this.validity?.length ?? 0)
  }
}
