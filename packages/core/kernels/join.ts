// Joins encoded chunks, here called pieces, into the columns of one chunk. It checks them as `decodeChunk` does.
import {
  COLUMN_WORDS,
  COLUMNS,
  DAMAGED,
  DATA_END,
  DATA_START,
  INPUT,
  NULL_COUNT,
  OFFSETS_START,
  OUTPUT,
  PIECE_BOUNDS,
  PIECES,
  VALIDITY_START,
  WIDTH,
} from "../src/chunk/join-layout"
import { copyRoughly } from "./copy"

// The notes on a piece: where its current column starts, where the next does, where the piece ends, and its rows.
const COLUMN_AT = PIECES
const NEXT_AT = PIECES + 4
const END = PIECES + 8
const ROWS = PIECES + 12
const NOTE_BYTES = 16
/** A column starts with its counts of rows and of NULLs. */
const HEAD_BYTES = 8

/** Typed arrays need a start at a multiple of 8. */
function aligned(place: u32): u32 {
  return (place + 7) & ~7
}

/** Of a piece's column, which has none without a NULL. */
function validityBytes(column: u32): u32 {
  return load<u32>(column, 4) === 0 ? 0 : (load<u32>(column) + 7) >> 3
}

/** Moves each piece on to its next column, and gives the NULLs in those, or `DAMAGED`. */
function findColumn(notesEnd: u32, width: u32): i32 {
  let nulls: u32 = 0
  for (let note: u32 = 0; note < notesEnd; note += NOTE_BYTES) {
    const column = load<u32>(note, NEXT_AT)
    const rows = load<u32>(note, ROWS)
    const pieceEnd = load<u32>(note, END)
    if (column + HEAD_BYTES > pieceEnd || load<u32>(column) !== rows || load<u32>(column, 4) > rows) return DAMAGED
    const cells = column + HEAD_BYTES + validityBytes(column)
    let end = u64(cells) + (width === 0 ? 8 * (u64(rows) + 1) : u64(rows) * width)
    if (width === 0 && end <= pieceEnd) end += load<u32>(cells + 8 * rows)
    if (end > pieceEnd) return DAMAGED
    store<u32>(note, column, COLUMN_AT)
    store<u32>(note, u32(end), NEXT_AT)
    nulls += load<u32>(column, 4)
  }
  return nulls
}

function joinValidity(notesEnd: u32, validity: u32, size: u32): void {
  memory.fill(validity, 0xff, size)
  let firstRow: u32 = 0
  for (let note: u32 = 0; note < notesEnd; note += NOTE_BYTES) {
    const column = load<u32>(note, COLUMN_AT)
    const rows = load<u32>(note, ROWS)
    const bitsEnd: u32 = 8 * validityBytes(column)
    for (let row: u32 = 0; row < bitsEnd; row += 8) {
      const nulls = ~u32(load<u8>(column + (row >> 3), HEAD_BYTES)) & ((1 << min<u32>(8, rows - row)) - 1)
      const to = validity + ((firstRow + row) >> 3)
      store<u16>(to, load<u16>(to) & ~u16(nulls << (firstRow & 7)))
    }
    firstRow += rows
  }
}

/** Gives false unless each piece's offsets ascend from 0. */
function joinOffsets(notesEnd: u32, offsets: u32): bool {
  store<u64>(offsets, 0)
  let to = offsets
  let base: u32 = 0
  for (let note: u32 = 0; note < notesEnd; note += NOTE_BYTES) {
    const column = load<u32>(note, COLUMN_AT)
    const first = column + HEAD_BYTES + validityBytes(column)
    const last = first + 8 * load<u32>(note, ROWS)
    let previous = load<u32>(first)
    if (previous !== 0) return false
    for (let from = first; from < last; from += 8) {
      const offset = load<u32>(from, 8)
      if (offset < previous) return false
      to += 8
      store<u64>(to, base + offset)
      previous = offset
    }
    base += previous
  }
  return true
}

/** Gives where the cells end. */
function joinCells(notesEnd: u32, width: u32, data: u32): u32 {
  let to = data
  for (let note: u32 = 0; note < notesEnd; note += NOTE_BYTES) {
    const column = load<u32>(note, COLUMN_AT)
    const offsetBytes: u32 = width === 0 ? 8 * (load<u32>(note, ROWS) + 1) : 0
    const from = column + HEAD_BYTES + validityBytes(column) + offsetBytes
    const size = load<u32>(note, NEXT_AT) - from
    // What is copied too much is overwritten by what follows.
    inline.always(copyRoughly(from, to, size))
    to += size
  }
  return to
}

/** Writes the columns and their records, and gives their size, or `DAMAGED`. */
export function join(pieces: u32, columns: u32): i32 {
  const notesEnd: u32 = NOTE_BYTES * pieces
  let rows: u32 = 0
  for (let piece: u32 = 0; piece < pieces; piece++) {
    const note = NOTE_BYTES * piece
    const start = INPUT + load<u32>(8 * piece, PIECE_BOUNDS)
    store<u32>(note, start, NEXT_AT)
    store<u32>(note, load<u32>(start), ROWS)
    rows += load<u32>(start)
    store<u32>(note, INPUT + load<u32>(8 * piece + 4, PIECE_BOUNDS), END)
  }
  let end: u32 = OUTPUT
  for (let column: u32 = 0; column < columns; column++) {
    const record = COLUMNS + 4 * COLUMN_WORDS * column
    const width = load<u32>(record, 4 * WIDTH)
    const nulls = findColumn(notesEnd, width)
    if (nulls === DAMAGED) return DAMAGED
    const validity = end
    const validitySize: u32 = nulls === 0 ? 0 : (rows + 7) >> 3
    const offsets = aligned(validity + validitySize)
    const data = width === 0 ? offsets + 8 * (rows + 1) : offsets
    if (nulls > 0) joinValidity(notesEnd, validity, validitySize)
    if (width === 0 && !joinOffsets(notesEnd, offsets)) return DAMAGED
    end = joinCells(notesEnd, width, data)
    store<u32>(record, nulls, 4 * NULL_COUNT)
    store<u32>(record, validity - OUTPUT, 4 * VALIDITY_START)
    store<u32>(record, offsets - OUTPUT, 4 * OFFSETS_START)
    store<u32>(record, data - OUTPUT, 4 * DATA_START)
    store<u32>(record, end - OUTPUT, 4 * DATA_END)
  }
  for (let note: u32 = 0; note < notesEnd; note += NOTE_BYTES)
    if (load<u32>(note, NEXT_AT) !== load<u32>(note, END)) return DAMAGED
  return end - OUTPUT
}
