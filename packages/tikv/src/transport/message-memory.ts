// A large reply or request is long on its way, so its memory outlives the young generation, and V8 starts a full
// collection for every few of them. Using the same memory again halves the CPU time of a scan.

/** Smaller messages die young. */
const LEAST_BYTES = 64 * 1024
const MOST_BYTES = 16 * 1024 * 1024
/** As many as the widest scan has in flight. */
const MOST_KEPT = 20
/** Pages differ a little in size, and each should fit where another was. */
const HEADROOM = 1.125
/** A write beside a scan must not use up the memory of its pages. */
const MOST_WASTE = 4
/** A process that has gone idle keeps none. */
const IDLE_MILLIS = 5000

const lent = new WeakSet<ArrayBufferLike>()
const free: Array<ArrayBufferLike> = []
let idleTimer: NodeJS.Timeout | undefined

function keep(memory: ArrayBufferLike): void {
  if (memory.byteLength > MOST_BYTES) return
  if (free.push(memory) > MOST_KEPT) free.shift()
  idleTimer = idleTimer?.refresh() ?? setTimeout(() => free.splice(0), IDLE_MILLIS).unref()
}

/** Memory for a message. It is not cleared. */
export function takeMemory(size: number): Buffer {
  if (size < LEAST_BYTES) return Buffer.allocUnsafe(size)
  const at = free.findLastIndex(({ byteLength }) => byteLength >= size && byteLength <= MOST_WASTE * size)
  const memory = at < 0 ? Buffer.allocUnsafeSlow(Math.ceil(size * HEADROOM)).buffer : free.splice(at, 1)[0]!
  lent.add(memory)
  return Buffer.from(memory, 0, size)
}

/**
 * The way to give back the memory that `bytes` lie in, if it came from here and nobody has asked before.
 * A later message then overwrites it.
 */
export function releaserOf({ buffer }: Uint8Array): (() => void) | undefined {
  let memory = lent.delete(buffer) ? buffer : undefined
  if (memory === undefined) return undefined
  return () => {
    if (memory !== undefined) keep(memory)
    memory = undefined
  }
}
