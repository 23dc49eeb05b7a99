// Makes the entries of a batch's rows from its keys and its packed columns. The rows are as `writePackedRow` makes them.
import { MOST_SMALL_BYTES, ROW_FORMAT_2, ROW_HEADER_SIZE } from "#core/codec/row-layout"
import { copyRoughly } from "../../core/kernels/copy"
import {
  CELLS,
  COLUMN_WORDS,
  COLUMNS,
  DECLINED,
  ID,
  KEYS,
  KEYS_ASCEND,
  LAST_START,
  NULLS,
  OFFSETS,
  OUTPUT,
  STORES_NULL,
} from "../src/write/rows/record-layout"
import { HEADER, KEY_SIZE, KIND, SEQUENCE_HIGH, SEQUENCE_LOW, TABLE, VALUE_SIZE } from "../src/write/sort/entry-layout"

const COLUMN_BYTES = 4 * COLUMN_WORDS

function cellStart(column: u32, row: u32): u32 {
  return load<u32>(column, 4 * CELLS) + load<u32>(load<u32>(column, 4 * OFFSETS) + 4 * row)
}

function isNull(column: u32, row: u32): bool {
  const nulls = load<u32>(column, 4 * NULLS)
  return nulls !== 0 && load<u8>(nulls + row) !== 0
}

/** Appends the cell at `to`, and gives its size. What is copied too much is overwritten by what follows. */
function copyCell(column: u32, row: u32, to: u32): u32 {
  const from = inline.always(cellStart(column, row))
  const size = inline.always(cellStart(column, row + 1)) - from
  inline.always(copyRoughly(from, to, size))
  return size
}

/** Gives the row's size, or `DECLINED`. */
function writeRow(columns: u32, hasNulls: bool, row: u32, start: u32): i32 {
  const columnsEnd: u32 = COLUMNS + COLUMN_BYTES * columns
  let present = columns
  let listed: u32 = 0
  for (let column: u32 = COLUMNS; hasNulls && column < columnsEnd; column += COLUMN_BYTES) {
    if (!inline.always(isNull(column, row))) continue
    present--
    listed += load<u32>(column, 4 * STORES_NULL)
  }
  store<u16>(start, ROW_FORMAT_2)
  store<u16>(start, present, 2)
  store<u16>(start, listed, 4)
  let idAt = start + ROW_HEADER_SIZE
  let nullIdAt = idAt + present
  let endAt = nullIdAt + listed
  const cellsAt = endAt + 2 * present
  let end: u32 = 0
  for (let column: u32 = COLUMNS; column < columnsEnd; column += COLUMN_BYTES) {
    const id = load<u32>(column, 4 * ID)
    if (present < columns && inline.always(isNull(column, row))) {
      if (load<u32>(column, 4 * STORES_NULL) !== 0) store<u8>(nullIdAt++, id)
      continue
    }
    end += inline.always(copyCell(column, row, cellsAt + end))
    store<u8>(idAt++, id)
    store<u16>(endAt, end)
    endAt += 2
  }
  return end > u32(MOST_SMALL_BYTES) ? DECLINED : cellsAt + end - start
}

/** Whether the row's key is greater than that of the row before it. */
function keyAscends(row: u32): bool {
  const previous = inline.always(cellStart(KEYS, row - 1))
  const key = inline.always(cellStart(KEYS, row))
  const previousSize = key - previous
  const size = inline.always(cellStart(KEYS, row + 1)) - key
  const shared = min(previousSize, size)
  for (let at: u32 = 0; at < shared; at += 8) {
    const difference = load<u64>(previous + at) ^ load<u64>(key + at)
    if (difference === 0) continue
    const first = at + (u32(ctz(difference)) >> 3)
    if (first < shared) return load<u8>(key + first) > load<u8>(previous + first)
  }
  return size > previousSize
}

/** Gives the size of the entries, or `DECLINED`. The caller has made sure that they fit. */
export function writeRecords(rows: u32, columns: u32, kind: u32, table: u32, firstSequence: f64): i32 {
  let hasNulls = false
  for (let at: u32 = 0; at < columns; at++) if (load<u32>(COLUMNS + COLUMN_BYTES * at, 4 * NULLS) !== 0) hasNulls = true
  let ascend = true
  let entry: u32 = OUTPUT
  let sequence = u64(firstSequence)
  for (let row: u32 = 0; row < rows; row++, sequence++) {
    if (ascend && row > 0) ascend = inline.always(keyAscends(row))
    const keySize = inline.always(copyCell(KEYS, row, entry + HEADER))
    const valueSize = inline.always(writeRow(columns, hasNulls, row, entry + HEADER + keySize))
    if (valueSize === DECLINED) return DECLINED
    store<u32>(entry, valueSize, VALUE_SIZE)
    store<u16>(entry, keySize, KEY_SIZE)
    store<u16>(entry, table, TABLE)
    store<u16>(entry, kind, KIND)
    store<u16>(entry, u32(sequence >> 32), SEQUENCE_HIGH)
    store<u32>(entry, u32(sequence), SEQUENCE_LOW)
    store<u32>(LAST_START, entry - OUTPUT)
    entry += HEADER + keySize + valueSize
  }
  store<u32>(KEYS_ASCEND, ascend)
  return entry - OUTPUT
}
