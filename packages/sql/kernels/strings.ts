import { copyRoughly } from "../../core/kernels/copy"
import { INPUT, OUTPUT } from "../src/arrow/parquet/kernel-layout"
import { checkOffsets, isNull, offsetOf } from "./slice"

/** Writes the slice's strings, each behind its size, and gives the size of them all. */
export function writeStrings(rows: i32, firstBit: i32): i32 {
  checkOffsets(rows)
  const base = INPUT - offsetOf(0)
  let to: u32 = OUTPUT
  for (let row = 0; row < rows; row++) {
    if (inline.always(isNull(firstBit, row))) continue
    const from = base + offsetOf(row)
    const size = offsetOf(row + 1) - offsetOf(row)
    store<u32>(to, size)
    to += 4
    // The next string overwrites what is copied too much.
    inline.always(copyRoughly(from, to, size))
    to += size
  }
  return to - OUTPUT
}
