import { BigDecimal } from "effect"
import { MAX_INT64, MAX_UINT64, MIN_INT64 } from "../expr/typing.js"
import { Json } from "../values/json.js"
import { type JsonNode, JsonUnsigned, MAX_JSON_DEPTH } from "../values/json-node.js"
import { isWellFormed } from "../values/text.js"

class NotJson extends Error {}

function checkedText(text: string): string {
  if (!isWellFormed(text)) throw new NotJson("a string that is not valid Unicode")
  return text
}

function objectNode(value: object, depth: number): JsonNode {
  if (value instanceof Json) return value.node
  // The limit also ends the walk through an object that contains itself.
  if (depth >= MAX_JSON_DEPTH) throw new NotJson(`more than ${MAX_JSON_DEPTH} levels`)
  if (Array.isArray(value)) return Array.from(value, (item) => nodeOf(item ?? null, depth + 1))
  if (BigDecimal.isBigDecimal(value)) return BigDecimal.format(value)
  if (value instanceof Date && Number.isNaN(value.getTime())) throw new NotJson("an invalid Date")
  if (ArrayBuffer.isView(value)) throw new NotJson("a typed array")
  if ("toJSON" in value && typeof value.toJSON === "function") return nodeOf(value.toJSON(), depth + 1)
  // JSON.stringify would give {} for these, and so lose what they hold.
  if (Symbol.toStringTag in value && !(value instanceof Map)) throw new NotJson(`a ${value[Symbol.toStringTag]}`)
  const entries: Array<[unknown, unknown]> = value instanceof Map ? [...value] : Object.entries(value)
  return new Map(
    entries
      .filter(([, member]) => member !== undefined)
      .map(([key, member]) => [checkedText(String(key)), nodeOf(member, depth + 1)]),
  )
}

function nodeOf(value: unknown, depth: number): JsonNode {
  switch (typeof value) {
    case "boolean":
      return value
    case "string":
      return checkedText(value)
    case "number":
      if (!Number.isFinite(value)) throw new NotJson(String(value))
      return Number.isSafeInteger(value) ? BigInt(value) : value
    case "bigint":
      if (value < MIN_INT64 || value > MAX_UINT64) throw new NotJson("an integer beyond 64 bits")
      return value > MAX_INT64 ? new JsonUnsigned(value) : value
    case "object":
      return value === null ? null : objectNode(value, depth)
    default:
      throw new NotJson(`a value of type ${typeof value}`)
  }
}

/** A JavaScript value as JSON, or the reason why JSON cannot hold it. */
export function jsonOf(value: unknown): Json | string {
  try {
    return Json.of(nodeOf(value, 0))
  } catch (error) {
    if (error instanceof NotJson) return `JSON cannot hold ${error.message}`
    throw error
  }
}
