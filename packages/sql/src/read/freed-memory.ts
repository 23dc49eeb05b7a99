// V8 frees dead buffers many at once. glibc then returns their memory to the system, and the next chunks fault it in
// again. It keeps twice the size of the largest block that was ever freed (mallopt(3), on dynamic thresholds).

/** A larger one would set off full collections. */
const BLOCK_BYTES = 8 * 1024 * 1024

let isDone = false

/** Has the allocator keep some freed memory for later chunks. The block is never written, so it takes no room. */
export function keepFreedMemory(): void {
  if (!isDone) Buffer.allocUnsafeSlow(BLOCK_BYTES)
  isDone = true
}
