import { concatBytes } from "#core/codec/bytes"
import { DatumFlag } from "#core/codec/datum"
import { decodeBytes, encodeBytes } from "#core/codec/memcomparable"
import { getCollation } from "#core/collation/collation"
import { ANY_CHARACTER, likeSegments } from "#core/expr/functions/like"
import type { ColumnType } from "#core/types/column-type"
import { kindOf } from "#core/types/types"
import { bytesToText, textToBytes } from "#core/values/text"
import type { Value } from "#core/values/value"
import { between, type Edge, type Intervals, isPoint, LAST_VALUE, NOT_NULL, pointAt, unionOf } from "./intervals.js"
import { keyOf } from "./key-domain.js"

const datumOf = (sortKey: Uint8Array): Uint8Array => concatBytes(Uint8Array.of(DatumFlag.bytes), encodeBytes(sortKey))

const sortKeyIn = (datum: Uint8Array): Uint8Array => decodeBytes(datum.subarray(1))

function literalPrefix(pattern: string, escapeCode: number): string {
  const first = likeSegments(pattern, escapeCode)[0]!
  const known = first.includes(ANY_CHARACTER) ? first.slice(0, first.indexOf(ANY_CHARACTER)) : first
  return known.map((code) => String.fromCodePoint(code)).join("")
}

/** The edge after every sort key that starts with `prefix`. */
function endOfPrefix(prefix: Uint8Array): Edge {
  const last = prefix.findLastIndex((byte) => byte !== 0xff)
  if (last < 0) return LAST_VALUE
  return { key: datumOf(concatBytes(prefix.subarray(0, last), Uint8Array.of(prefix[last]! + 1))), after: false }
}

/** Encloses the values that match a LIKE pattern. */
export function likeIntervals(pattern: string | Uint8Array, escapeCode: number, type: ColumnType): Intervals {
  const fixed = literalPrefix(typeof pattern === "string" ? pattern : bytesToText(pattern), escapeCode)
  const prefix = getCollation(type.collation).steadyStart(fixed)
  // Keys lose their trailing spaces, and to some collations every kind of blank is a space.
  const key = keyOf(kindOf(type) === "bytes" ? textToBytes(prefix) : prefix.trimEnd(), type)
  const sortKey = sortKeyIn(key)
  return sortKey.length === 0 ? [NOT_NULL] : between({ key, after: false }, endOfPrefix(sortKey))
}

/** What an index on the first `length` characters stores of a value. */
export function cutToPrefix(value: Value, length: number): Value {
  if (value instanceof Uint8Array) return value.subarray(0, length)
  return typeof value === "string" && value.length > length ? [...value].slice(0, length).join("") : value
}

/** Under these, equal texts can differ in length: ß is ss, and some characters are ignored. */
const weighsUnevenly = (collation: string): boolean => /_(unicode|0900_ai)_ci$/.test(collation)

/** A character's weight takes at most this many bytes. */
const WEIGHT_BYTES = 16

/**
 * Widens intervals of whole values to the keys under which a prefix index holds them. A stored key is a prefix of the
 * value's sort key, so it lies in the interval too, or it is a prefix of the interval's start.
 */
export function widenToPrefix(intervals: Intervals, type: ColumnType, length: number): Intervals {
  return unionOf(
    intervals.flatMap((interval) => {
      const { key, value } = interval.low
      if (key.length === 1) return [interval]
      if (isPoint(interval) && value !== undefined && !weighsUnevenly(type.collation)) {
        return [pointAt(keyOf(cutToPrefix(value, length), type))]
      }
      const sortKey = sortKeyIn(key)
      const longest = Math.min(sortKey.length, length * WEIGHT_BYTES)
      const prefixes = Array.from({ length: longest + 1 }, (_, size) => pointAt(datumOf(sortKey.subarray(0, size))))
      return [interval, ...prefixes]
    }),
  )
}
