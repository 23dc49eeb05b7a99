/** Numbers to and from text, in MySQL's forgiving way: text counts as the number that it starts with. */

import { Decimal, pow10 } from "../values/decimal.js"
import { trimSpace } from "../values/text.js"

export interface Prefix<A> {
  readonly value: A
  /** False if something followed the number, or there was none. */
  readonly complete: boolean
}

export const MAX_FLOAT = 3.4028234663852886e38

const NUMBER = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/
const INTEGER = /^[+-]?\d+/

function prefix(text: string, pattern: RegExp): Prefix<string> {
  const trimmed = trimSpace(text)
  const digits = pattern.exec(trimmed)?.[0]
  return { value: digits ?? "0", complete: digits?.length === trimmed.length }
}

/** Beyond the range of a double it gives an infinity. */
export function leadingDouble(text: string): Prefix<number> {
  const { value, complete } = prefix(text, NUMBER)
  return { value: Number(value), complete }
}

/** Longer than any decimal or integer type, so that every range check refuses it. */
const BEYOND_RANGE = Decimal.of(pow10(81) - 1n)

export function leadingDecimal(text: string): Prefix<Decimal> {
  const { value, complete } = prefix(text, NUMBER)
  const decimal = Decimal.parse(value)
  if (decimal !== undefined && decimal.integerDigits <= 81) return { value: decimal.fitWords(), complete }
  const size = Number(value)
  return { value: size === 0 ? Decimal.ZERO : size < 0 ? BEYOND_RANGE.negate() : BEYOND_RANGE, complete }
}

/** Stops at a decimal point, as CAST does. */
export function leadingInteger(text: string): Prefix<bigint> {
  const { value, complete } = prefix(text, INTEGER)
  return { value: BigInt(value), complete }
}

/** Rounds a half to the even neighbour, as TiDB does with doubles. */
export function roundToEven(value: number): number {
  const rounded = Math.round(value)
  const even = rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded
  return even === 0 && value < 0 ? -0 : even
}

/** The double nearest to 10^exponent. `10 ** exponent` can be one step off. */
export const powerOfTen = (exponent: number): number => Number(`1e${Math.max(-400, Math.min(400, exponent))}`)

/** The double with the fewest digits that is still the same FLOAT. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const candidate = Number(value.toPrecision(digits))
    if (Math.fround(candidate) === value) return candidate
  }
  return Number(value.toPrecision(9))
}

/** The shortest digits with no exponent, which is how a double turns into a string inside an expression. */
export function plainDigits(value: number, single = false): string {
  if (Object.is(value, -0)) return "-0"
  const shortest = single ? shortestFloat(Math.fround(value)) : value
  const text = String(shortest)
  return text.includes("e") ? Decimal.fromNumber(shortest).toString() : text
}

/** Every digit that a decimal holds, also those of a quotient that are not shown. */
export const allDigits = (value: Decimal): string => value.round(value.scale).toString()

/** Bytes read as an unsigned number, most significant first. */
export const bytesToInteger = (bytes: Uint8Array): bigint => bytes.reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n)

export const integerToBytes = (value: bigint, length: number): Uint8Array =>
  Uint8Array.from({ length }, (_, i) => Number((value >> BigInt(8 * (length - 1 - i))) & 0xffn))

export const clamp = (value: bigint, min: bigint, max: bigint): bigint =>
  value < min ? min : value > max ? max : value
