// The rows that the caller has copied in.
import { NO_NULLS, OFFSETS, VALIDITY } from "../src/arrow/parquet/kernel-layout"

export function isNull(firstBit: i32, row: i32): bool {
  const bit = firstBit + row
  return firstBit !== NO_NULLS && ((load<u8>(bit >> 3, VALIDITY) >> u8(bit & 7)) & 1) === 0
}

export function offsetOf(row: i32): u32 {
  return load<u32>(8 * row, OFFSETS)
}

/** Traps unless the offsets ascend. Others would lead outside the slice, and into the dictionaries. */
export function checkOffsets(rows: i32): void {
  for (let row = 0; row < rows; row++) if (offsetOf(row + 1) < offsetOf(row)) unreachable()
}
