import type { Key } from "../storage/key.js"

/** The committed state of a cluster at one timestamp, in key order. */
export interface Dump {
  /** What the header says of its origin. It is kept when the state is saved again. */
  readonly about: Readonly<Record<string, unknown>>
  readonly pairs: ReadonlyArray<readonly [Key, Uint8Array]>
}

const format = "tidb-kv-dump"
const version = 1

/** A line that is not what the format asks for. */
export class BadLine extends Error {}

export const headerLine = (dump: Dump): string =>
  `${JSON.stringify({ format, version, ...dump.about, keys: dump.pairs.length })}\n`

function parseJson(line: string): unknown {
  try {
    return JSON.parse(line)
  } catch {
    return undefined
  }
}

export interface Header {
  readonly about: Dump["about"]
  /** How many pairs follow. Only saved dumps say. */
  readonly keys: number | undefined
}

export function parseHeader(line: string): Header {
  const header = parseJson(line)
  const fields = typeof header === "object" && header !== null ? header : {}
  const { format: found, version: foundVersion, keys, ...about }: Record<string, unknown> = { ...fields }
  if (found !== format) throw new BadLine(`not a dump: it must start with {"format":"${format}","version":${version}}`)
  if (foundVersion !== version) {
    throw new BadLine(
      `the format version is ${JSON.stringify(foundVersion)}, but this tistream reads version ${version}`,
    )
  }
  return { about, keys: typeof keys === "number" ? keys : undefined }
}

function fromHex(text: unknown, what: string): Buffer {
  if (typeof text === "string") {
    const bytes = Buffer.from(text, "hex")
    // Buffer stops quietly at the first bad digit, and looks only at the low byte of a character.
    if (bytes.length * 2 === text.length && Buffer.byteLength(text) === text.length) return bytes
  }
  throw new BadLine(`the ${what} is not a string of hexadecimal bytes`)
}

export function parsePair(line: string): readonly [Key, Uint8Array] {
  const pair = parseJson(line)
  if (pair === undefined) throw new BadLine("not valid JSON")
  if (!Array.isArray(pair) || pair.length !== 2) throw new BadLine("expected [hex key, hex value]")
  const key = fromHex(pair[0], "key").toString("latin1")
  if (key === "") throw new BadLine("the key is empty")
  return [key, fromHex(pair[1], "value")]
}

export const pairLine = (key: Buffer, value: Buffer): string =>
  `["${key.toString("hex")}","${value.toString("hex")}"]\n`
