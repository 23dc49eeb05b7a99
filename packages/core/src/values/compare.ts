import { compareBytes, latin1Key } from "../codec/bytes.js"
import { getCollation } from "../collation/collation.js"
import type { ColumnType } from "../types/column-type.js"
import { kindOf } from "../types/types.js"
import type { DateTime } from "./date-time.js"
import type { Decimal } from "./decimal.js"
import type { Json } from "./json.js"
import { jsonGroupKey } from "./json-compare.js"
import type { Value } from "./value.js"
import { compareVectors } from "./vector.js"

export type Comparator = (a: Value, b: Value) => number

function presentComparator(type: ColumnType): Comparator {
  switch (kindOf(type)) {
    case "text": {
      const collation = getCollation(type.collation)
      return (a, b) => collation.compare(a as string, b as string)
    }
    case "bytes":
      return (a, b) => compareBytes(a as Uint8Array, b as Uint8Array)
    case "decimal":
      return (a, b) => (a as Decimal).compare(b as Decimal)
    case "datetime":
      return (a, b) => (a as DateTime).compare(b as DateTime)
    case "json":
      return (a, b) => (a as Json).compare(b as Json)
    case "vector":
      return (a, b) => compareVectors(a as Float32Array, b as Float32Array)
    default:
      return (a, b) => (a! < b! ? -1 : a! > b! ? 1 : 0)
  }
}

/** The order of ORDER BY: NULL first, text by its collation, ENUM and SET by number. */
export function comparatorFor(type: ColumnType): Comparator {
  const compare = presentComparator(type)
  return (a, b) => (a === null || b === null ? Number(b === null) - Number(a === null) : compare(a, b))
}

function presentKey(type: ColumnType): (value: Value) => string {
  switch (kindOf(type)) {
    case "text": {
      const collation = getCollation(type.collation)
      return (value) => latin1Key(collation.sortKey(value as string))
    }
    case "bytes":
      return (value) => latin1Key(value as Uint8Array)
    case "decimal":
      return (value) => (value as Decimal).normalize().toString()
    case "json":
      return (value) => jsonGroupKey((value as Json).node)
    default:
      return String
  }
}

/** Keys that are the same for exactly the values that GROUP BY puts together. They can be joined end to end. */
export function groupKeyFor(type: ColumnType): (value: Value) => string {
  const keyOf = presentKey(type)
  return (value) => {
    if (value === null) return "-"
    const key = keyOf(value)
    return `${key.length}:${key}`
  }
}
