// Node has no function that collects the young generation, so this borrows the one that V8 keeps for `--expose-gc`.
import { constants, type PerformanceEntry, PerformanceObserver } from "node:perf_hooks"
import { setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"

type Collector = (options: { readonly type: "minor" }) => void
type CollectionEntry = PerformanceEntry & { readonly detail: { readonly kind: number } }

const collectorOfNewContext = (): Collector | undefined => runInNewContext("globalThis.gc") as Collector | undefined

/** V8 gives its collector to the contexts that are made while the flag is set, which is just one. */
function borrowCollector(): Collector | undefined {
  // Setting a frozen flag ends the process, and clearing ours would also take away a collector of another name.
  if (process.execArgv.some((flag) => /freeze.flags|expose.gc.as/.test(flag))) return undefined
  try {
    const exposed = collectorOfNewContext()
    if (exposed !== undefined) return exposed
    setFlagsFromString("--expose-gc")
    try {
      return collectorOfNewContext()
    } finally {
      setFlagsFromString("--no-expose-gc")
    }
  } catch {
    // Other runtimes have these modules too, but not always V8.
    return undefined
  }
}

/** Gives the way to ask whether V8 is between full collections. That is unknown, and so false, until one of any kind ends. */
function watchCollections(): () => boolean {
  let isBetween = false
  const note = (entries: ReadonlyArray<PerformanceEntry>): void => {
    for (const entry of entries as ReadonlyArray<CollectionEntry>) {
      const { kind } = entry.detail
      if (kind !== constants.NODE_PERFORMANCE_GC_WEAKCB) isBetween = kind !== constants.NODE_PERFORMANCE_GC_INCREMENTAL
    }
  }
  const observer = new PerformanceObserver((list) => note(list.getEntries()))
  observer.observe({ type: "gc" })
  return () => {
    note(observer.takeRecords())
    return isBetween
  }
}

/**
 * Gives the way to collect the young generation, if there is one. It does nothing while a full collection runs in the
 * background: V8 would finish that first, in one pause that grows with the host's heap.
 */
export function startYoungCollector(): (() => void) | undefined {
  const collect = globalThis.gc ?? borrowCollector()
  if (collect === undefined) return undefined
  const isBetweenCollections = watchCollections()
  return () => {
    if (isBetweenCollections()) collect({ type: "minor" })
  }
}
