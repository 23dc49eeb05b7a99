import { Data } from "effect"

/** Text that is not SQL. The place is in the text that was given to the parser. */
export class SqlSyntaxError extends Data.TaggedError("SqlSyntaxError")<{
  readonly message: string
  /** In UTF-16 units, from 0. */
  readonly offset: number
  readonly length: number
  /** From 1. */
  readonly line: number
  readonly column: number
}> {}

const EXCERPT_LENGTH = 40

/** A misplaced quote can put a password anywhere in such a statement, so no message may quote from it. */
const mayHoldPassword = (text: string): boolean => /passw|identified/i.test(text)

export function syntaxError(text: string, offset: number, length: number, problem: string): SqlSyntaxError {
  let line = 1
  let lineStart = 0
  for (let at = text.indexOf("\n"); at >= 0 && at < offset; at = text.indexOf("\n", at + 1)) {
    line++
    lineStart = at + 1
  }
  const column = offset - lineStart + 1
  const excerpt = text.slice(offset, offset + EXCERPT_LENGTH).split("\n")[0]!
  const near = offset >= text.length ? ", at the end" : mayHoldPassword(text) ? "" : `, near ${JSON.stringify(excerpt)}`
  const message = `Syntax error at line ${line}, column ${column}${near}: ${problem}`
  return new SqlSyntaxError({ message, offset, length, line, column })
}
