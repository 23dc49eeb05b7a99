// A region's pages come one after another, so a scan would end with its largest region alone, on one core of one store.
import { BigInt as BigInts } from "effect"
import { bytesToUnsigned, EMPTY_BYTES, unsignedToBytes } from "#core/codec/bytes"
import { clipRanges, type KeyRange, spanOf } from "../keys.js"

/** The last region of a table ends far beyond its rows, so a share of its keys is not the same share of its work. */
const MOST_PAGES_PER_PART = 8n
/** A part has at least half a page. A request costs little beside a page, but a scan ends only with its last. */
const MOST_PARTS_PER_PAGE = 2n
/** Keys that differ only beyond this are not shared. */
const MOST_KEY_BYTES = 64

/**
 * Cuts the ranges that an ascending scan has left into up to `most` parts, as far as they look like enough work. The
 * guess is that keys go on as densely as in the last page; a wrong one costs requests that find nothing.
 */
export function shareRanges(
  left: ReadonlyArray<KeyRange>,
  lastPage: KeyRange,
  most: number,
): Array<ReadonlyArray<KeyRange>> {
  const size = Math.min(MOST_KEY_BYTES, lastPage.end.length)
  const positionOf = (key: Uint8Array): bigint => bytesToUnsigned(Buffer.concat([key], size))
  const { start, end } = spanOf(left)
  const page = positionOf(lastPage.end) - positionOf(lastPage.start)
  const rest = positionOf(end) - positionOf(start)
  const parts = page === 0n ? 1n : BigInts.min(BigInt(most), (MOST_PARTS_PER_PAGE * rest) / page)
  if (parts < 2n) return [left]
  const step = BigInts.min(rest / parts, MOST_PAGES_PER_PART * page)
  const cuts = Array.from({ length: Number(parts) - 1 }, (_, at) =>
    unsignedToBytes(positionOf(start) + BigInt(at + 1) * step, size),
  )
  return [EMPTY_BYTES, ...cuts]
    .map((from, at) => clipRanges(left, { start: from, end: cuts[at] ?? EMPTY_BYTES }))
    .filter((ranges) => ranges.length > 0)
}
