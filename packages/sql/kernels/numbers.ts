// Each kernel writes the slice's cells as Parquet's numbers, and gives the size of them all. At the first cell that is
// not plainly in order it gives `DECLINED`, which leaves the column to the general conversion and its errors.
import { DECLINED, INPUT, OUTPUT } from "../src/arrow/parquet/kernel-layout"
import { isNull } from "./slice"

/** As 32 bits, signed or not. */
export function writeIntegers(rows: i32, firstBit: i32, least: f64, most: f64): i32 {
  const lowest = i64(least)
  const span = u64(most - least)
  let to: u32 = OUTPUT
  for (let row = 0; row < rows; row++) {
    if (inline.always(isNull(firstBit, row))) continue
    const value = load<i64>(8 * row, INPUT)
    if (u64(value - lowest) > span) return DECLINED
    store<i32>(to, i32(value))
    to += 4
  }
  return to - OUTPUT
}

const DECIMAL_BYTES = 40
const WORD_DIGITS = 9
const WORD: u32 = 1_000_000_000
const MOST_WORDS: u32 = 9

function powerOfTen(exponent: i32): u64 {
  let power: u64 = 1
  for (let left = exponent; left > 0; left--) power *= 10
  return power
}

/** Times 10^`scale`, in `width` bytes, for a precision of up to 18. `core/src/chunk/decimal-cell.ts` describes a cell. */
export function writeDecimals(rows: i32, firstBit: i32, precision: i32, scale: i32, width: i32): i32 {
  if (scale > WORD_DIGITS) return DECLINED
  const unit = powerOfTen(scale)
  const wholeLimit = powerOfTen(precision - scale)
  const fractionUnit = u32(powerOfTen(WORD_DIGITS - scale))
  let to: u32 = OUTPUT
  for (let row = 0; row < rows; row++) {
    if (inline.always(isNull(firstBit, row))) continue
    const cell = INPUT + DECIMAL_BYTES * row
    const wholeWords = (u32(load<u8>(cell)) + WORD_DIGITS - 1) / WORD_DIGITS
    const fractionDigits = i32(load<u8>(cell, 1))
    if (wholeWords >= MOST_WORDS || fractionDigits > scale) return DECLINED
    let whole: u64 = 0
    for (let at: u32 = 0; at < wholeWords; at++) {
      const word = load<u32>(cell + 4 * at, 4)
      if (whole >= WORD || word >= WORD) return DECLINED
      whole = whole * WORD + word
    }
    const fractionWord: u32 = fractionDigits === 0 ? 0 : load<u32>(cell + 4 * wholeWords, 4)
    const fraction = fractionWord / fractionUnit
    if (whole >= wholeLimit || fractionWord >= WORD || fraction * fractionUnit !== fractionWord) return DECLINED
    const scaled = i64(whole * unit + fraction)
    // With a width of 4, the next value overwrites the upper half.
    store<i64>(to, select(-scaled, scaled, load<u8>(cell, 3) !== 0))
    to += width
  }
  return to - OUTPUT
}

const NO_DAY = i32.MIN_VALUE
/** Two bits for each month, from bit 2 on: its days beyond 28. */
const LONGER_MONTHS: u32 = 0x3bbeecc
/** From 0000-03-01. */
const DAYS_TO_EPOCH = 719_468

/** The days since 1970, or `NO_DAY`. `core/src/codec/time-bits.ts` describes the bits. */
function epochDayOf(time: u64): i32 {
  const year = u32(time >> 50)
  const month = u32(time >> 46) & 15
  const day = u32(time >> 41) & 31
  if (year - 1 >= 9999 || month - 1 >= 12) return NO_DAY
  if (day - 1 >= 28 + ((LONGER_MONTHS >> (2 * month)) & 3)) {
    const isLeapYear = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0)
    if (!(isLeapYear && month === 2 && day === 29)) return NO_DAY
  }
  // In years that start with March, the leap day comes last.
  const isEarly = u32(month < 3)
  const years = year - isEarly
  const months = month + 12 * isEarly - 3
  return 365 * years + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5 + day - 1 - DAYS_TO_EPOCH
}

/** As days since 1970. */
export function writeDates(rows: i32, firstBit: i32): i32 {
  let to: u32 = OUTPUT
  for (let row = 0; row < rows; row++) {
    if (inline.always(isNull(firstBit, row))) continue
    const day = inline.always(epochDayOf(load<u64>(8 * row, INPUT)))
    if (day === NO_DAY) return DECLINED
    store<i32>(to, day)
    to += 4
  }
  return to - OUTPUT
}

/** As microseconds since 1970. */
export function writeTimestamps(rows: i32, firstBit: i32): i32 {
  let to: u32 = OUTPUT
  for (let row = 0; row < rows; row++) {
    if (inline.always(isNull(firstBit, row))) continue
    const time = load<i64>(8 * row, INPUT)
    const day = inline.always(epochDayOf(time))
    if (day === NO_DAY) return DECLINED
    const seconds = i64(day) * 86_400 + ((time >> 36) & 31) * 3600 + ((time >> 30) & 63) * 60 + ((time >> 24) & 63)
    store<i64>(to, seconds * 1_000_000 + ((time >> 4) & 0xfffff))
    to += 8
  }
  return to - OUTPUT
}
