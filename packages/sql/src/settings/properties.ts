import { readFile } from "node:fs/promises"
import { Effect } from "effect"
import { InvalidSetting } from "./invalid-setting.js"
import { fromKeys, type Overrides } from "./sources.js"

const escapes: Readonly<Record<string, string>> = { t: "\t", n: "\n", r: "\r", f: "\f" }

const unescaped = (text: string): string =>
  text.replace(/\\(u[\da-fA-F]{4}|.?)/g, (_, code: string) =>
    code.length === 5 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (escapes[code] ?? code),
  )

/** Joins each line that ends in an odd number of backslashes to the next, and drops comments and blank lines. */
const logicalLines = (text: string): Array<string> => {
  const lines: Array<string> = []
  let open: string | undefined
  for (const physical of text.split(/\r\n|\r|\n/)) {
    const line = physical.trimStart()
    if (open === undefined && (line === "" || line.startsWith("#") || line.startsWith("!"))) continue
    let backslashes = 0
    while (line[line.length - 1 - backslashes] === "\\") backslashes++
    const joined: string = (open ?? "") + line
    open = backslashes % 2 === 1 ? joined.slice(0, -1) : undefined
    if (open === undefined) lines.push(joined)
  }
  return open === undefined ? lines : [...lines, open]
}

/** Java's properties syntax, with values trimmed as Spark trims those of spark-defaults.conf. */
export const parseProperties = (text: string): Array<readonly [string, string]> =>
  logicalLines(text).map((line) => {
    const [head, key] = /^((?:\\.|[^\\\s=:])*)\s*[=:]?/.exec(line)!
    return [unescaped(key!), unescaped(line.slice(head.length).trim())]
  })

const decode = (bytes: Uint8Array): string => {
  const mark = bytes.length < 2 ? 0 : (bytes[0]! << 8) | bytes[1]!
  const encoding = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8"
  const text = new TextDecoder(encoding, { fatal: true }).decode(bytes)
  if (text.includes("\0")) throw new RangeError("not text")
  return text
}

export const fromPropertiesFile = (path: string): Effect.Effect<Overrides, InvalidSetting> => {
  const unreadable = (why: string): InvalidSetting =>
    new InvalidSetting({ key: path, message: `Cannot read the properties file ${path}: ${why}` })
  return Effect.tryPromise({ try: () => readFile(path), catch: (cause) => unreadable((cause as Error).message) }).pipe(
    Effect.tryMap({ try: decode, catch: () => unreadable("it is not UTF-8 text; save it as UTF-8") }),
    Effect.flatMap((text) => fromKeys(parseProperties(text))),
  )
}
