import { syntaxError } from "./errors.js"
import { words } from "./keywords.js"
import { beyondLimit, limits } from "./limits.js"
import { endOfComment, endOfQuoted } from "./split.js"

export type TokenKind =
  | "word"
  /** In backticks, or next to a dot: never a keyword. */
  | "name"
  | "string"
  | "number"
  | "hex"
  | "bits"
  | "symbol"
  | "userVariable"
  | "systemVariable"
  | "end"

export interface Token {
  readonly kind: TokenKind
  /** With quotes and escapes resolved. */
  readonly value: string
  /** What the grammar matches on: a word in upper case, a symbol, and "" for everything else. */
  readonly key: string
  readonly start: number
  readonly end: number
  /** The text of an optimizer hint comment just before this token. */
  readonly hints: string | undefined
}

const WORD = /[\w$\u0080-\uffff]+/y
const NUMBER = /(?:\d+\.\d*|\.\d+|\d+)(?:[eE][+-]?\d+)?/y
const SYMBOL = /<=>|->>|->|<<|>>|<=|>=|<>|!=|:=|&&|\|\||[-+*/%^&|~!=<>(),.;?{}]/y
const VARIABLE = /[\w$.\u0080-\uffff]+/y
const CODE_COMMENT = /\/\*(?:!(?:\d{5})?|T!(?:\[([\w,]*)\])?)/y

/** The features whose comments TiDB reads as code. */
const FEATURES = words(
  "auto_rand auto_id_cache auto_rand_base clustered_index force_inc placement ttl global_index resource_group",
)

const ESCAPES: Readonly<Record<string, string>> = {
  "0": "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
  // These two keep their backslash, for LIKE.
  "%": "\\%",
  _: "\\_",
}

function unquote(quoted: string): string {
  const inner = quoted.slice(1, -1)
  if (quoted[0] === "`") return inner.replaceAll("``", "`")
  return inner.replace(quoted[0] === "'" ? /\\(.)|''/gs : /\\(.)|""/gs, (pair, escaped: string | undefined) =>
    escaped === undefined ? pair[0]! : (ESCAPES[escaped] ?? escaped),
  )
}

const isQuote = (character: string | undefined): boolean => character === "'" || character === '"' || character === "`"

class Lexer {
  readonly tokens: Array<Token> = []
  private at = 0
  private hints: string | undefined
  private codeCommentStart = -1

  constructor(private readonly text: string) {
    while (this.at < text.length) {
      if (text.charCodeAt(this.at) <= 32) this.at++
      else if (!this.comment()) this.token()
    }
    if (this.codeCommentStart >= 0) throw syntaxError(text, this.codeCommentStart, 2, "this comment is never closed")
    this.push("end", "", text.length)
  }

  private match(pattern: RegExp, at = this.at): string | undefined {
    pattern.lastIndex = at
    return pattern.test(this.text) ? this.text.slice(at, pattern.lastIndex) : undefined
  }

  private push(kind: TokenKind, value: string, end: number): void {
    if (this.tokens.length > limits.tokens) throw beyondLimit("words, values and symbols", limits.tokens)
    const key = kind === "symbol" ? value : kind === "word" && /^\w+$/.test(value) ? value.toUpperCase() : ""
    this.tokens.push({ kind, value, key, start: this.at, end, hints: this.hints })
    this.hints = undefined
    this.at = end
  }

  private comment(): boolean {
    const { text, at } = this
    if (this.codeCommentStart >= 0 && text.startsWith("*/", at)) {
      this.codeCommentStart = -1
      this.at += 2
      return true
    }
    CODE_COMMENT.lastIndex = at
    const opener = text[at] === "/" ? CODE_COMMENT.exec(text) : null
    if (opener !== null && (opener[1]?.split(",").every((feature) => FEATURES.has(feature)) ?? true)) {
      this.codeCommentStart = at
      this.at += opener[0].length
      return true
    }
    const end = endOfComment(text, at)
    if (end < 0) throw syntaxError(text, at, 2, "this comment is never closed")
    if (end > at && text.startsWith("/*+", at)) this.hints = text.slice(at + 3, end - 2)
    this.at = end
    return end > at
  }

  private quoted(kind: TokenKind, start: number, prefix = ""): void {
    const end = endOfQuoted(this.text, start)
    if (end < 0) throw syntaxError(this.text, start, 1, "this quote is never closed")
    this.push(kind, prefix + unquote(this.text.slice(start, end)), end)
  }

  private token(): void {
    const { text, at } = this
    const first = text[at]!
    if (isQuote(first)) this.quoted(first === "`" ? "name" : "string", at)
    else if (first === "@") this.variable()
    else if (text.startsWith("\\N", at)) this.push("word", "NULL", at + 2)
    else if (!this.wordOrNumber()) {
      const symbol = this.match(SYMBOL)
      if (symbol === undefined) throw syntaxError(text, at, 1, "this character has no meaning here")
      this.push("symbol", symbol, at + symbol.length)
    }
  }

  private variable(): void {
    const system = this.text[this.at + 1] === "@"
    const kind = system ? "systemVariable" : "userVariable"
    const start = this.at + (system ? 2 : 1)
    const name = this.match(VARIABLE, start) ?? ""
    const end = start + name.length
    const mayBeQuoted = name === "" || (system && /^(session|local|global)\.$/i.test(name))
    if (mayBeQuoted && isQuote(this.text[end])) this.quoted(kind, end, name)
    else this.push(kind, name, end)
  }

  private wordOrNumber(): boolean {
    const { text, at } = this
    const previous = this.tokens.at(-1)
    const touching = previous?.end === at ? previous : undefined
    const word = this.match(WORD)
    if (word === undefined && touching?.kind === "name") return false
    if (word !== undefined && touching?.key === ".") {
      this.push("name", word, at + word.length)
      return true
    }
    const number = this.match(NUMBER)
    // A name may start with digits, as 1st does.
    if (number !== undefined && (number.length >= (word?.length ?? 0) || /\D/.test(number))) {
      this.push("number", number, at + number.length)
      return true
    }
    if (word === undefined) return false
    const end = at + word.length
    if (text[end] === "'" && /^[xXbB]$/.test(word)) this.quotedDigits(word.toLowerCase() === "x" ? "hex" : "bits")
    else if (text[end] === "'" && /^[nN]$/.test(word)) this.push("word", "_utf8", end)
    else if (/^0x[\da-fA-F]+$/.test(word)) this.push("hex", word.slice(2), end)
    else if (/^0b[01]+$/.test(word)) this.push("bits", word.slice(2), end)
    else this.push(text[end] === "." ? "name" : "word", word, end)
    return true
  }

  private quotedDigits(kind: "hex" | "bits"): void {
    const start = this.at + 2
    const digits = this.match(kind === "hex" ? /[\da-fA-F]*/y : /[01]*/y, start)!
    if (this.text[start + digits.length] !== "'" || (kind === "hex" && digits.length % 2 === 1)) {
      const wanted = kind === "hex" ? "an even number of hexadecimal digits" : "the digits 0 and 1"
      throw syntaxError(this.text, this.at, digits.length + 2, `expected ${wanted} in the quotes`)
    }
    this.push(kind, digits, start + digits.length + 1)
  }
}

/** The tokens of `text`, closed by one of kind "end". */
export function tokenize(text: string): ReadonlyArray<Token> {
  if (text.length > limits.characters) throw beyondLimit("characters", limits.characters)
  return new Lexer(text).tokens
}
