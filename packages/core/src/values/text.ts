/**
 * Text columns can hold bytes that are not UTF-8 (latin1 columns often do). Such a byte becomes the lone surrogate
 * U+DC00 + byte, which no valid text contains, so bytes and strings map to each other without loss.
 */
import { isUtf8 } from "node:buffer"
import { asBuffer, compareBytes } from "../codec/bytes.js"

const ESCAPE_BASE = 0xdc00
const ESCAPED_BYTE = /([\udc80-\udcff])/u
const LONE_SURROGATE = /\p{Surrogate}/u

export const isWellFormed = (text: string): boolean => !LONE_SURROGATE.test(text)

/** The length of the valid UTF-8 sequence at `at`, or 0 if none starts there. */
export function sequenceLength(bytes: Uint8Array, at: number, end: number): number {
  const lead = bytes[at]!
  if (lead < 0x80) return 1
  const length = lead < 0xc2 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : lead < 0xf5 ? 4 : 0
  if (length === 0 || at + length > end) return 0
  // The second byte's range rules out overlong forms, surrogates and code points beyond U+10FFFF.
  const low = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80
  const high = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf
  if (bytes[at + 1]! < low || bytes[at + 1]! > high) return 0
  for (let i = 2; i < length; i++) if ((bytes[at + i]! & 0xc0) !== 0x80) return 0
  return length
}

/** The code point of a sequence that `sequenceLength` measured. */
export function codePointAt(bytes: Uint8Array, at: number, length: number): number {
  if (length === 1) return bytes[at]!
  let code = bytes[at]! & (0x7f >> length)
  for (let i = 1; i < length; i++) code = (code << 6) | (bytes[at + i]! & 0x3f)
  return code
}

export function bytesToText(bytes: Uint8Array, start = 0, end: number = bytes.length): string {
  const buffer = asBuffer(bytes)
  const text = buffer.toString("utf8", start, end)
  if (!text.includes("\ufffd") || isUtf8(buffer.subarray(start, end))) return text
  let escaped = ""
  let validFrom = start
  for (let at = start; at < end; ) {
    const length = sequenceLength(buffer, at, end)
    if (length === 0) {
      escaped += buffer.toString("utf8", validFrom, at) + String.fromCharCode(ESCAPE_BASE + buffer[at]!)
      validFrom = at + 1
    }
    at += length || 1
  }
  return escaped + buffer.toString("utf8", validFrom, end)
}

export function textToBytes(text: string): Uint8Array {
  if (!ESCAPED_BYTE.test(text)) return Buffer.from(text)
  const parts = text.split(ESCAPED_BYTE)
  return Buffer.concat(
    parts.map((part, i) => (i % 2 === 0 ? Buffer.from(part) : Uint8Array.of(part.charCodeAt(0) - ESCAPE_BASE))),
  )
}

/** The number of characters, as CHAR_LENGTH counts them. */
export function charCount(text: string): number {
  let count = 0
  for (let i = 0; i < text.length; i += text.codePointAt(i)! > 0xffff ? 2 : 1) count++
  return count
}

/** The first `count` characters. */
export function firstChars(text: string, count: number): string {
  let end = 0
  for (let taken = 0; taken < count && end < text.length; taken++) end += text.codePointAt(end)! > 0xffff ? 2 : 1
  return text.slice(0, end)
}

export function trimTrailingSpaces(text: string): string {
  let end = text.length
  while (end > 0 && text.charCodeAt(end - 1) === 0x20) end--
  return text.slice(0, end)
}

/** Orders text as its UTF-8 bytes sort, which differs from `<` beyond U+D7FF. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0
  const shared = Math.min(a.length, b.length)
  let i = 0
  while (i < shared && a.charCodeAt(i) === b.charCodeAt(i)) i++
  if (i === shared) return a.length < b.length ? -1 : 1
  const left = a.charCodeAt(i)
  const right = b.charCodeAt(i)
  if (left < 0xd800 && right < 0xd800) return left < right ? -1 : 1
  return compareBytes(textToBytes(a), textToBytes(b))
}

/** Go's white space, which unlike JavaScript's has U+0085 and lacks the byte order mark. */
const SPACE = /[\t-\r \x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]/

function isSpaceAt(text: string, at: number): boolean {
  const code = text.charCodeAt(at)
  return (code <= 0x20 || code >= 0x85) && SPACE.test(text[at]!)
}

export function trimLeadingSpace(text: string): string {
  let start = 0
  while (start < text.length && isSpaceAt(text, start)) start++
  return text.slice(start)
}

/** As TiDB trims text that it reads as a number or a time. */
export function trimSpace(text: string): string {
  let end = text.length
  while (end > 0 && isSpaceAt(text, end - 1)) end--
  return trimLeadingSpace(text.slice(0, end))
}
