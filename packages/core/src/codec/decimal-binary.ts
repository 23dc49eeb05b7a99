/**
 * MySQL's binary decimals, which sort as their values do. Digits are grouped by nine from the point outwards, into
 * four big-endian bytes each and fewer for the ends. A negative number has all bits flipped; then the top bit is.
 */
import { CorruptData, InvalidValue } from "../errors.js"
import { Decimal } from "../values/decimal.js"
import type { ByteReader } from "./byte-reader.js"
import type { ByteWriter } from "./byte-writer.js"

const GROUP_BYTES = [0, 1, 1, 2, 2, 3, 3, 4, 4, 4]
const MAX_PRECISION = 81
const MAX_SCALE = 30

const layouts = new Map<number, ReadonlyArray<number>>()

/** The number of digits in each group, from the left. */
function digitGroups(precision: number, scale: number): ReadonlyArray<number> {
  let groups = layouts.get(precision * 256 + scale)
  if (groups === undefined) {
    const nines = new Array<number>(Math.floor((precision - scale) / 9) + Math.floor(scale / 9)).fill(9)
    groups = [(precision - scale) % 9, ...nines, scale % 9].filter((digits) => digits > 0)
    layouts.set(precision * 256 + scale, groups)
  }
  return groups
}

function writeGroup(out: ByteWriter, value: number, digits: number, negative: boolean): void {
  const bits = negative ? ~value : value
  const size = GROUP_BYTES[digits]!
  const at = out.reserve(size)
  for (let i = 0; i < size; i++) out.bytes[at + i] = bits >> ((size - 1 - i) * 8)
}

/** The value is rounded to `scale`, and must then fit in `precision` digits. */
function writeDecimal(out: ByteWriter, value: Decimal, precision: number, scale: number): void {
  const rounded = value.round(scale)
  const text = rounded.abs().coefficient.toString().padStart(precision, "0")
  if (text.length > precision) {
    throw new InvalidValue({ reason: `${value} is out of range for decimal(${precision},${scale})`, code: 1264 })
  }
  const start = out.length
  let at = 0
  for (const digits of digitGroups(precision, scale)) {
    writeGroup(out, Number(text.slice(at, at + digits)), digits, rounded.sign < 0)
    at += digits
  }
  out.bytes[start]! ^= 0x80
}

const POWERS_OF_TEN = Array.from({ length: MAX_PRECISION + 1 }, (_, exponent) => Number(`1e${exponent}`))

/** Gives what does as `writeDecimalWithHeader`, for values given as the safe integer `value × 10^scale` and known to fit. */
export function scaledDecimalWriter(precision: number, scale: number): (out: ByteWriter, scaled: number) => void {
  const groups = digitGroups(precision, scale).toReversed()
  const units = Float64Array.from(groups, (digits) => POWERS_OF_TEN[digits]!)
  const sizes = Uint8Array.from(groups, (digits) => GROUP_BYTES[digits]!)
  const size = sizes.reduce((sum, bytes) => sum + bytes, 2)
  return (out, scaled) => {
    const start = out.reserve(size)
    const { bytes } = out
    const flip = scaled < 0 ? -1 : 0
    let rest = Math.abs(scaled)
    let at = start + size
    for (let group = 0; group < units.length; group++) {
      const above = Math.floor(rest / units[group]!)
      let bits = (rest - above * units[group]!) ^ flip
      for (let left = sizes[group]!; left > 0; left--, bits >>= 8) bytes[--at] = bits
      rest = above
    }
    bytes[start] = precision
    bytes[start + 1] = scale
    bytes[start + 2]! ^= 0x80
  }
}

function readDecimal(input: ByteReader, precision: number, scale: number): Decimal {
  if (precision < 1 || precision > MAX_PRECISION || scale > precision) {
    throw new CorruptData({ message: `A stored decimal has the impossible size (${precision},${scale})` })
  }
  const start = input.offset
  const negative = (input.bytes[start] ?? 0) < 0x80
  let coefficient = 0n
  for (const digits of digitGroups(precision, scale)) {
    let group = 0
    for (let i = 0; i < GROUP_BYTES[digits]!; i++) {
      const signBit = input.offset === start ? 0x80 : 0
      group = group * 256 + (input.u8() ^ signBit ^ (negative ? 0xff : 0))
    }
    if (group >= POWERS_OF_TEN[digits]!) throw new CorruptData({ message: "A stored decimal has a bad digit" })
    coefficient = coefficient === 0n ? BigInt(group) : coefficient * BigInt(POWERS_OF_TEN[digits]!) + BigInt(group)
  }
  return Decimal.of(negative ? -coefficient : coefficient, scale)
}

/** With precision and scale in front, as in rows, keys and literals. They default to those of the value itself. */
export function writeDecimalWithHeader(out: ByteWriter, value: Decimal, precision?: number, scale?: number): void {
  const fractionDigits = scale ?? Math.min(value.scale, MAX_SCALE)
  const allDigits = precision ?? Math.max(1, value.round(fractionDigits).integerDigits + fractionDigits)
  out.u8(allDigits)
  out.u8(fractionDigits)
  writeDecimal(out, value, allDigits, fractionDigits)
}

export const readDecimalWithHeader = (input: ByteReader): Decimal => readDecimal(input, input.u8(), input.u8())
