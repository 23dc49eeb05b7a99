import { compareBytes } from "#core/codec/bytes"
import { countLeading, type KeyRange } from "#tikv/keys"

/** Ascending, disjoint and each with an end. */
export type ByteRanges = ReadonlyArray<KeyRange>

const greater = (a: Uint8Array, b: Uint8Array): Uint8Array => (compareBytes(a, b) > 0 ? a : b)

/** Ranges that only touch stay apart, so that a single key stays a point. */
export function uniteRanges(ranges: ReadonlyArray<KeyRange>): ByteRanges {
  const merged: Array<KeyRange> = []
  for (const next of ranges.toSorted((a, b) => compareBytes(a.start, b.start))) {
    const last = merged.at(-1)
    if (last === undefined || compareBytes(last.end, next.start) <= 0) merged.push(next)
    else merged[merged.length - 1] = { start: last.start, end: greater(last.end, next.end) }
  }
  return merged
}

export function intersectRanges(left: ByteRanges, right: ByteRanges): ByteRanges {
  const shared: Array<KeyRange> = []
  for (let l = 0, r = 0; l < left.length && r < right.length; ) {
    const start = greater(left[l]!.start, right[r]!.start)
    const end = compareBytes(left[l]!.end, right[r]!.end) < 0 ? left[l++]!.end : right[r++]!.end
    if (compareBytes(start, end) < 0) shared.push({ start, end })
  }
  return shared
}

export function rangesContain(ranges: ByteRanges, key: Uint8Array): boolean {
  const range = ranges[countLeading(ranges, ({ end }) => compareBytes(end, key) <= 0)]
  return range !== undefined && compareBytes(range.start, key) <= 0
}
