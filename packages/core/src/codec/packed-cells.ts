/** Columns in the form that rows of format 2 hold them. A bulk write spends its time here, so no loop makes an object per cell. */
import type { ColumnType } from "../types/column-type.js"
import type { Value } from "../values/value.js"
import { ByteWriter } from "./byte-writer.js"
import { viewOf } from "./bytes.js"
import { rowCellReader, writeRowCell } from "./row-cell.js"

/** Appends a row's cell, or gives false for NULL. */
type CellWriter = (out: ByteWriter, row: number) => boolean

/** A column begins with this much room for each row, so that it seldom has to grow. */
const USUAL_CELL_BYTES = 10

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

  static of(rows: number, write: CellWriter, packer: CellPacker = new CellPacker()): PackedCells {
    packer.begin(rows)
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

/**
 * Gathers a column's cells, which the caller appends to `out` in turn. Each column overwrites the one before: V8 counts
 * new buffers towards the old generation, and would start a full collection for every few dozen batches.
 */
export class CellPacker {
  out: ByteWriter = new ByteWriter(0)
  private offsets = new Int32Array(0)
  private nulls: Uint8Array | undefined
  private rows = 0

  /** It may replace `out`. */
  begin(rows: number): void {
    if (this.offsets.length <= rows) this.offsets = new Int32Array(rows + 1)
    if (this.out.bytes.length < rows * USUAL_CELL_BYTES) this.out = new ByteWriter(rows * USUAL_CELL_BYTES)
    this.out.reset()
    this.nulls = undefined
    this.rows = rows
  }

  /** `end` is where the row's cell ends, for a caller that writes the bytes later. */
  end(row: number, hasValue: boolean, end: number = this.out.length): void {
    if (!hasValue) {
      this.nulls ??= new Uint8Array(this.rows)
      this.nulls[row] = 1
    }
    this.offsets[row + 1] = end
  }

  finish(): PackedCells {
    return new PackedCells(this.out.view(), this.offsets.subarray(0, this.rows + 1), this.nulls)
  }
}

export function writeNullable(out: ByteWriter, value: Value, type: ColumnType): boolean {
  if (value !== null) writeRowCell(out, value, type)
  return value !== null
}
