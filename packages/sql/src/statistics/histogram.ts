import { compareBytes, equalBytes, prefixNext } from "#core/codec/bytes"
import { countLeading, type KeyRange } from "#tikv/keys"

export interface Bucket {
  /** The least and greatest value in it, as key datums. */
  readonly lower: Uint8Array
  readonly upper: Uint8Array
  readonly rows: number
  /** The rows that hold `upper`. */
  readonly repeats: number
}

export interface Frequent {
  readonly key: Uint8Array
  readonly rows: number
}

/** Ascending items, with the sum of the rows before each and one more sum for them all. */
interface Running<A> {
  readonly items: ReadonlyArray<A>
  readonly before: ReadonlyArray<number>
}

/** How the values of a column or an index are spread. The frequent values are not in the buckets. */
export interface Histogram {
  readonly buckets: Running<Bucket>
  readonly frequent: Running<Frequent>
  readonly distinct: number
  readonly nulls: number
}

function running<A extends { readonly rows: number }>(
  items: ReadonlyArray<A>,
  keyOf: (item: A) => Uint8Array,
): Running<A> {
  const sorted = items.toSorted((a, b) => compareBytes(keyOf(a), keyOf(b)))
  const before = [0]
  for (const { rows } of sorted) before.push(before.at(-1)! + rows)
  return { items: sorted, before }
}

export const makeHistogram = (
  buckets: ReadonlyArray<Bucket>,
  frequent: ReadonlyArray<Frequent>,
  distinct: number,
  nulls: number,
): Histogram => ({
  buckets: running(buckets, ({ upper }) => upper),
  frequent: running(frequent, ({ key }) => key),
  distinct,
  nulls,
})

export const rowsOf = ({ buckets, frequent, nulls }: Histogram): number =>
  buckets.before.at(-1)! + frequent.before.at(-1)! + nulls

/** Where a key lies between two others, from 0 to 1, by the bytes after those that they share. */
function fractionBetween(lower: Uint8Array, upper: Uint8Array, key: Uint8Array): number {
  let shared = 0
  while (shared < lower.length && lower[shared] === upper[shared]) shared++
  const asNumber = (bytes: Uint8Array) => [0, 1, 2, 3, 4, 5].reduce((sum, i) => sum * 256 + (bytes[shared + i] ?? 0), 0)
  const width = asNumber(upper) - asNumber(lower)
  return width <= 0 ? 0.5 : Math.min(1, Math.max(0, (asNumber(key) - asNumber(lower)) / width))
}

function rowsBefore({ buckets, frequent, nulls }: Histogram, key: Uint8Array): number {
  const position = countLeading(buckets.items, ({ upper }) => compareBytes(upper, key) < 0)
  const bucket = buckets.items[position]
  const inBucket =
    bucket === undefined || compareBytes(key, bucket.lower) <= 0
      ? 0
      : (bucket.rows - bucket.repeats) * fractionBetween(bucket.lower, bucket.upper, key)
  const inFrequent = frequent.before[countLeading(frequent.items, (value) => compareBytes(value.key, key) < 0)]!
  return (key[0]! > 0 ? nulls : 0) + inFrequent + buckets.before[position]! + inBucket
}

/** The share of rows whose keys lie in the ranges. */
export function shareOfRanges(histogram: Histogram, ranges: ReadonlyArray<KeyRange>): number {
  const { buckets, frequent, distinct } = histogram
  const perRareValue = buckets.before.at(-1)! / Math.max(1, distinct - frequent.items.length)
  let rows = 0
  for (const { start, end } of ranges) {
    const between = rowsBefore(histogram, end) - rowsBefore(histogram, start)
    // Between the bounds of a bucket a single value takes up next to no width.
    const isValue = start[0] !== 0 && equalBytes(end, prefixNext(start))
    rows += isValue ? Math.max(between, perRareValue) : between
  }
  return Math.min(1, rows / rowsOf(histogram))
}
