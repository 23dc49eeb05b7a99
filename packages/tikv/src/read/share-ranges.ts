// A region's pages come one after another, so a scan would end with its largest region alone, on one core of one store.
import { bytesToUnsigned, EMPTY_BYTES, unsignedToBytes } from "#core/codec/bytes"
import { clipRanges, type KeyRange, spanOf } from "../keys.js"

/** The last region of a table ends far beyond its rows, so one guess must not be followed for ever. */
const MOST_PARTS = 32n
/** A part is a little smaller than a page, or every other one would need a second request for its last few rows. */
const SIXTEENTHS_PER_PART = 15n
/** Keys that differ only beyond this are not shared. */
const MOST_KEY_BYTES = 64

/**
 * Cuts the ranges that an ascending scan has left into parts of about a page, one at a time. The guess is that keys go on
 * as densely as in the last page. Once `isSparser` says otherwise, the next part is all the rest.
 */
export function* shareRanges(
  left: ReadonlyArray<KeyRange>,
  lastPage: KeyRange,
  isSparser: () => boolean,
): Generator<ReadonlyArray<KeyRange>, undefined> {
  const size = Math.min(MOST_KEY_BYTES, lastPage.end.length)
  const positionOf = (key: Uint8Array): bigint => bytesToUnsigned(Buffer.concat([key], size))
  const { start, end } = spanOf(left)
  const [first, last] = [positionOf(start), positionOf(end)]
  const step = ((positionOf(lastPage.end) - positionOf(lastPage.start)) * SIXTEENTHS_PER_PART) / 16n
  let from: Uint8Array = EMPTY_BYTES
  for (let part = 1n; part < MOST_PARTS && step > 0n && first + part * step < last && !isSparser(); part++) {
    const cut = unsignedToBytes(first + part * step, size)
    const ranges = clipRanges(left, { start: from, end: cut })
    from = cut
    if (ranges.length > 0) yield ranges
  }
  yield clipRanges(left, { start: from, end: EMPTY_BYTES })
}
