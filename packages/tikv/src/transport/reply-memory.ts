// A large reply takes long to arrive, so its memory outlives the young generation, and V8 starts a full collection for
// every few of them. Using the same memory again halves the CPU time of a scan.

/** Smaller replies die young. */
const LEAST_BYTES = 64 * 1024
/** As many as the widest scan has in flight. */
const MOST_KEPT = 20
/** Pages differ a little in size, and each should fit where another was. */
const HEADROOM = 1.125

const lent = new WeakSet<ArrayBufferLike>()
/** Held weakly, so that an idle client keeps none. */
let free: Array<WeakRef<ArrayBufferLike>> = []

/** Memory for a reply. It is not cleared. */
export function takeReplyMemory(size: number): Buffer {
  if (size < LEAST_BYTES) return Buffer.allocUnsafe(size)
  const at = free.findLastIndex((held) => {
    const room = held.deref()?.byteLength ?? 0
    return room >= size && room <= 4 * size
  })
  const memory = at < 0 ? Buffer.allocUnsafeSlow(Math.ceil(size * HEADROOM)).buffer : free.splice(at, 1)[0]!.deref()!
  lent.add(memory)
  return Buffer.from(memory, 0, size)
}

/**
 * The way to give back the memory that `bytes` lie in, if it came from here and nobody has asked before.
 * A later reply then overwrites it.
 */
export function releaserOf({ buffer }: Uint8Array): (() => void) | undefined {
  let memory = lent.delete(buffer) ? buffer : undefined
  if (memory === undefined) return undefined
  return () => {
    if (memory !== undefined) free = [...free.slice(1 - MOST_KEPT), new WeakRef(memory)]
    memory = undefined
  }
}
