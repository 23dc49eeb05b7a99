import { compareBytes } from "#core/codec/bytes"
import type { Value } from "#core/values/value"

/** A place among the values of one key column: just before or just after the value whose key datum is `key`. */
export interface Edge {
  readonly key: Uint8Array
  readonly after: boolean
  /** Absent where the edge is no value, as at the end of a LIKE prefix. */
  readonly value?: Value
}

export interface Interval {
  readonly low: Edge
  readonly high: Edge
}

/** Ascending, disjoint and none of them empty. */
export type Intervals = ReadonlyArray<Interval>

// A key datum starts with a flag: 0 for NULL, 1 to 9 for values, and 250 for the place after them all.
const NULL_KEY = Uint8Array.of(0)
export const FIRST_VALUE: Edge = { key: Uint8Array.of(1), after: false }
export const LAST_VALUE: Edge = { key: Uint8Array.of(250), after: true }

export const pointAt = (key: Uint8Array, value?: Value): Interval =>
  value === undefined
    ? { low: { key, after: false }, high: { key, after: true } }
    : { low: { key, after: false, value }, high: { key, after: true, value } }

export const NULL_POINT: Interval = pointAt(NULL_KEY, null)
export const NOT_NULL: Interval = { low: FIRST_VALUE, high: LAST_VALUE }
export const EVERYTHING: Interval = { low: NULL_POINT.low, high: LAST_VALUE }

const compareEdges = (a: Edge, b: Edge): number =>
  (a.key === b.key ? 0 : compareBytes(a.key, b.key)) || Number(a.after) - Number(b.after)

export const isPoint = ({ low, high }: Interval): boolean =>
  low.key === high.key || compareBytes(low.key, high.key) === 0

export const includesNull = (interval: Interval): boolean => interval.low.key[0] === 0 && !interval.low.after

export const between = (low: Edge, high: Edge): Intervals => (compareEdges(low, high) < 0 ? [{ low, high }] : [])

export function unionOf(intervals: ReadonlyArray<Interval>): Intervals {
  const merged: Array<Interval> = []
  for (const next of intervals.toSorted((a, b) => compareEdges(a.low, b.low))) {
    const last = merged.at(-1)
    if (last === undefined || compareEdges(last.high, next.low) < 0) merged.push(next)
    else if (compareEdges(last.high, next.high) < 0) merged[merged.length - 1] = { low: last.low, high: next.high }
  }
  return merged
}

export function intersect(left: Intervals, right: Intervals): Intervals {
  const shared: Array<Interval> = []
  for (let l = 0, r = 0; l < left.length && r < right.length; ) {
    const a = left[l]!
    const b = right[r]!
    const low = compareEdges(a.low, b.low) > 0 ? a.low : b.low
    const high = compareEdges(a.high, b.high) < 0 ? left[l++]!.high : right[r++]!.high
    if (compareEdges(low, high) < 0) shared.push({ low, high })
  }
  return shared
}

/** The values that are neither NULL nor in `intervals`. */
export function otherValues(intervals: Intervals): Intervals {
  const gaps: Array<Interval> = []
  let from = FIRST_VALUE
  for (const { low, high } of intersect(intervals, [NOT_NULL])) {
    gaps.push(...between(from, low))
    from = high
  }
  return gaps.concat(between(from, LAST_VALUE))
}
