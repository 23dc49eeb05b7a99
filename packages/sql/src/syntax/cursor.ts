import { Unsupported } from "#core/errors"
import { syntaxError } from "./errors.js"
import { RESERVED } from "./keywords.js"
import { type Token, tokenize } from "./lexer.js"
import { beyondLimit, limits } from "./limits.js"

/** A place in a statement's tokens. The grammar only looks ahead and never goes back, so parsing takes linear time. */
export class Cursor {
  /** How many `?` have been read. */
  parameters = 0
  private readonly tokens: ReadonlyArray<Token>
  private index = 0
  private depth = 0

  constructor(readonly text: string) {
    this.tokens = tokenize(text)
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.index + ahead, this.tokens.length - 1)]!
  }

  next(): Token {
    const token = this.peek()
    if (token.kind !== "end") this.index++
    return token
  }

  /** The source from `start` to the end of the last token read. */
  textFrom(start: number): string {
    return this.text.slice(start, this.tokens[this.index - 1]?.end)
  }

  /** Whether these keywords or symbols come next, in this order. */
  at(...keys: ReadonlyArray<string>): boolean {
    return keys.every((key, ahead) => this.peek(ahead).key === key)
  }

  accept(...keys: ReadonlyArray<string>): boolean {
    if (!this.at(...keys)) return false
    this.index += keys.length
    return true
  }

  acceptOneOf<const Key extends string>(...keys: ReadonlyArray<Key>): Key | undefined {
    return keys.find((key) => this.accept(key))
  }

  expect(...keys: ReadonlyArray<string>): void {
    for (const key of keys) if (!this.accept(key)) this.fail(/\w/.test(key) ? key : `"${key}"`)
  }

  expectOneOf<const Key extends string>(...keys: ReadonlyArray<Key>): Key {
    return this.acceptOneOf(...keys) ?? this.fail(keys.join(" or "))
  }

  atEnd(): boolean {
    return this.peek().kind === "end" || this.at(";")
  }

  expectEnd(): void {
    let closed = false
    while (this.accept(";")) closed = true
    if (this.peek().kind !== "end") this.fail(closed ? "one statement only" : "the end of the statement")
  }

  atName(ahead = 0): boolean {
    const { kind, key } = this.peek(ahead)
    return kind === "name" || (kind === "word" && !RESERVED.has(key))
  }

  name(what = "a name"): string {
    if (this.atName()) return this.next().value
    return this.fail(RESERVED.has(this.peek().key) ? `${what} (a reserved word is one only in backticks)` : what)
  }

  nameOrString(what: string): string {
    return this.peek().kind === "string" ? this.next().value : this.name(what)
  }

  /** The name of a character set or collation, in lower case. */
  charsetName(): string {
    return this.accept("BINARY") ? "binary" : this.nameOrString("a character set or collation").toLowerCase()
  }

  string(): string {
    return this.peek().kind === "string" ? this.next().value : this.fail("a string")
  }

  integer(): bigint {
    const { kind, value } = this.peek()
    if (kind !== "number" || !/^\d{1,20}$/.test(value) || BigInt(value) >= 1n << 64n) this.fail("a whole number")
    return BigInt(this.next().value)
  }

  list<A>(item: () => A): Array<A> {
    const items = [item()]
    while (this.accept(",")) items.push(item())
    return items
  }

  parenthesized<A>(inside: () => A): A {
    this.expect("(")
    const result = this.nested(inside)
    this.expect(")")
    return result
  }

  /** A list in parentheses that may be empty. */
  optionalList<A>(item: () => A): Array<A> {
    return this.parenthesized(() => (this.at(")") ? [] : this.list(item)))
  }

  names(): Array<string> {
    return this.parenthesized(() => this.list(() => this.name()))
  }

  /** Every cycle in the grammar passes through here, which bounds the call stack. */
  nested<A>(inside: () => A): A {
    if (++this.depth > limits.nesting) throw beyondLimit("levels of nesting", limits.nesting)
    const result = inside()
    this.depth--
    return result
  }

  fail(expected: string): never {
    const { start, end } = this.peek()
    throw syntaxError(this.text, start, end - start, `expected ${expected}`)
  }

  refuse(construct: string, advice?: string): never {
    throw new Unsupported({ construct, ...(advice === undefined ? {} : { advice }) })
  }
}
