import { INPUT, OUTPUT } from "../src/arrow/parquet/kernel-layout"

/** Writes the least and the greatest of the integers in `size` bytes, each in 64 bits. */
function writeBounds<Integer>(size: i32): void {
  let least = load<Integer>(INPUT)
  let most = least
  for (let at = 0; at < size; at += sizeof<Integer>()) {
    const value = load<Integer>(at, INPUT)
    least = min(least, value)
    most = max(most, value)
  }
  store<i64>(OUTPUT, i64(least))
  store<i64>(OUTPUT + 8, i64(most))
}

export function findBounds(size: i32, width: i32, isSigned: bool): void {
  if (width === 4 && isSigned) writeBounds<i32>(size)
  else if (width === 4) writeBounds<u32>(size)
  else if (isSigned) writeBounds<i64>(size)
  else writeBounds<u64>(size)
}
