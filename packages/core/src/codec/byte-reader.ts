import { CorruptData } from "../errors.js"
import { asBuffer } from "./bytes.js"

/** Reads forward through bytes. Reading past their end throws `CorruptData`. */
export class ByteReader {
  readonly bytes: Buffer
  offset: number

  constructor(bytes: Uint8Array, offset = 0) {
    this.bytes = asBuffer(bytes)
    this.offset = offset
  }

  get remaining(): number {
    return this.bytes.length - this.offset
  }

  get done(): boolean {
    return this.offset >= this.bytes.length
  }

  /** Passes over `size` bytes and gives their offset. */
  skip(size: number): number {
    const at = this.offset
    if (!(size >= 0 && at + size <= this.bytes.length)) {
      throw new CorruptData({ message: `Data ends early: ${size} bytes wanted at ${at} of ${this.bytes.length}` })
    }
    this.offset = at + size
    return at
  }

  u8(): number {
    return this.bytes[this.skip(1)]!
  }

  u16le(): number {
    return this.bytes.readUInt16LE(this.skip(2))
  }

  u16be(): number {
    return this.bytes.readUInt16BE(this.skip(2))
  }

  u32le(): number {
    return this.bytes.readUInt32LE(this.skip(4))
  }

  u32be(): number {
    return this.bytes.readUInt32BE(this.skip(4))
  }

  u64be(): bigint {
    return this.bytes.readBigUInt64BE(this.skip(8))
  }

  u64le(): bigint {
    return this.bytes.readBigUInt64LE(this.skip(8))
  }

  i64le(): bigint {
    return this.bytes.readBigInt64LE(this.skip(8))
  }

  f32le(): number {
    return this.bytes.readFloatLE(this.skip(4))
  }

  f64le(): number {
    return this.bytes.readDoubleLE(this.skip(8))
  }

  uvarint(): bigint {
    let value = 0n
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const byte = this.u8()
      value |= BigInt(byte & 0x7f) << shift
      if (byte < 0x80 && value < 1n << 64n) return value
    }
    throw new CorruptData({ message: "A variable-length integer exceeds 64 bits" })
  }

  varint(): bigint {
    const zigzag = this.uvarint()
    return (zigzag >> 1n) ^ -(zigzag & 1n)
  }

  /** A view on the next `size` bytes. */
  raw(size: number): Buffer {
    const at = this.skip(size)
    return this.bytes.subarray(at, at + size)
  }
}
