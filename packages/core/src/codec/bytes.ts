export const EMPTY_BYTES: Uint8Array = Buffer.alloc(0)

/** The same memory as a Buffer. */
export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)

/** Compares `a[aStart, aEnd)` with `b[bStart, bEnd)`. For keys, a loop is faster than the call into Buffer.compare. */
function compareRanges(
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
): number {
  const shared = Math.min(aEnd - aStart, bEnd - bStart)
  for (let i = 0; i < shared; i++) {
    const difference = a[aStart + i]! - b[bStart + i]!
    if (difference !== 0) return difference < 0 ? -1 : 1
  }
  return Math.sign(aEnd - aStart - (bEnd - bStart))
}

/** -1, 0 or 1, in the order of keys. */
export const compareBytes = (a: Uint8Array, b: Uint8Array): number => compareRanges(a, 0, a.length, b, 0, b.length)

/** From the end, since keys share their beginnings. */
export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false
  for (let at = a.length - 1; at >= 0; at--) if (a[at] !== b[at]) return false
  return true
}

export const startsWith = (bytes: Uint8Array, prefix: Uint8Array): boolean =>
  bytes.length >= prefix.length && compareRanges(bytes, 0, prefix.length, prefix, 0, prefix.length) === 0

export const concatBytes = (...parts: ReadonlyArray<Uint8Array>): Uint8Array => Buffer.concat(parts)

/** Copies without making a view first, which costs more than a short copy itself. */
export function copyBytes(from: Uint8Array, start: number, end: number, to: Uint8Array, at: number): void {
  if (end - start > 48) to.set(new Uint8Array(from.buffer, from.byteOffset + start, end - start), at)
  else for (let i = start, j = at; i < end; i++, j++) to[j] = from[i]!
}

export const toHex = (bytes: Uint8Array): string => asBuffer(bytes).toString("hex")

export const fromHex = (hex: string): Uint8Array => Buffer.from(hex, "hex")

/** A string with one character per byte, to use bytes as the key of a Map. Such strings sort as the bytes do. */
export const latin1Key = (bytes: Uint8Array): string => asBuffer(bytes).toString("latin1")

/** The least key that is greater than `key`. */
export const keyAfter = (key: Uint8Array): Uint8Array => concatBytes(key, Uint8Array.of(0))

/** `prefix` plus one, with carry: it follows every key that starts with `prefix`. All 0xff gets a zero appended. */
export function prefixNext(prefix: Uint8Array): Uint8Array {
  const next = Buffer.from(prefix)
  for (let i = next.length - 1; i >= 0; i--) {
    next[i] = next[i]! + 1
    if (next[i] !== 0) return next
  }
  return keyAfter(prefix)
}

/** The keys from `start` up to but not including `end`. */
export interface KeyRange {
  readonly start: Uint8Array
  readonly end: Uint8Array
}

/** Reads big-endian bytes, as those of a BIT value. */
export const bytesToUnsigned = (bytes: Uint8Array): bigint =>
  bytes.reduce((value, byte) => (value << 8n) | BigInt(byte), 0n)

/** The inverse of `bytesToUnsigned`, for a value that fits `size` bytes. */
export const unsignedToBytes = (value: bigint, size: number): Uint8Array =>
  fromHex(value.toString(16).padStart(2 * size, "0"))

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
