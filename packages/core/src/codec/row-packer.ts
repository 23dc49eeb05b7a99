/** Rows of format 2, put together from packed columns. */
import { ByteWriter, copyEight, copyWords } from "./byte-writer.js"
import type { PackedCells } from "./packed-cells.js"
import { ROW_FORMAT_2, ROW_HEADER_SIZE, ROW_IS_LARGE } from "./row.js"

export interface PackedColumn {
  readonly id: number
  readonly cells: PackedCells
  /** Whether a NULL is listed in the row, rather than left out. */
  readonly storesNull: boolean
}

/** The size of a row that `writeAnyRow` must write. Any larger one means the same. */
const IRREGULAR = 0x10000
const WORD = 8
/** A longer cell is not copied word by word. */
const SHORT_CELL = 128

/**
 * Writes the rows of one batch after another. Most rows are small and have no NULL, and those all begin alike. Their
 * cells are read from one piece of memory, in whole words, which spares a check of each cell's place and size.
 */
export class RowPacker {
  private columns: ReadonlyArray<PackedColumn> = []
  private headSize = 0
  /** The head of a regular row, and then all columns. */
  private readonly memory = new ByteWriter()
  /** Where each cell starts in `memory`, row by row. It ends where that of the next row starts. */
  private starts = new Int32Array(0)
  /** Of each row's cells. */
  private sizes = new Int32Array(0)

  /** Begins a batch. The columns must come in the order of their ids. */
  load(columns: ReadonlyArray<PackedColumn>, rows: number): void {
    const { memory } = this
    const count = columns.length
    this.columns = columns
    if (this.sizes.length < rows) this.sizes = new Int32Array(rows)
    const areSmall = columns.every(({ id }) => id <= 0xff)
    this.sizes.fill(areSmall ? 0 : IRREGULAR, 0, rows)
    if (!areSmall) return
    if (this.starts.length < count * (rows + 1)) this.starts = new Int32Array(count * (rows + 1))
    memory.reset()
    memory.raw(Uint8Array.of(ROW_FORMAT_2, 0, count & 0xff, count >> 8, 0, 0, ...columns.map(({ id }) => id)))
    this.headSize = memory.length
    for (const [position, { cells }] of columns.entries()) this.loadColumn(position, cells, rows)
    memory.zeros(WORD)
  }

  private loadColumn(position: number, { bytes, offsets, nulls }: PackedCells, rows: number): void {
    const { memory, starts, sizes } = this
    const count = this.columns.length
    const base = memory.length
    memory.raw(bytes)
    let start = offsets[0]!
    starts[position] = base + start
    for (let row = 0, at = position + count; row < rows; row++, at += count) {
      const end = offsets[row + 1]!
      starts[at] = base + end
      sizes[row] = Math.min(IRREGULAR, sizes[row]! + end - start)
      start = end
    }
    if (nulls !== undefined) for (let row = 0; row < rows; row++) if (nulls[row] === 1) sizes[row] = IRREGULAR
  }

  /** Appends a row of the batch. */
  readonly write = (out: ByteWriter, row: number): void => {
    const size = this.sizes[row]!
    if (size === IRREGULAR) writeAnyRow(out, this.columns, row)
    else this.writeRegular(out, row, size)
  }

  private writeRegular(out: ByteWriter, row: number, size: number): void {
    const { headSize, starts } = this
    const count = this.columns.length
    // A cell's last word reaches beyond it. The next cell overwrites that, and behind the last it is cut off.
    const start = out.reserve(headSize + 2 * count + size + WORD)
    const from = this.memory.data
    const { data } = out
    for (let at = 0; at < headSize; at += WORD) copyEight(from, at, data, start + at)
    const cellsAt = start + headSize + 2 * count
    let end = 0
    for (let i = 0; i < count; i++) {
      const source = starts[row * count + i]!
      const length = starts[row * count + i + count]! - source
      if (length > SHORT_CELL) copyWords(from, source, source + length, data, cellsAt + end)
      else for (let at = 0; at < length; at += WORD) copyEight(from, source + at, data, cellsAt + end + at)
      end += length
      data.setUint16(start + headSize + 2 * i, end, true)
    }
    out.length = cellsAt + end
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
