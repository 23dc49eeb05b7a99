// A region's pages come one after another, so a scan would end with its largest region alone, on one core of one store.
import { BigInt as BigInts } from "effect"
import { bytesToUnsigned, EMPTY_BYTES, unsignedToBytes } from "#core/codec/bytes"
import { clipRanges, type KeyRange, spanOf } from "../keys.js"

/** The last region of a table ends far beyond its rows, so half of its keys is not half of its work. */
const MOST_PAGES_KEPT = 8n
/** Fewer are read sooner than shared. */
const LEAST_PAGES_SHARED = 3n
/** Keys that differ only beyond this are not shared. */
const MOST_KEY_BYTES = 64

/**
 * Cuts the ranges that an ascending scan has left into two parts, if they look like several pages. The guess is that
 * keys go on as densely as in the last page; a wrong one costs a request that finds nothing.
 */
export function shareRanges(
  left: ReadonlyArray<KeyRange>,
  lastPage: KeyRange,
): { readonly kept: ReadonlyArray<KeyRange>; readonly given: ReadonlyArray<KeyRange> } | undefined {
  const size = Math.min(MOST_KEY_BYTES, lastPage.end.length)
  const positionOf = (key: Uint8Array): bigint => bytesToUnsigned(Buffer.concat([key], size))
  const { start, end } = spanOf(left)
  const page = positionOf(lastPage.end) - positionOf(lastPage.start)
  const rest = positionOf(end) - positionOf(start)
  if (page === 0n || rest < LEAST_PAGES_SHARED * page) return undefined
  const ahead = BigInts.min(rest / 2n, MOST_PAGES_KEPT * page)
  const cut = unsignedToBytes(positionOf(start) + ahead, size)
  const kept = clipRanges(left, { start: EMPTY_BYTES, end: cut })
  const given = clipRanges(left, { start: cut, end: EMPTY_BYTES })
  return kept.length > 0 && given.length > 0 ? { kept, given } : undefined
}
