/** Turns columns into the values that users get. Each common type has a loop that makes no `Value` on the way. */
import { isAscii } from "node:buffer"
import { timeFromBits } from "../codec/time-bits.js"
import { fspOf, kindOf } from "../types/types.js"
import { formatFraction, twoDigits } from "../values/date-time.js"
import { valueToCell } from "../values/format.js"
import type { Cell } from "../values/value.js"
import type { Column } from "./column.js"
import { showsScale } from "./decimal-cell.js"
import { nulls } from "./young-arrays.js"

/** A substring keeps the whole string alive, so only columns up to this size are decoded in one piece. */
const MAX_SHARED_TEXT = 256 * 1024

const cellAt = (column: Column, row: number): Cell => valueToCell(column.value(row), column.type)

function fillGeneric(column: Column, cells: Array<Cell>): void {
  for (let row = 0; row < cells.length; row++) cells[row] = cellAt(column, row)
}

function fillSmallIntegers(column: Column, cells: Array<Cell>): void {
  const { view } = column
  for (let row = 0; row < cells.length; row++) {
    const low = view.getInt32(row * 8, true)
    const high = view.getInt32(row * 8 + 4, true)
    cells[row] = column.isNull(row) ? null : high === low >> 31 ? low : high * 2 ** 32 + (low >>> 0)
  }
}

function fillValues(column: Column, cells: Array<Cell>): void {
  for (let row = 0; row < cells.length; row++) cells[row] = column.value(row) as Cell
}

/** Copied, so that a kept value neither pins the reply nor can change it. */
function fillBytes(column: Column, cells: Array<Cell>): void {
  for (let row = 0; row < cells.length; row++) cells[row] = column.isNull(row) ? null : Buffer.from(column.bytes(row))
}

function fillText(column: Column, cells: Array<Cell>): void {
  if (column.data.length > MAX_SHARED_TEXT || !isAscii(column.data)) {
    fillValues(column, cells)
    return
  }
  const all = column.data.toString("latin1")
  for (let row = 0, start = 0; row < cells.length; row++) {
    const end = column.end(row)
    cells[row] = column.isNull(row) ? null : all.slice(start, end)
    start = end
  }
}

function fillDecimals(column: Column, cells: Array<Cell>): void {
  const scale = Math.max(0, column.type.scale)
  const unit = 10 ** scale
  for (let row = 0; row < cells.length; row++) {
    const scaled = column.scaledNumber(row, scale)
    if (Number.isNaN(scaled) || column.isNull(row) || !showsScale(column.view, row * column.width, scale)) {
      cells[row] = cellAt(column, row)
      continue
    }
    const fraction = Math.abs(scaled) % unit
    const whole = `${scaled < 0 ? "-" : ""}${(Math.abs(scaled) - fraction) / unit}`
    if (scale === 0) cells[row] = whole
    else cells[row] = `${whole}.${scale === 2 ? twoDigits(fraction) : String(unit + fraction).slice(1)}`
  }
}

const dateTexts = new Map<number, string>()

/** Tables hold few distinct days, so their text is made once. */
function dateText(highBits: number): string {
  let text = dateTexts.get(highBits >>> 9)
  if (text === undefined) {
    if (dateTexts.size >= 50_000) dateTexts.clear()
    text = timeFromBits(highBits, 0).formatDate()
    dateTexts.set(highBits >>> 9, text)
  }
  return text
}

function fillDates(column: Column, cells: Array<Cell>): void {
  for (let row = 0; row < cells.length; row++) {
    cells[row] = column.isNull(row) ? null : dateText(column.view.getInt32(row * 8 + 4, true))
  }
}

function fillDateTimes(column: Column, cells: Array<Cell>): void {
  const fsp = fspOf(column.type)
  for (let row = 0; row < cells.length; row++) {
    const high = column.view.getInt32(row * 8 + 4, true)
    const { hour, minute, second, microsecond } = timeFromBits(high, column.view.getInt32(row * 8, true))
    cells[row] = column.isNull(row)
      ? null
      : `${dateText(high)} ${twoDigits(hour)}:${twoDigits(minute)}:${twoDigits(second)}${formatFraction(microsecond, fsp)}`
  }
}

function fillerFor({ type }: Column): (column: Column, cells: Array<Cell>) => void {
  switch (kindOf(type)) {
    case "integer":
      return type.name === "bigint" || type.name === "bit" ? fillValues : fillSmallIntegers
    case "real":
      return type.name === "double" ? fillValues : fillGeneric
    case "text":
      return fillText
    case "bytes":
      return fillBytes
    case "decimal":
      return fillDecimals
    case "datetime":
      return type.name === "date" ? fillDates : fillDateTimes
    default:
      return fillGeneric
  }
}

export function columnCells(column: Column): Array<Cell> {
  const cells = nulls<Cell>(column.length)
  fillerFor(column)(column, cells)
  return cells
}
