/**
 * The fast path for JavaScript values and the text of files. A value in its plainest spelling that plainly fits goes
 * straight to its stored bytes. Anything else is left to the general conversion, which also reports the errors.
 */
import type { ByteWriter } from "#core/codec/byte-writer"
import { scaledDecimalWriter } from "#core/codec/decimal-binary"
import type { CellPacker, PackedCells } from "#core/codec/packed-cells"
import { writeCompactInteger } from "#core/codec/row-cell"
import { textLimit } from "#core/convert/store"
import type { ColumnType } from "#core/types/column-type"
import { integerRange, isIntegerType, kindOf } from "#core/types/types"
import { isRealDay, isRealTime, packDate, packHigh, packLow, packTime } from "#core/values/date-time"

/** Appends the cell and gives true, or else leaves `out` as it was. */
export type PlainWriter = (out: ByteWriter, cell: unknown) => boolean

/** A double holds every decimal of this many digits. */
const EXACT_DIGITS = 15
const EXACT_LIMIT = 10 ** EXACT_DIGITS
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, exponent) => Number(`1e${exponent}`))
const LONGEST_CHARACTER = 4
const [SPACE, MINUS, POINT, ZERO, COLON] = [0x20, 0x2d, 0x2e, 0x30, 0x3a]

/** Too large for any part of a date or time. */
const NOT_DIGITS = 10_000

function twoDigitsAt(text: string, at: number): number {
  const tens = text.charCodeAt(at) - ZERO
  const ones = text.charCodeAt(at + 1) - ZERO
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? 10 * tens + ones : NOT_DIGITS
}

/** Text such as -12.5, times 10^`scale`. NaN if it has another form or must be rounded. */
function scaledText(text: string, scale: number): number {
  const { length } = text
  const start = length > 0 && text.charCodeAt(0) === MINUS ? 1 : 0
  let point = -1
  let digits = 0
  for (let at = start; at < length; at++) {
    const digit = text.charCodeAt(at) - ZERO
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit
    else if (digit === POINT - ZERO && point < 0) point = at
    else return Number.NaN
  }
  const places = point < 0 ? 0 : length - point - 1
  if (length === start || point === start || point === length - 1 || places > scale || length > 32) return Number.NaN
  const scaled = digits * POWERS_OF_TEN[scale - places]!
  return start === 1 ? -scaled : scaled
}

/** The cell times 10^`scale`, which is exact below `EXACT_LIMIT`. NaN if that is no whole number. */
function scaledCell(cell: unknown, scale: number): number {
  if (typeof cell === "string") return scaledText(cell, scale)
  const unit = POWERS_OF_TEN[scale]!
  if (typeof cell === "bigint") return Number(cell) * unit
  if (typeof cell !== "number") return Number.NaN
  const scaled = Math.round(cell * unit)
  return scaled / unit === cell ? scaled : Number.NaN
}

const highHalf = (whole: number): number => ((whole | 0) === whole ? whole >> 31 : Math.floor(whole / 2 ** 32))

function integers(type: ColumnType): PlainWriter {
  const [least, most] = integerRange(type)
  const min = Math.max(Number(least), 1 - EXACT_LIMIT)
  const max = Math.min(Number(most), EXACT_LIMIT - 1)
  const { unsigned } = type
  return (out, cell) => {
    const number = typeof cell === "number" && (cell | 0) === cell ? cell : scaledCell(cell, 0)
    if (!(number >= min && number <= max)) return false
    writeCompactInteger(out, highHalf(number), number | 0, unsigned)
    return true
  }
}

function decimals({ length: precision, scale, unsigned }: ColumnType): PlainWriter {
  const limit = POWERS_OF_TEN[Math.min(precision, EXACT_DIGITS)]!
  const write = scaledDecimalWriter(precision, scale)
  return (out, cell) => {
    const scaled = scaledCell(cell, scale)
    if (!(Math.abs(scaled) < limit) || (unsigned && scaled < 0)) return false
    write(out, scaled)
    return true
  }
}

/** The packed form of the YYYY-MM-DD that starts the text, or -1. */
function dateIn(text: string): number {
  if (text.charCodeAt(4) !== MINUS || text.charCodeAt(7) !== MINUS) return -1
  const year = 100 * twoDigitsAt(text, 0) + twoDigitsAt(text, 2)
  const month = twoDigitsAt(text, 5)
  const day = twoDigitsAt(text, 8)
  return isRealDay(year, month, day) ? packDate(year, month, day) : -1
}

/** The same for the hh:mm:ss behind it. */
function timeIn(text: string): number {
  if (text.charCodeAt(10) !== SPACE || text.charCodeAt(13) !== COLON || text.charCodeAt(16) !== COLON) return -1
  const hour = twoDigitsAt(text, 11)
  const minute = twoDigitsAt(text, 14)
  const second = twoDigitsAt(text, 17)
  return isRealTime(hour, minute, second) ? packTime(hour, minute, second) : -1
}

const dateTimes =
  (allowsClock: boolean): PlainWriter =>
  (out, cell) => {
    if (typeof cell !== "string") return false
    const time = cell.length === 10 ? 0 : allowsClock && cell.length === 19 ? timeIn(cell) : -1
    const date = time < 0 ? -1 : dateIn(cell)
    if (date < 0) return false
    writeCompactInteger(out, packHigh(date, time), packLow(time, 0), true)
    return true
  }

/** Undefined for a type that has no fast path cell by cell. */
export function plainWriter(type: ColumnType): PlainWriter | undefined {
  if (isIntegerType(type)) return integers(type)
  if (type.name === "decimal")
    return type.length > 0 && type.scale >= 0 && type.scale <= EXACT_DIGITS ? decimals(type) : undefined
  return type.name === "date" || type.name === "datetime" ? dateTimes(type.name === "datetime") : undefined
}

/** A whole column of ASCII text and NULLs, which is encoded in one call. Undefined if any cell is something else. */
export function plainTexts(
  cells: ReadonlyArray<unknown>,
  type: ColumnType,
  packer: CellPacker,
): PackedCells | undefined {
  if (kindOf(type) !== "text") return undefined
  const limit = textLimit(type)
  const trims = type.name === "char"
  packer.begin(cells.length)
  let size = 0
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row]
    if (typeof cell === "string" && cell.length <= limit) size += cell.length
    else if (cell !== null) return undefined
    packer.end(row, cell !== null, size)
  }
  // Only in ASCII is every character one byte. Any other text takes some of the room for one character more.
  const { out } = packer
  out.reserve(size + LONGEST_CHARACTER)
  if (out.bytes.write(cells.join(""), 0, out.length) !== size) return undefined
  out.length = size
  const packed = packer.finish()
  const { bytes, offsets } = packed
  for (let row = 0; trims && row < cells.length; row++) if (bytes[offsets[row + 1]! - 1] === SPACE) return undefined
  return packed
}
