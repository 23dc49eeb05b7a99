// A bulk scan leaves many dead buffers and few dead objects. From Node 24 on, the buffers set off a full collection
// before the objects set off one of the young generation, which would free them for a fraction of the cost.
import { startYoungCollector } from "./young-collector.js"

/** Two pages. The sockets' buffers and the chunks each take this much, which together stays well below V8's limit of 64 MiB. */
const BYTES_PER_COLLECTION = 6 * 1024 * 1024
const IS_NEEDED = Number.parseInt(process.versions.node, 10) >= 24

let uncollected = 0
let started: { readonly collect: (() => void) | undefined } | undefined

/** Counts received bytes, and has the young generation collected after every few MiB. */
export function collectYoungAfter(bytes: number): void {
  uncollected += bytes
  if (uncollected < BYTES_PER_COLLECTION) return
  uncollected = 0
  // A host that exposes the collector gets this under any Node.
  started ??= { collect: IS_NEEDED || globalThis.gc !== undefined ? startYoungCollector() : undefined }
  started.collect?.()
}
