import { compareBytes, toHex } from "../codec/bytes.js"
import {
  JsonDuration,
  type JsonNode,
  JsonOpaque,
  JsonTime,
  type JsonTypeName,
  JsonUnsigned,
  jsonTypeName,
  sortedMembers,
} from "./json-node.js"
import { compareText } from "./text.js"

/** Documents of different types are ordered by this alone. */
export const JSON_RANK: Readonly<Record<JsonTypeName, number>> = {
  NULL: 0,
  INTEGER: 1,
  "UNSIGNED INTEGER": 1,
  DOUBLE: 1,
  STRING: 2,
  OBJECT: 3,
  ARRAY: 4,
  BOOLEAN: 5,
  DATE: 6,
  TIME: 7,
  DATETIME: 8,
  OPAQUE: 9,
  BIT: 10,
  BLOB: 11,
}

/** TiDB takes an integer and a double as equal when they are this close. */
const MIXED_NUMBER_TOLERANCE = 1e-8

const numberIn = (node: JsonNode): bigint | number | undefined =>
  node instanceof JsonUnsigned ? node.value : typeof node === "bigint" || typeof node === "number" ? node : undefined

function compareNumbers(a: bigint | number, b: bigint | number): number {
  if (typeof a !== typeof b && Math.abs(Number(a) - Number(b)) < MIXED_NUMBER_TOLERANCE) return 0
  return a < b ? -1 : a > b ? 1 : 0
}

function compareItems(a: ReadonlyArray<JsonNode>, b: ReadonlyArray<JsonNode>): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compareJson(a[i]!, b[i]!)
    if (order !== 0) return order
  }
  return Math.sign(a.length - b.length)
}

/** TiDB's order of JSON documents. */
export function compareJson(a: JsonNode, b: JsonNode): number {
  const byType = Math.sign(JSON_RANK[jsonTypeName(a)] - JSON_RANK[jsonTypeName(b)])
  if (byType !== 0) return byType
  if (typeof a === "string" && typeof b === "string") return compareText(a, b)
  if (typeof a === "boolean") return Number(a) - Number(b)
  if (Array.isArray(a) && Array.isArray(b)) return compareItems(a, b)
  if (a instanceof Map && b instanceof Map) {
    return Math.sign(a.size - b.size) || compareItems(sortedMembers(a).flat(1), sortedMembers(b).flat(1))
  }
  if (a instanceof JsonOpaque && b instanceof JsonOpaque) return compareBytes(a.bytes, b.bytes)
  if (a instanceof JsonTime && b instanceof JsonTime) return a.value.compare(b.value)
  if (a instanceof JsonDuration && b instanceof JsonDuration) return Math.sign(a.micros - b.micros)
  return compareNumbers(numberIn(a) ?? 0, numberIn(b) ?? 0)
}

/** Text that is the same for documents that GROUP BY puts together, such as 1 and 1.0. */
export function jsonGroupKey(node: JsonNode): string {
  const number = numberIn(node)
  if (number !== undefined)
    return String(typeof number === "number" && Number.isInteger(number) ? BigInt(number) : number)
  if (Array.isArray(node)) return `[${node.map(jsonGroupKey).join()}]`
  if (node instanceof Map) return `{${sortedMembers(node).flat(1).map(jsonGroupKey).join()}}`
  if (node instanceof JsonOpaque) return `${jsonTypeName(node)}:${toHex(node.bytes)}`
  if (node instanceof JsonTime) return `${jsonTypeName(node)}:${node.value.toPacked()}`
  if (node instanceof JsonDuration) return `TIME:${node.micros}`
  return JSON.stringify(node)
}
