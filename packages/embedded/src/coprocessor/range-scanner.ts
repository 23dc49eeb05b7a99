import { PlanError } from "../errors.js"
import { covers, type Key, type Span, showKey, successor } from "../storage/key.js"
import type { Lock, Mvcc } from "../storage/mvcc.js"
import { type ReadView, scan } from "../storage/reader.js"

/** Thrown when a scan runs into a lock. The reply then holds the lock and no rows. */
export class LockMet {
  constructor(readonly lock: Lock) {}
}

export interface Pair {
  readonly key: Key
  readonly value: Uint8Array
}

const show = ({ start, end }: Span): string => `[${showKey(start)}, ${showKey(end)})`

const isTableKey = (key: Key): boolean => key.length >= 9 && key.startsWith("t")

export function checkRange(range: Span): void {
  if (isTableKey(range.start) && isTableKey(range.end) && range.start < range.end) return
  throw new PlanError({ message: `invalid range ${show(range)}: both ends must be table keys, and ascending` })
}

/** Whether the end is the start plus one, with carry. */
function isPoint({ start, end }: Span): boolean {
  if (start.length !== end.length) return false
  let at = start.length - 1
  while (start.charCodeAt(at) === 0xff && end.charCodeAt(at) === 0) at--
  return end.charCodeAt(at) === start.charCodeAt(at) + 1 && start.slice(0, at) === end.slice(0, at)
}

export interface ScanScope {
  readonly mvcc: Mvcc
  readonly view: ReadView
  readonly region: Span
  readonly ranges: ReadonlyArray<Span>
}

export interface ScanManner {
  readonly descending: boolean
  /** Reads a range that looks like one key as a get of that key, and so misses all keys that only start with it. */
  readonly pointGets: boolean
}

/** Goes through the ranges as they were given: it neither sorts, merges nor clips them. */
export class RangeScanner {
  keysRead = 0
  private readonly ranges: ReadonlyArray<Span>
  private nextRange = 0
  private current: ReturnType<typeof scan> | undefined
  private lastKey: Key | undefined

  constructor(
    private readonly scope: ScanScope,
    private readonly manner: ScanManner,
  ) {
    this.ranges = manner.descending ? scope.ranges.toReversed() : scope.ranges
  }

  next(): Pair | undefined {
    while (true) {
      const found = this.current?.()
      if (found?.lock !== undefined) throw new LockMet(found.lock)
      if (found !== undefined) {
        this.keysRead++
        this.lastKey = found.key
        return found
      }
      const range = this.ranges[this.nextRange++]
      if (range === undefined) return undefined
      this.current = this.open(range)
    }
  }

  /** From where the scan began to just past the last key that it read. */
  get scanned(): Span {
    const { start, end } = this.ranges[0]!
    if (this.manner.descending) return { start: this.lastKey ?? end, end }
    return { start, end: this.lastKey === undefined ? start : successor(this.lastKey) }
  }

  private open(range: Span): ReturnType<typeof scan> {
    const { mvcc, view, region } = this.scope
    const span = this.manner.pointGets && isPoint(range) ? { start: range.start, end: successor(range.start) } : range
    if (!covers(region, span)) {
      throw new PlanError({ message: `the range ${show(range)} exceeds the bound of its region, ${show(region)}` })
    }
    return scan(mvcc, span, view, this.manner.descending)
  }
}
