import { asBuffer } from "../codec/bytes.js"
import { formatDuration } from "./duration.js"
import {
  JsonDuration,
  type JsonNode,
  JsonOpaque,
  JsonTime,
  JsonUnsigned,
  MAX_JSON_DEPTH,
  sortedMembers,
} from "./json-node.js"

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters that JSON must escape
const NEEDS_ESCAPE = /["\\\x00-\x1f\u2028\u2029\p{Surrogate}]/gu
const SHORT_ESCAPES: Readonly<Record<string, string>> = {
  '"': '\\"',
  "\\": "\\\\",
  "\n": "\\n",
  "\r": "\\r",
  "\t": "\\t",
}

function escapeCharacter(character: string): string {
  const code = character.charCodeAt(0)
  return SHORT_ESCAPES[character] ?? `\\u${(code >= 0xd800 ? 0xfffd : code).toString(16).padStart(4, "0")}`
}

export const quoteJson = (text: string): string => `"${text.replace(NEEDS_ESCAPE, escapeCharacter)}"`

/** JSON_QUOTE is done by Go's own encoder, which has two more short escapes. */
export const quoteAsGo = (text: string): string =>
  quoteJson(text).replace(/\\(u0008|u000c|.)/g, (whole, code) =>
    code === "u0008" ? "\\b" : code === "u000c" ? "\\f" : whole,
  )

const doubleAsTidb = (double: number): string => (Object.is(double, -0) ? "-0" : String(double))

/** The text that TiDB prints for a document. Read again, that makes integers of whole doubles, unless `formatDouble` differs. */
export function formatJson(node: JsonNode, formatDouble: (double: number) => string = doubleAsTidb): string {
  if (typeof node === "number") return formatDouble(node)
  if (typeof node === "string") return quoteJson(node)
  if (node === null || typeof node !== "object") return String(node)
  if (Array.isArray(node)) return `[${node.map((item) => formatJson(item, formatDouble)).join(", ")}]`
  if (node instanceof JsonUnsigned) return String(node.value)
  if (node instanceof JsonOpaque) return `"base64:type${node.typeCode}:${asBuffer(node.bytes).toString("base64")}"`
  if (node instanceof JsonTime) return `"${node.kind === "date" ? node.value.formatDate() : node.value.format(6)}"`
  if (node instanceof JsonDuration) return `"${formatDuration(node.micros, 6)}"`
  const members = sortedMembers(node).map(([key, value]) => `${quoteJson(key)}: ${formatJson(value, formatDouble)}`)
  return `{${members.join(", ")}}`
}

const NUMBER = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y
const LITERALS: ReadonlyArray<readonly [string, JsonNode]> = [
  ["true", true],
  ["false", false],
  ["null", null],
]
const MAX_KEY_BYTES = 0xffff

/** `JSON.parse` cannot do this job: it rounds 64-bit integers, and cannot tell 1 from 1.0. */
class JsonParser {
  private at = 0

  constructor(private readonly text: string) {}

  document(): JsonNode {
    const node = this.value(0)
    if (this.peek() !== undefined) throw new SyntaxError("text after the document")
    return node
  }

  private peek(): string | undefined {
    while (this.at < this.text.length && " \t\n\r".includes(this.text[this.at]!)) this.at++
    return this.text[this.at]
  }

  private accept(token: string): boolean {
    const found = this.peek() === token
    if (found) this.at++
    return found
  }

  private expect(token: string): void {
    if (!this.accept(token)) throw new SyntaxError(`${token} expected`)
  }

  private items(closer: string, readItem: () => void): void {
    if (this.accept(closer)) return
    do readItem()
    while (this.accept(","))
    this.expect(closer)
  }

  private value(depth: number): JsonNode {
    if (depth > MAX_JSON_DEPTH) throw new SyntaxError("too deep")
    if (this.accept("[")) {
      const array: Array<JsonNode> = []
      this.items("]", () => array.push(this.value(depth + 1)))
      return array
    }
    if (this.accept("{")) {
      const object = new Map<string, JsonNode>()
      this.items("}", () => {
        const key = this.string()
        if (Buffer.byteLength(key) > MAX_KEY_BYTES) throw new SyntaxError("key too long")
        this.expect(":")
        object.set(key, this.value(depth + 1))
      })
      return object
    }
    if (this.peek() === '"') return this.string()
    const literal = LITERALS.find(([word]) => this.text.startsWith(word, this.at))
    if (literal === undefined) return this.number()
    this.at += literal[0].length
    return literal[1]
  }

  private string(): string {
    this.expect('"')
    const start = this.at - 1
    while (this.at < this.text.length && this.text[this.at] !== '"') this.at += this.text[this.at] === "\\" ? 2 : 1
    const text: string = JSON.parse(this.text.slice(start, ++this.at))
    return text.replace(/\p{Surrogate}/gu, "\ufffd")
  }

  private number(): JsonNode {
    NUMBER.lastIndex = this.at
    const [digits, fraction, exponent] = NUMBER.exec(this.text) ?? []
    if (digits === undefined || !Number.isFinite(Number(digits))) throw new SyntaxError("number expected")
    this.at += digits.length
    if (fraction !== undefined || exponent !== undefined) return Number(digits)
    const integer = BigInt(digits)
    if (BigInt.asIntN(64, integer) === integer) return integer
    return BigInt.asUintN(64, integer) === integer ? new JsonUnsigned(integer) : Number(digits)
  }
}

/** Gives undefined for text that TiDB would not accept as JSON. */
export function parseJson(text: string): JsonNode | undefined {
  try {
    return new JsonParser(text).document()
  } catch (error) {
    if (error instanceof SyntaxError) return undefined
    throw error
  }
}
