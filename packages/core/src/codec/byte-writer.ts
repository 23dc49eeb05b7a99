import { textToBytes } from "../values/text.js"
import { copyBytes, viewOf } from "./bytes.js"

/** Beyond this, a call to a wider loop pays. */
const MEDIUM_COPY = 64
/** Beyond this, making a view to copy natively costs less than a loop. */
const LONG_COPY = 256

function copyEight(from: DataView, start: number, to: DataView, at: number): void {
  const word = from.getFloat64(start, true)
  // Every double but NaN keeps its bits, and it is the widest value that moves without an allocation.
  if (!Number.isNaN(word)) {
    to.setFloat64(at, word, true)
  } else {
    to.setInt32(at, from.getInt32(start, true), true)
    to.setInt32(at + 4, from.getInt32(start + 4, true), true)
  }
}

/** Copies short runs of bytes a word at a time. The two places must not overlap. */
export function copyWords(from: DataView, start: number, end: number, to: DataView, at: number): void {
  const size = end - start
  if (size > MEDIUM_COPY) {
    copyLong(from, start, size, to, at)
  } else if (size >= 8) {
    // The last word may repeat a few bytes, which is faster than a second loop.
    for (let i = 0; i < size; i += 8) {
      const offset = Math.min(i, size - 8)
      copyEight(from, start + offset, to, at + offset)
    }
  } else if (size >= 4) {
    to.setInt32(at, from.getInt32(start, true), true)
    to.setInt32(at + size - 4, from.getInt32(end - 4, true), true)
  } else {
    for (let i = 0; i < size; i++) to.setUint8(at + i, from.getUint8(start + i))
  }
}

function copyLong(from: DataView, start: number, size: number, to: DataView, at: number): void {
  if (size > LONG_COPY || !copyNumbers(from, start, size, to, at))
    new Uint8Array(to.buffer, to.byteOffset + at).set(new Uint8Array(from.buffer, from.byteOffset + start, size))
}

/** Copies four doubles at a time, and gives false at a NaN. */
function copyNumbers(from: DataView, start: number, size: number, to: DataView, at: number): boolean {
  for (let i = 0; i < size; i += 32) {
    const offset = Math.min(i, size - 32)
    const source = start + offset
    const a = from.getFloat64(source, true)
    const b = from.getFloat64(source + 8, true)
    const c = from.getFloat64(source + 16, true)
    const d = from.getFloat64(source + 24, true)
    if (Number.isNaN(a) || Number.isNaN(b) || Number.isNaN(c) || Number.isNaN(d)) return false
    const target = at + offset
    to.setFloat64(target, a, true)
    to.setFloat64(target + 8, b, true)
    to.setFloat64(target + 16, c, true)
    to.setFloat64(target + 24, d, true)
  }
  return true
}

/** Compares two runs of bytes in the order of keys. Keys share long prefixes, so it goes four bytes at a time. */
export function compareWords(
  a: DataView,
  aStart: number,
  aEnd: number,
  b: DataView,
  bStart: number,
  bEnd: number,
): number {
  const shared = Math.min(aEnd - aStart, bEnd - bStart)
  let i = 0
  while (i + 4 <= shared && a.getInt32(aStart + i, true) === b.getInt32(bStart + i, true)) i += 4
  for (; i < shared; i++) {
    const difference = a.getUint8(aStart + i) - b.getUint8(bStart + i)
    if (difference !== 0) return difference
  }
  return aEnd - aStart - (bEnd - bStart)
}

/** A growing buffer. Hot loops keep one and `reset` it, so that they allocate nothing per row. */
export class ByteWriter {
  /** Replaced when the writer grows: read it again after any write. */
  bytes: Buffer
  data: DataView
  length = 0

  /** Takes a capacity, or the memory to begin with. */
  constructor(memory: number | Buffer = 64) {
    this.bytes = typeof memory === "number" ? Buffer.allocUnsafe(memory) : memory
    this.data = viewOf(this.bytes)
  }

  /** Appends `size` bytes that the caller must fill, and gives their offset. */
  reserve(size: number): number {
    const at = this.length
    if (at + size > this.bytes.length) this.grow(at + size)
    this.length = at + size
    return at
  }

  private grow(needed: number): void {
    const larger = Buffer.allocUnsafe(Math.max(needed, this.bytes.length * 2))
    this.bytes.copy(larger, 0, 0, this.length)
    this.bytes = larger
    this.data = viewOf(larger)
  }

  reset(): void {
    this.length = 0
  }

  u8(value: number): void {
    const at = this.reserve(1)
    this.bytes[at] = value
  }

  u16le(value: number): void {
    const at = this.reserve(2)
    this.data.setUint16(at, value, true)
  }

  u16be(value: number): void {
    const at = this.reserve(2)
    this.data.setUint16(at, value)
  }

  u32le(value: number): void {
    const at = this.reserve(4)
    this.data.setUint32(at, value, true)
  }

  u32be(value: number): void {
    const at = this.reserve(4)
    this.data.setUint32(at, value)
  }

  /** The low 64 bits, so it serves signed values too. */
  u64be(value: bigint): void {
    const at = this.reserve(8)
    this.data.setBigUint64(at, value)
  }

  u64le(value: bigint): void {
    const at = this.reserve(8)
    this.data.setBigUint64(at, value, true)
  }

  i64le(value: bigint): void {
    this.u64le(value)
  }

  /** A safe integer as a little-endian i64. */
  safeIntLe(value: number): void {
    const at = this.reserve(8)
    this.data.setUint32(at, value >>> 0, true)
    this.data.setInt32(at + 4, Math.floor(value / 2 ** 32), true)
  }

  f32le(value: number): void {
    const at = this.reserve(4)
    this.data.setFloat32(at, value, true)
  }

  f64le(value: number): void {
    const at = this.reserve(8)
    this.data.setFloat64(at, value, true)
  }

  uvarint(value: bigint): void {
    let rest = BigInt.asUintN(64, value)
    for (; rest >= 0x80n; rest >>= 7n) this.u8(Number(rest & 0x7fn) | 0x80)
    this.u8(Number(rest))
  }

  /** Zigzag, as Go's `binary.PutVarint`. */
  varint(value: bigint): void {
    this.uvarint((value << 1n) ^ (value >> 63n))
  }

  raw(bytes: Uint8Array, start = 0, end: number = bytes.length): void {
    const at = this.reserve(end - start)
    if (end - start === bytes.length && end > 16) this.bytes.set(bytes, at)
    else copyBytes(bytes, start, end, this.bytes, at)
  }

  /** As `raw`, and faster for the size of a key or a row. */
  copy(from: DataView, start: number, end: number): void {
    const at = this.reserve(end - start)
    copyWords(from, start, end, this.data, at)
  }

  zeros(count: number): void {
    const at = this.reserve(count)
    for (let i = at; i < at + count; i++) this.bytes[i] = 0
  }

  /** The bytes of a text value. */
  text(text: string): void {
    const at = this.reserve(text.length)
    const bytes = this.bytes
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i)
      if (code > 0x7f) {
        this.length = at
        this.raw(textToBytes(text))
        return
      }
      bytes[at + i] = code
    }
  }

  /** What was written, in the writer's own memory. */
  view(): Buffer {
    return this.bytes.subarray(0, this.length)
  }

  /** A copy of what was written. The writer starts again from empty. */
  take(): Buffer {
    const copy = Buffer.allocUnsafe(this.length)
    copyBytes(this.bytes, 0, this.length, copy, 0)
    this.length = 0
    return copy
  }
}
