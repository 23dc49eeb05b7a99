/** Encodings whose bytes sort as their values do. */
import { CorruptData } from "../errors.js"
import { ByteReader } from "./byte-reader.js"
import { ByteWriter } from "./byte-writer.js"

const GROUP = 8
const FULL_GROUP = 0xff

/** Groups of eight bytes, each followed by 255 minus its padding. The last group always has padding. */
export function writeComparableBytes(out: ByteWriter, bytes: Uint8Array, start = 0, end: number = bytes.length): void {
  let at = out.reserve((Math.floor((end - start) / GROUP) + 1) * (GROUP + 1))
  const target = out.bytes
  for (let from = start; from <= end; from += GROUP) {
    const size = Math.min(GROUP, end - from)
    for (let i = 0; i < GROUP; i++) target[at++] = i < size ? bytes[from + i]! : 0
    target[at++] = FULL_GROUP - (GROUP - size)
  }
}

export function readComparableBytes(input: ByteReader): Uint8Array {
  const { bytes } = input
  const first = input.offset
  let groups = 0
  let padding = 0
  while (padding === 0) {
    padding = FULL_GROUP - bytes[input.skip(GROUP + 1) + GROUP]!
    groups++
  }
  const paddingEnd = input.offset - 1
  let wellPadded = padding <= GROUP
  for (let i = paddingEnd - padding; wellPadded && i < paddingEnd; i++) wellPadded = bytes[i] === 0
  if (!wellPadded) throw new CorruptData({ message: "Bad padding in an encoded key" })
  const raw = Buffer.allocUnsafe(groups * GROUP - padding)
  for (let i = 0; i < raw.length; i++) raw[i] = bytes[first + i + (i >> 3)]!
  return raw
}

/** A raw key in the form that PD and region boundaries use. */
export function encodeBytes(raw: Uint8Array): Uint8Array {
  const out = new ByteWriter(raw.length + (raw.length >> 3) + GROUP + 1)
  writeComparableBytes(out, raw)
  return out.view()
}

/** The inverse of `encodeBytes`. Bytes after the encoded string, such as a timestamp, are ignored. */
export const decodeBytes = (encoded: Uint8Array): Uint8Array => readComparableBytes(new ByteReader(encoded))

export function writeComparableInt(out: ByteWriter, value: bigint): void {
  out.u64be(value)
  out.bytes[out.length - 8]! ^= 0x80
}

/** The same for an integer given as its halves, which takes no bigint. */
export function writeComparableHalves(out: ByteWriter, high: number, low: number): void {
  const at = out.reserve(8)
  out.data.setInt32(at, high ^ (1 << 31))
  out.data.setInt32(at + 4, low)
}

export const readComparableInt = (input: ByteReader): bigint => input.u64be() - (1n << 63n)

export function writeComparableFloat(out: ByteWriter, value: number): void {
  const at = out.reserve(8)
  out.data.setFloat64(at, value)
  // Minus zero takes the first branch, and so gets the key of zero.
  if (value >= 0) out.bytes[at]! |= 0x80
  else for (let i = at; i < at + 8; i++) out.bytes[i]! ^= 0xff
}

const floatBytes = Buffer.alloc(8)

export function readComparableFloat(input: ByteReader): number {
  const at = input.skip(8)
  const negative = input.bytes[at]! < 0x80
  for (let i = 0; i < 8; i++) floatBytes[i] = input.bytes[at + i]! ^ (negative ? 0xff : i === 0 ? 0x80 : 0)
  return floatBytes.readDoubleBE(0)
}
