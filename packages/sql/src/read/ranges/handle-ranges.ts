import { keyAfter, prefixNext } from "#core/codec/bytes"
import type { KeyRange } from "#tikv/keys"
import type { ByteRanges } from "./byte-ranges.js"
import type { Edge, Intervals } from "./intervals.js"

const SIGN = 1n << 63n

/** What follows the record prefix in the key of an integer handle. An unsigned handle is stored as if it were signed. */
export function integerHandleKey(handle: bigint): Uint8Array {
  const key = Buffer.allocUnsafe(8)
  key.writeBigUInt64BE(BigInt.asUintN(64, handle) ^ SIGN)
  return key
}

export const pointRange = (key: Uint8Array): KeyRange => ({ start: key, end: prefixNext(key) })

/** Whether the handle under this key is negative, or at least 2^63 if it is unsigned. */
export const isLowerHalf = (key: Uint8Array): boolean => key[0]! < 0x80

export function handleRange(first: bigint, last: bigint): KeyRange {
  const lastKey = integerHandleKey(last)
  return { start: integerHandleKey(first), end: last === SIGN - 1n ? keyAfter(lastKey) : prefixNext(lastKey) }
}

/** The record keys of integer handles, in key order. For unsigned handles no range crosses 2^63. */
export function integerHandleRanges(intervals: Intervals, unsigned: boolean): ByteRanges {
  const [least, greatest] = unsigned ? [0n, 2n * SIGN - 1n] : [-SIGN, SIGN - 1n]
  const firstAfter = ({ key, after, value }: Edge): bigint => {
    if (typeof value === "bigint") return after ? value + 1n : value
    return key[0] === 250 ? greatest + 1n : least
  }
  const wrapped: Array<KeyRange> = []
  const plain: Array<KeyRange> = []
  for (const { low, high } of intervals) {
    const first = firstAfter(low)
    const last = firstAfter(high) - 1n
    if (first > last) continue
    if (first < SIGN) plain.push(handleRange(first, last < SIGN ? last : SIGN - 1n))
    if (last >= SIGN) wrapped.push(handleRange(first < SIGN ? SIGN : first, last))
  }
  return wrapped.concat(plain)
}
