// A bulk scan leaves many dead buffers and few dead objects. From Node 24 on, the buffers set off a full collection
// before the objects set off one of the young generation, which would free them for a fraction of the cost.

/** The sockets' buffers and the chunks each take this much, which together stays well below V8's limit of 64 MiB. */
const BYTES_PER_COLLECTION = 8 * 1024 * 1024

let uncollected = 0

/**
 * Counts received bytes, and has the young generation collected after every few MiB. That needs Node's `--expose-gc`,
 * which is left to the user: a library must not change V8's flags under its host.
 */
export function collectYoungAfter(bytes: number): void {
  uncollected += bytes
  if (uncollected < BYTES_PER_COLLECTION) return
  uncollected = 0
  globalThis.gc?.({ type: "minor" })
}
