// Ranges of raw keys.
import { compareBytes, EMPTY_BYTES, toHex } from "#core/codec/bytes"

/** The keys from `start` up to but not including `end`. An empty `end` has no bound. */
export interface KeyRange {
  readonly start: Uint8Array
  readonly end: Uint8Array
}

/** Whether `key` lies before the end of a range. */
export const isBefore = (key: Uint8Array, end: Uint8Array): boolean => end.length === 0 || compareBytes(key, end) < 0

export const contains = (range: KeyRange, key: Uint8Array): boolean =>
  compareBytes(range.start, key) <= 0 && isBefore(key, range.end)

/** The keys in both ranges, if there are any. */
export function intersect(a: KeyRange, b: KeyRange): KeyRange | undefined {
  const start = compareBytes(a.start, b.start) >= 0 ? a.start : b.start
  const end = a.end.length > 0 && isBefore(a.end, b.end) ? a.end : b.end
  return isBefore(start, end) ? { start, end } : undefined
}

/** An array, or something that stands in for one. */
export interface Indexed<Item> {
  readonly length: number
  at(index: number): Item | undefined
}

/** How many of the leading items pass a test that holds for some prefix of the list and for nothing after it. */
export function countLeading<A>(items: Indexed<A>, passes: (item: A) => boolean, from = 0): number {
  let low = from
  let high = items.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (passes(items.at(middle)!)) low = middle + 1
    else high = middle
  }
  return low
}

/** The parts of ascending, disjoint ranges that lie within `bounds`. */
export function clipRanges(ranges: ReadonlyArray<KeyRange>, bounds: KeyRange): Array<KeyRange> {
  const first = countLeading(ranges, (range) => !isBefore(bounds.start, range.end))
  const last = countLeading(ranges, (range) => isBefore(range.start, bounds.end), first)
  const clip = (index: number) => intersect(ranges[index]!, bounds) ?? []
  if (first === last) return []
  const head: Array<KeyRange> = []
  return last - first === 1
    ? head.concat(clip(first))
    : head.concat(clip(first), ranges.slice(first + 1, last - 1), clip(last - 1))
}

/** What is left of ascending, disjoint ranges without the keys in `covered`: where to resume after a page. */
export function subtractRange(ranges: ReadonlyArray<KeyRange>, covered: KeyRange): Array<KeyRange> {
  const below = covered.start.length === 0 ? [] : clipRanges(ranges, { start: EMPTY_BYTES, end: covered.start })
  const above = covered.end.length === 0 ? [] : clipRanges(ranges, { start: covered.end, end: EMPTY_BYTES })
  return below.concat(above)
}

/** The smallest range that holds all of some ascending ranges. */
export const spanOf = (ranges: ReadonlyArray<KeyRange>): KeyRange => ({
  start: ranges[0]!.start,
  end: ranges.at(-1)!.end,
})

const SHOWN_BYTES = 48

/** A key in hex, cut short for a message. */
export const showKey = (key: Uint8Array): string =>
  toHex(key.subarray(0, SHOWN_BYTES)) + (key.length > SHOWN_BYTES ? "…" : "")
