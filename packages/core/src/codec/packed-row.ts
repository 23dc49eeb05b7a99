/** Rows of format 2, put together from packed columns. */
import { type ByteWriter, copyWords } from "./byte-writer.js"
import type { PackedCells } from "./packed-cells.js"
import { MOST_SMALL_BYTES, MOST_SMALL_ID, ROW_FORMAT_2, ROW_HEADER_SIZE, ROW_IS_LARGE } from "./row-layout.js"

export interface PackedColumn {
  readonly id: number
  readonly cells: PackedCells
  /** Whether a NULL is listed in the row, rather than left out. */
  readonly storesNull: boolean
}

/** Appends one of the columns' rows. They must come in the order of their ids. */
export function writePackedRow(out: ByteWriter, columns: ReadonlyArray<PackedColumn>, row: number): void {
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
  const isLarge = lastId > MOST_SMALL_ID || size > MOST_SMALL_BYTES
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
