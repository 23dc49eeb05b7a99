/** Rows of format 2, made column by column. A bulk write spends its time here, so no loop makes an object per cell. */
import type { ColumnType } from "../types/column-type.js"
import type { Value } from "../values/value.js"
import { ByteWriter, copyWords } from "./byte-writer.js"
import { viewOf } from "./bytes.js"
import { ROW_FORMAT_2, ROW_HEADER_SIZE, ROW_IS_LARGE } from "./row.js"
import { rowCellReader, writeRowCell } from "./row-cell.js"

/** Appends a row's cell, or gives false for NULL. */
type CellWriter = (out: ByteWriter, row: number) => boolean

/** One column's cells back to back, each as a row holds it. */
export class PackedCells {
  readonly view: DataView

  constructor(
    readonly bytes: Buffer,
    /** Where each cell starts, and then where the last ends. */
    readonly offsets: Int32Array,
    /** 1 for each NULL. Undefined if there is none. */
    readonly nulls: Uint8Array | undefined,
  ) {
    this.view = viewOf(bytes)
  }

  static of(rows: number, write: CellWriter): PackedCells {
    const packer = new CellPacker(rows)
    for (let row = 0; row < rows; row++) packer.end(row, write(packer.out, row))
    return packer.finish()
  }

  static fromValues(values: ReadonlyArray<Value>, type: ColumnType): PackedCells {
    return PackedCells.of(values.length, (out, row) => writeNullable(out, values[row] ?? null, type))
  }

  isNull(row: number): boolean {
    return this.nulls !== undefined && this.nulls[row] === 1
  }

  /** A view on a cell, or null. */
  cell(row: number): Buffer | null {
    return this.isNull(row) ? null : this.bytes.subarray(this.offsets[row], this.offsets[row + 1])
  }

  /** The cells of a signed integer column without NULLs. */
  int64s(): BigInt64Array {
    const { view, offsets } = this
    const numbers = new BigInt64Array(offsets.length - 1)
    const halves = new DataView(numbers.buffer)
    for (let row = 0; row < numbers.length; row++) {
      const at = offsets[row]!
      const size = offsets[row + 1]! - at
      const low = size === 1 ? view.getInt8(at) : size === 2 ? view.getInt16(at, true) : view.getInt32(at, true)
      halves.setInt32(8 * row, low, true)
      halves.setInt32(8 * row + 4, size === 8 ? view.getInt32(at + 4, true) : low >> 31, true)
    }
    return numbers
  }

  values(type: ColumnType): Array<Value> {
    const { bytes, offsets } = this
    const read = rowCellReader(type)
    const values: Array<Value> = []
    for (let row = 0; row + 1 < offsets.length; row++)
      values.push(this.isNull(row) ? null : read(bytes, offsets[row]!, offsets[row + 1]!))
    return values
  }
}

/** Gathers a column's cells, which the caller appends to `out` in turn. */
export class CellPacker {
  readonly out: ByteWriter
  private readonly offsets: Int32Array
  private nulls: Uint8Array | undefined

  constructor(private readonly rows: number) {
    this.out = new ByteWriter(rows * 10)
    this.offsets = new Int32Array(rows + 1)
  }

  end(row: number, hasValue: boolean): void {
    if (!hasValue) {
      this.nulls ??= new Uint8Array(this.rows)
      this.nulls[row] = 1
    }
    this.offsets[row + 1] = this.out.length
  }

  finish(): PackedCells {
    return new PackedCells(this.out.view(), this.offsets, this.nulls)
  }
}

export function writeNullable(out: ByteWriter, value: Value, type: ColumnType): boolean {
  if (value !== null) writeRowCell(out, value, type)
  return value !== null
}

export interface PackedColumn {
  readonly id: number
  readonly cells: PackedCells
  /** Whether a NULL is listed in the row, rather than left out. */
  readonly storesNull: boolean
}

/** Gives a function that appends one row. The columns must come in the order of their ids. */
export function packedRowWriter(columns: ReadonlyArray<PackedColumn>): (out: ByteWriter, row: number) => void {
  if (columns.some(({ id, cells }) => id > 0xff || cells.nulls !== undefined))
    return (out, row) => writeAnyRow(out, columns, row)
  // Without NULLs, all small rows begin alike.
  const count = columns.length
  const head = viewOf(Uint8Array.of(ROW_FORMAT_2, 0, count, 0, 0, 0, ...columns.map(({ id }) => id)))
  const headSize = ROW_HEADER_SIZE + count
  const views = columns.map(({ cells }) => cells.view)
  const offsets = columns.map(({ cells }) => cells.offsets)
  return (out, row) => {
    let size = 0
    for (let i = 0; i < count; i++) size += offsets[i]![row + 1]! - offsets[i]![row]!
    if (size > 0xffff) return writeAnyRow(out, columns, row)
    const start = out.reserve(headSize + 2 * count + size)
    const { data } = out
    copyWords(head, 0, headSize, data, start)
    const cellsAt = start + headSize + 2 * count
    for (let i = 0, end = 0; i < count; i++) {
      const from = offsets[i]![row]!
      const to = offsets[i]![row + 1]!
      copyWords(views[i]!, from, to, data, cellsAt + end)
      end += to - from
      data.setUint16(start + headSize + 2 * i, end, true)
    }
  }
}

function writeAnyRow(out: ByteWriter, columns: ReadonlyArray<PackedColumn>, row: number): void {
  let present = 0
  let nulls = 0
  let size = 0
  let lastId = 0
  for (const { id, cells, storesNull } of columns) {
    if (!cells.isNull(row)) {
      present++
      size += cells.offsets[row + 1]! - cells.offsets[row]!
    } else if (storesNull) nulls++
    else continue
    lastId = id
  }
  const isLarge = lastId > 0xff || size > 0xffff
  const idSize = isLarge ? 4 : 1
  const endSize = isLarge ? 4 : 2
  const start = out.reserve(ROW_HEADER_SIZE + (present + nulls) * idSize + present * endSize + size)
  const { data } = out
  data.setUint8(start, ROW_FORMAT_2)
  data.setUint8(start + 1, isLarge ? ROW_IS_LARGE : 0)
  data.setUint16(start + 2, present, true)
  data.setUint16(start + 4, nulls, true)
  let idAt = start + ROW_HEADER_SIZE
  let nullIdAt = idAt + present * idSize
  let endAt = nullIdAt + nulls * idSize
  const cellsAt = endAt + present * endSize
  let end = 0
  for (const { id, cells, storesNull } of columns) {
    if (cells.isNull(row)) {
      if (!storesNull) continue
      if (isLarge) data.setUint32(nullIdAt, id, true)
      else data.setUint8(nullIdAt, id)
      nullIdAt += idSize
      continue
    }
    const from = cells.offsets[row]!
    const to = cells.offsets[row + 1]!
    copyWords(cells.view, from, to, data, cellsAt + end)
    end += to - from
    if (isLarge) {
      data.setUint32(idAt, id, true)
      data.setUint32(endAt, end, true)
    } else {
      data.setUint8(idAt, id)
      data.setUint16(endAt, end, true)
    }
    idAt += idSize
    endAt += endSize
  }
}
