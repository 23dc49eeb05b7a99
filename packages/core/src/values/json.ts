import { decodeJson, encodeJson } from "../codec/json-binary.js"
import { compareJson } from "./json-compare.js"
import { type JsonNode, type JsonTypeName, jsonTypeName } from "./json-node.js"
import { formatJson, parseJson } from "./json-text.js"

/** A JSON value. It is held as TiDB stores it, and decoded only when looked into. */
export class Json {
  #node: JsonNode | undefined

  /** `bytes` is the type code followed by the binary document. */
  constructor(readonly bytes: Uint8Array) {}

  static of(node: JsonNode): Json {
    const json = new Json(encodeJson(node))
    json.#node = node
    return json
  }

  /** Gives undefined for text that TiDB would not accept as JSON. */
  static parse(text: string): Json | undefined {
    const node = parseJson(text)
    return node === undefined ? undefined : Json.of(node)
  }

  /** The tree. It is shared, so copy what you change. */
  get node(): JsonNode {
    if (this.#node === undefined) this.#node = decodeJson(this.bytes)
    return this.#node
  }

  get typeName(): JsonTypeName {
    return jsonTypeName(this.node)
  }

  compare(other: Json): number {
    return compareJson(this.node, other.node)
  }

  toString(): string {
    return formatJson(this.node)
  }
}
