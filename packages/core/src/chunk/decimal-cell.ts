/**
 * A DECIMAL in a chunk: the counts of digits before and after the point, the digits to show, the sign, and nine words
 * of nine digits. The words before the point come first, and the last word of the fraction is filled from the left.
 */
import type { ByteWriter } from "../codec/byte-writer.js"
import { CorruptData, EvaluationError } from "../errors.js"
import { Decimal, pow10 } from "../values/decimal.js"

export const DECIMAL_CELL_SIZE = 40

const WORD = 1_000_000_000
const BIG_WORD = 1_000_000_000n
const MAX_WORDS = 9
const POWERS = [1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9]

const wordsFor = (digits: number): number => ((digits + 8) / 9) | 0

const damaged = (): CorruptData => new CorruptData({ message: "A chunk holds a damaged decimal" })

export function readDecimalCell(view: DataView, at: number): Decimal {
  const scale = view.getUint8(at + 1)
  const words = wordsFor(view.getUint8(at)) + wordsFor(scale)
  if (words > MAX_WORDS) throw damaged()
  let digits = 0n
  for (let i = 0; i < words; i++) {
    const word = view.getUint32(at + 4 + i * 4, true)
    if (word >= WORD) throw damaged()
    digits = digits * BIG_WORD + BigInt(word)
  }
  const coefficient = digits / pow10(wordsFor(scale) * 9 - scale)
  return Decimal.of(view.getUint8(at + 3) === 0 ? coefficient : -coefficient, scale, view.getUint8(at + 2))
}

/** The value times 10^`scale`, or NaN unless that is a safe integer that is cheap to find. */
export function readScaledCell(view: DataView, at: number, scale: number): number {
  const wholeWords = wordsFor(view.getUint8(at))
  const fractionDigits = view.getUint8(at + 1)
  if (scale > 9 || fractionDigits > scale || wholeWords >= MAX_WORDS) return Number.NaN
  let whole = 0
  for (let i = 0; i < wholeWords; i++) whole = whole * WORD + view.getUint32(at + 4 + i * 4, true)
  const fraction = fractionDigits === 0 ? 0 : view.getUint32(at + 4 + wholeWords * 4, true) / POWERS[9 - scale]!
  const scaled = whole * POWERS[scale]! + fraction
  if (!Number.isSafeInteger(scaled)) return Number.NaN
  return view.getUint8(at + 3) === 0 ? scaled : 0 - scaled
}

/** Whether the cell shows exactly `scale` digits after the point. */
export const showsScale = (view: DataView, at: number, scale: number): boolean => view.getUint8(at + 2) === scale

function startCell(
  out: ByteWriter,
  wholeDigits: number,
  scale: number,
  displayScale: number,
  negative: boolean,
): number {
  const at = out.reserve(DECIMAL_CELL_SIZE)
  out.data.setUint32(at, wholeDigits | (scale << 8) | (displayScale << 16) | (negative ? 1 << 24 : 0), true)
  for (let i = 4; i < DECIMAL_CELL_SIZE; i += 4) out.data.setUint32(at + i, 0)
  return at + 4
}

export function writeDecimalCell(out: ByteWriter, value: Decimal): void {
  const small = Number(value.coefficient)
  if (value.scale <= 9 && value.displayScale === value.scale && Number.isSafeInteger(small)) {
    writeScaledCell(out, small, value.scale)
    return
  }
  const fitted = value.fitWords()
  const { scale } = fitted
  // Zero before the point counts as a digit, as in TiDB, if there is room for it.
  const wholeDigits = Math.max(fitted.integerDigits, wordsFor(scale) < MAX_WORDS ? 1 : 0)
  if (wordsFor(wholeDigits) > MAX_WORDS)
    throw new EvaluationError({ message: "DECIMAL value is out of range", code: 1690 })
  const words = startCell(out, wholeDigits, scale, Math.min(fitted.displayScale, 81), fitted.sign < 0)
  let digits = fitted.abs().coefficient * pow10(wordsFor(scale) * 9 - scale)
  for (let i = wordsFor(wholeDigits) + wordsFor(scale) - 1; i >= 0; i--, digits /= BIG_WORD) {
    out.data.setUint32(words + i * 4, Number(digits % BIG_WORD), true)
  }
}

/** For a value given as the safe integer `value × 10^scale`. */
export function writeScaledCell(out: ByteWriter, scaled: number, scale: number): void {
  if (scale > 9) {
    writeDecimalCell(out, Decimal.of(BigInt(scaled), scale))
    return
  }
  const fraction = Math.abs(scaled) % POWERS[scale]!
  const whole = (Math.abs(scaled) - fraction) / POWERS[scale]!
  let at = startCell(out, whole < WORD ? 9 : 18, scale, scale, scaled < 0)
  const low = whole < WORD ? whole : whole % WORD
  if (whole >= WORD) {
    out.data.setUint32(at, (whole - low) / WORD, true)
    at += 4
  }
  out.data.setUint32(at, low, true)
  out.data.setUint32(at + 4, fraction * POWERS[9 - scale]!, true)
}
