/**
 * TiDB stores all text as UTF-8, and latin1 as whatever bytes it was given. A column's character set only limits the
 * characters, and decides the bytes that functions such as HEX and LENGTH see.
 */
import { isAscii, isUtf8 } from "node:buffer"
import { Unsupported } from "../errors.js"
import { bytesToText, isWellFormed, textToBytes } from "../values/text.js"
import { getCollation } from "./collation.js"

const QUESTION_MARK = 0x3f

/** The weights of gbk_bin are the GBK codes, with a question mark for each character that GBK lacks. */
function encodeGbk(text: string): Uint8Array | undefined {
  const encoded = getCollation("gbk_bin").sortKeyKeepingSpaces(text)
  const marks = encoded.reduce((count, byte) => count + Number(byte === QUESTION_MARK), 0)
  return marks === text.split("?").length - 1 ? encoded : undefined
}

function decodeGbk(bytes: Uint8Array): string | undefined {
  const text = new TextDecoder("gbk").decode(bytes)
  // The decoder also knows GB18030, which the way back rules out.
  return encodeGbk(text)?.length === bytes.length ? text : undefined
}

/** Whether the character set has every character of the text. */
export function fitsCharset(text: string, charset: string): boolean {
  switch (charset) {
    case "binary":
    case "latin1":
      return true
    case "utf8mb4":
      return isWellFormed(text)
    case "utf8":
      return !/[\ud800-\udfff]/.test(text)
    case "ascii":
      return !/[\u0080-\uffff]/.test(text)
    case "gbk":
      return encodeGbk(text) !== undefined
    default:
      throw new Unsupported({ construct: `the character set ${charset}` })
  }
}

/** The bytes of text in a character set, or undefined if that lacks one of the characters. */
export function encodeCharset(text: string, charset: string): Uint8Array | undefined {
  if (charset === "gbk") return encodeGbk(text)
  return fitsCharset(text, charset) ? textToBytes(text) : undefined
}

/** The text that bytes stand for in a character set, or undefined if they are not valid in it. */
export function decodeCharset(bytes: Uint8Array, charset: string): string | undefined {
  if (charset === "gbk" && !isAscii(bytes)) return decodeGbk(bytes)
  if (charset.startsWith("utf8") && !isUtf8(bytes)) return undefined
  const text = bytesToText(bytes)
  return fitsCharset(text, charset) ? text : undefined
}
