import type { DateTime } from "./date-time.js"
import { compareText } from "./text.js"

/** TiDB refuses documents with more levels of arrays and objects than this. */
export const MAX_JSON_DEPTH = 100

export class JsonUnsigned {
  constructor(readonly value: bigint) {}
}

/** A binary string or BIT inside a document. */
export class JsonOpaque {
  constructor(
    readonly typeCode: number,
    readonly bytes: Uint8Array,
  ) {}
}

export class JsonTime {
  constructor(
    readonly kind: "date" | "datetime" | "timestamp",
    readonly value: DateTime,
  ) {}
}

export class JsonDuration {
  constructor(
    readonly micros: number,
    readonly fsp: number,
  ) {}
}

/** A JSON document as a tree. A `bigint` is a signed integer and a `number` a double, which TiDB tells apart. */
export type JsonNode =
  | null
  | boolean
  | string
  | bigint
  | number
  | JsonUnsigned
  | JsonOpaque
  | JsonTime
  | JsonDuration
  | Array<JsonNode>
  | Map<string, JsonNode>

export type JsonTypeName =
  | "NULL"
  | "INTEGER"
  | "UNSIGNED INTEGER"
  | "DOUBLE"
  | "STRING"
  | "OBJECT"
  | "ARRAY"
  | "BOOLEAN"
  | "DATE"
  | "TIME"
  | "DATETIME"
  | "OPAQUE"
  | "BIT"
  | "BLOB"

const BIT_CODE = 16
const STRING_CODES: ReadonlyArray<number> = [15, 249, 250, 251, 252, 253, 254]

/** What JSON_TYPE gives. */
export function jsonTypeName(node: JsonNode): JsonTypeName {
  if (node === null) return "NULL"
  if (typeof node === "boolean") return "BOOLEAN"
  if (typeof node === "string") return "STRING"
  if (typeof node === "bigint") return "INTEGER"
  if (typeof node === "number") return "DOUBLE"
  if (Array.isArray(node)) return "ARRAY"
  if (node instanceof Map) return "OBJECT"
  if (node instanceof JsonUnsigned) return "UNSIGNED INTEGER"
  if (node instanceof JsonDuration) return "TIME"
  if (node instanceof JsonTime) return node.kind === "date" ? "DATE" : "DATETIME"
  return node.typeCode === BIT_CODE ? "BIT" : STRING_CODES.includes(node.typeCode) ? "BLOB" : "OPAQUE"
}

/** An object's members in the order in which TiDB stores and prints them. */
export const sortedMembers = (object: Map<string, JsonNode>): Array<[key: string, value: JsonNode]> =>
  [...object].sort(([a], [b]) => compareText(a, b))
