import type { Field } from "#core/chunk/row-chunk"
import { kindOf } from "#core/types/types"
import type { Layout } from "./layout.js"

const formulaStart = /^\s*[=+\-@＝＋－＠]|^[\t\r]/

/** CSV and TSV, quoted as in RFC 4180. NULL is an empty field and the empty string is "", which `load` reads back. */
export function delimitedLayout(fields: ReadonlyArray<Field>, delimiter: "," | "\t", escapeFormulas: boolean): Layout {
  // A spreadsheet set to split at semicolons or tabs would otherwise find a formula in the middle of a field.
  const special = escapeFormulas ? ",;\t" : delimiter
  const needsQuotes = new RegExp(`["\\r\\n${special}]|^\\s|\\s$|^$|^\\\\N$`)
  const field = (text: string, isText: boolean): string => {
    const safe = escapeFormulas && isText && formulaStart.test(text) ? `'${text}` : text
    return needsQuotes.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe
  }
  const holdsText = fields.map(({ type }) => ["text", "enum", "set", "json"].includes(kindOf(type)))
  const line = (cells: ReadonlyArray<string | null>): string => {
    // Written as empty fields, a row of NULLs would pass for a blank line.
    const absent = cells.every((cell) => cell === null) ? "\\N" : ""
    return `${cells.map((cell, at) => (cell === null ? absent : field(cell, holdsText[at]!))).join(delimiter)}\n`
  }
  let header = `${fields.map(({ name }) => field(name, true)).join(delimiter)}\n`
  const withHeader = (text: string): string => {
    const whole = header + text
    header = ""
    return whole
  }
  return { rows: (chunk) => withHeader(chunk.toText().map(line).join("")), end: () => withHeader("") }
}
