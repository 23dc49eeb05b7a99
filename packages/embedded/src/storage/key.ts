/** A key as a string of one character per byte. Such strings sort as the bytes do, and compare without a call. */
export type Key = string

/** Keys as callers give them: bytes, or text that stands for its UTF-8 bytes. */
export type Bytes = Uint8Array | string

/** From `start` up to but not including `end`. An empty `end` means no upper bound. */
export interface Span {
  readonly start: Key
  readonly end: Key
}

export const everything: Span = { start: "", end: "" }

export const asBuffer = (bytes: Bytes): Buffer => {
  if (typeof bytes === "string") return Buffer.from(bytes)
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

export const toKey = (bytes: Bytes): Key => asBuffer(bytes).toString("latin1")

export const keyBytes = (key: Key): Buffer => Buffer.from(key, "latin1")

export const showKey = (key: Key): string => keyBytes(key).toString("hex").toUpperCase()

export const contains = (span: Span, key: Key): boolean => key >= span.start && (span.end === "" || key < span.end)

export const covers = (outer: Span, inner: Span): boolean =>
  inner.start >= outer.start && (outer.end === "" || (inner.end !== "" && inner.end <= outer.end))

/** The least key above `key`. */
export const successor = (key: Key): Key => `${key}\0`

/** The least key above all that start with `prefix`; empty if there is none. */
function prefixEnd(prefix: Key): Key {
  for (let at = prefix.length - 1; at >= 0; at--) {
    const byte = prefix.charCodeAt(at)
    if (byte < 0xff) return prefix.slice(0, at) + String.fromCharCode(byte + 1)
  }
  return ""
}

export const prefixSpan = (prefix: Key): Span => ({ start: prefix, end: prefixEnd(prefix) })

/** The memcomparable form, in which PD and region errors give region boundaries. It sorts as the raw key does. */
export function encodeKey(key: Key): Key {
  let encoded = ""
  for (let at = 0; at <= key.length; at += 8) {
    const group = key.slice(at, at + 8)
    encoded += group.padEnd(8, "\0") + String.fromCharCode(0xf7 + group.length)
  }
  return encoded
}

/** The raw key behind a memcomparable one, or undefined if it is not in that form. */
export function decodeKey(encoded: Key): Key | undefined {
  let key = ""
  for (let at = 0; at + 9 <= encoded.length; at += 9) {
    key += encoded.slice(at, at + Math.max(0, encoded.charCodeAt(at + 8) - 0xf7))
  }
  return encodeKey(key) === encoded ? key : undefined
}
