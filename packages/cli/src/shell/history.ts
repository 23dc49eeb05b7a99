import { appendFileSync, readFileSync } from "node:fs"
import { homedir } from "node:os"
import { join } from "node:path"

export const HISTORY_SIZE = 1000

const historyFile = (): string => process.env.TISTREAM_HISTORY || join(homedir(), ".tistream_history")

/** Newest first, as readline keeps it. */
export function loadHistory(): Array<string> {
  try {
    return readFileSync(historyFile(), "utf8").split("\n").filter(Boolean).slice(-HISTORY_SIZE).reverse()
  } catch {
    return []
  }
}

const quotedOrComment = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|\/\*.*?\*\/|(?:--(?=\s)|#)[^\n]*/gs

/** A statement on one line, with the same meaning: line comments go, and a line break in a string becomes \n. */
export const onOneLine = (text: string): string =>
  text
    .replace(quotedOrComment, (token) =>
      /^[-#]/.test(token) ? "" : /^['"]/.test(token) ? token.replaceAll("\n", "\\n") : token,
    )
    .replace(/ *\n\s*/g, " ")
    .trim()

export function saveToHistory(entry: string): void {
  if (/password|identified/i.test(entry)) return
  try {
    appendFileSync(historyFile(), `${entry}\n`, { mode: 0o600 })
  } catch {
    // A home folder that cannot be written to is no reason to stop the shell.
  }
}
