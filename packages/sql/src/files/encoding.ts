import { isUtf8 } from "node:buffer"
import { analyse } from "chardet"
import iconv from "iconv-lite"
import { peek } from "./bytes.js"
import { InvalidFile } from "./invalid-file.js"

const SAMPLE_BYTES = 1 << 20
const LATIN_PAGES = ["windows-1252", "windows-1250", "windows-1254"]
const MULTI_BYTE = new Set(["GB18030", "Big5", "Shift_JIS", "EUC-KR", "EUC-JP"])
const OFFERED = ["windows-1252", "windows-1250", "windows-1251", "gbk", "big5", "shift_jis", "euc-kr"]

/** Stands for any Latin code page, for as long as the file holds only letters on which they all agree. */
const ANY_LATIN = "a Latin Windows code page"

const highBytes = Buffer.from(Array.from({ length: 128 }, (_, at) => at + 128))
const [western, ...otherPages] = LATIN_PAGES.map((page) => iconv.decode(highBytes, page))
const sharedLetters = [...western!]
  .filter((letter, at) => /[\p{Lu}\p{Ll}]/u.test(letter) && otherPages.every((page) => page[at] === letter))
  .join("")
const doubtfulLatin = new RegExp(`[^\\0-\\x7f${sharedLetters}]|[^\\0-\\x7f]{2}`)
const loneLetter = /(?<![A-Za-z])[^\0-\x7f](?![A-Za-z])/

function markedEncoding(sample: Buffer): string | undefined {
  const start = sample.toString("hex", 0, 4)
  if (start.startsWith("efbbbf")) return "utf-8"
  if (start === "fffe0000") return "utf-32le"
  if (start === "0000feff") return "utf-32be"
  if (start.startsWith("fffe") || /^(?:(?!00)..00){2}$/.test(start)) return "utf-16le"
  if (start.startsWith("feff") || /^(?:00(?!00)..){2}$/.test(start)) return "utf-16be"
  return undefined
}

/** Leaves a file that cannot be told as UTF-8, whose decoding then fails at the line at fault. */
function detectEncoding(sample: Buffer): string {
  if (isUtf8(sample) || /[^\0-\x7f\ufffd]{40}/.test(sample.toString())) return "utf-8"
  const latin = iconv.decode(sample, "windows-1252")
  if (!doubtfulLatin.test(latin) && !loneLetter.test(latin)) return ANY_LATIN
  const [best, second] = analyse(sample).filter(({ name }) => MULTI_BYTE.has(name))
  return best !== undefined && best.confidence >= 90 && (second?.confidence ?? 0) <= 50 ? best.name : "utf-8"
}

function readings(line: Buffer): string {
  const at = line.findIndex((byte) => byte > 127)
  const excerpt = line.subarray(Math.max(0, at - 8), at + 24)
  const found = new Map<string, string>()
  for (const encoding of OFFERED) {
    const text = iconv.decode(excerpt, encoding).replace(/\ufffd$/, "")
    if (!text.includes("\ufffd") && !found.has(text)) found.set(text, encoding)
  }
  return [...found].map(([text, encoding]) => `\n  --encoding ${encoding} reads ${JSON.stringify(text)}`).join("")
}

const lineBreaks = (text: string): number => {
  let count = 0
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++
  return count
}

/** Decodes one piece after another, and gives undefined for one that does not fit. No piece means the end. */
function strictDecoder(encoding: string): (piece?: Buffer) => string | undefined {
  if (/^utf-?(?:8|16le|16be)$/i.test(encoding)) {
    const decoder = new TextDecoder(encoding.replace(/^utf-?/i, "utf-"), { fatal: true })
    return (piece) => {
      try {
        return decoder.decode(piece, { stream: piece !== undefined })
      } catch {
        return undefined
      }
    }
  }
  const decoder = iconv.getDecoder(encoding === ANY_LATIN ? "windows-1252" : encoding)
  const misfit = encoding === ANY_LATIN ? doubtfulLatin : /\ufffd/
  return (piece) => {
    const text = (piece === undefined ? decoder.end() : decoder.write(piece)) ?? ""
    return misfit.test(text) ? undefined : text
  }
}

export interface DecodeOptions {
  readonly encoding?: string | undefined
  readonly onNotice?: ((notice: string) => void) | undefined
}

/** Turns bytes into text. It never guesses between two readings, and never replaces what it cannot read. */
export async function* decodeText(
  path: string,
  bytes: AsyncIterable<Buffer>,
  options: DecodeOptions,
): AsyncGenerator<string> {
  if (options.encoding !== undefined && !iconv.encodingExists(options.encoding)) {
    throw new InvalidFile({ path, reason: `unknown encoding ${options.encoding}; try utf-8, ${OFFERED.join(", ")}` })
  }
  const { head, complete, all } = await peek(bytes, SAMPLE_BYTES)
  const start = Buffer.concat(head)
  if (start.toString("latin1", 0, 4) === "PK\x03\x04") {
    throw new InvalidFile({ path, reason: "this is a zip archive or a workbook; unpack it, or save it as CSV" })
  }
  const wholeLines = complete ? start : start.subarray(0, Math.max(start.lastIndexOf(10), start.lastIndexOf(13), 0))
  const stated = markedEncoding(start) ?? options.encoding
  const encoding = stated ?? detectEncoding(wholeLines)
  if (stated === undefined && encoding !== "utf-8") options.onNotice?.(`read as ${encoding}`)

  let line = 1
  const misfit = (piece: Buffer): InvalidFile => {
    // The first line is passed over when it is the rest of one that the piece before began.
    const lines = piece.toString("latin1").split("\n")
    const fails = (text: string): boolean => strictDecoder(encoding)(Buffer.from(`${text}\n`, "latin1")) === undefined
    const at = Math.max(
      0,
      lines.findIndex((text, index) => (index > 0 || line === 1) && fails(text)),
    )
    if (stated !== undefined) return new InvalidFile({ path, line: line + at, reason: `this is not valid ${stated}` })
    const choices = readings(Buffer.from(lines[at]!, "latin1"))
    const reason = `this is not UTF-8, and its encoding cannot be told. Name it with --encoding.${choices}`
    return new InvalidFile({ path, line: line + at, reason })
  }
  const decode = strictDecoder(encoding)
  for await (const piece of all) {
    const text = decode(piece)
    if (text === undefined) throw misfit(piece)
    line += lineBreaks(text)
    yield text
  }
  const last = decode()
  if (last === undefined) throw new InvalidFile({ path, line, reason: "the file ends in the middle of a character" })
  yield last
}
