export interface ScriptStatement {
  readonly sql: string
  /** Where the statement starts in the script: in UTF-16 units from 0, and its line from 1. */
  readonly offset: number
  readonly line: number
}

/** The index after the quote that closes the one at `start`, or -1. */
export function endOfQuoted(text: string, start: number): number {
  const quote = text[start]
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === "\\" && quote !== "`") at++
    else if (text[at] === quote && text[++at] !== quote) return at
  }
  return -1
}

/** The index after the comment at `start`; `start` if none begins there; -1 if it is never closed. */
export function endOfComment(text: string, start: number): number {
  const first = text[start]
  // Two dashes start a comment only before a blank, so that 1--1 stays a subtraction.
  if (first === "#" || (first === "-" && text[start + 1] === "-" && !(text.charCodeAt(start + 2) > 32))) {
    const end = text.indexOf("\n", start)
    return end < 0 ? text.length : end
  }
  if (first !== "/" || text[start + 1] !== "*") return start
  const end = text.indexOf("*/", start + 2)
  return end < 0 ? -1 : end + 2
}

const holdsCode = (text: string, comment: number): boolean =>
  text.startsWith("/*!", comment) || text.startsWith("/*T!", comment)

function scan(text: string): { readonly closed: Array<ScriptStatement>; readonly open: ScriptStatement | undefined } {
  const closed: Array<ScriptStatement> = []
  let start = -1
  let line = 1
  let counted = 0
  const statementUpTo = (end: number): ScriptStatement => {
    for (; counted < start; counted++) if (text[counted] === "\n") line++
    return { sql: text.slice(start, end), offset: start, line }
  }
  for (let at = text.startsWith("\uFEFF") ? 1 : 0; at < text.length; ) {
    const character = text[at]!
    let end = endOfComment(text, at)
    if (character === ";") {
      if (start >= 0) closed.push(statementUpTo(at))
      start = -1
    } else if (end === at ? character > " " : end < 0 || holdsCode(text, at)) {
      if (start < 0) start = at
      if (character === "'" || character === '"' || character === "`") end = endOfQuoted(text, at)
    }
    at = end < 0 ? text.length : Math.max(end, at + 1)
  }
  return { closed, open: start < 0 ? undefined : statementUpTo(text.length) }
}

/** The statements that a semicolon closes, and the unfinished text after them, which is "" if it holds no SQL. */
export function splitStatements(text: string): { readonly statements: Array<ScriptStatement>; readonly rest: string } {
  const { closed, open } = scan(text)
  return { statements: closed, rest: open?.sql ?? "" }
}

/** The statements of a whole script, whose last one needs no semicolon. */
export function splitScript(text: string): Array<ScriptStatement> {
  const { closed, open } = scan(text)
  return open === undefined ? closed : [...closed, open]
}

/** Whether whatever came next would be inside a quote or a comment. */
export function endsOpen(text: string): boolean {
  for (let at = 0; at < text.length; ) {
    const quoted = text[at] === "'" || text[at] === '"' || text[at] === "`"
    const end = quoted ? endOfQuoted(text, at) : endOfComment(text, at)
    if (end < 0 || (end === text.length && !quoted && text[at] !== "/")) return true
    at = Math.max(end, at + 1)
  }
  return false
}
