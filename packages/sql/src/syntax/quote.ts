/** A name as SQL, whatever characters it holds. */
export function quoteName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``
}

const ESCAPES: Readonly<Record<string, string>> = { "'": "''", "\\": "\\\\", "\0": "\\0", "\n": "\\n", "\r": "\\r" }

/** Text as an SQL string, for the default SQL mode, in which a backslash escapes. */
export function quoteString(text: string): string {
  return `'${text.replace(/['\\\0\n\r]/g, (character) => ESCAPES[character]!)}'`
}
