import type { ColumnType } from "#core/types/column-type"
import { integerRange, kindOf } from "#core/types/types"
import type { Dice } from "../../front/random/dice.js"

const ASCII = [
  "",
  "a",
  "A",
  "a ",
  "a  ",
  "ab",
  "aB ",
  "abc",
  "abd",
  "b",
  "B\t",
  "ana",
  "Bo",
  "cy",
  "it's",
  "a\\b",
  " x",
]
const WIDER = ["é", "e", "ü", "数", "数据", "数据库 "]
const WIDEST = ["ß", "ss", "É", "😀", "😁a", "ǆ"]
const DATES = ["1999-12-31", "2019-06-01", "2020-02-29", "2021-03-13", "2022-07-04", "2023-01-01", "2024-12-31"]
const DOCUMENTS = [
  "[]",
  "[1]",
  "[1, 2, 2]",
  "[-3, 7]",
  "[4, 5, 6]",
  "8",
  '["a", "b", "a"]',
  '["c ", "c", ""]',
  '["数据 "]',
  '{"k": [1.5, null]}',
]

const digits = (dice: Dice, most: number) => dice.some(0, most, () => dice.pick([0, 1, 5, 9])).join("")

function integer(dice: Dice, type: ColumnType) {
  const [min, max] = integerRange(type)
  if (dice.chance(0.08)) return dice.pick([min, max])
  const small = dice.chance(0.7) ? dice.between(-12, 12) : dice.between(-300, 1100)
  return small >= min && small <= max ? small : Math.abs(small) % (Number(max) + 1)
}

function decimal(dice: Dice, { length, scale, unsigned }: ColumnType) {
  const whole = digits(dice, dice.chance(0.7) ? Math.min(1, length - scale) : length - scale) || "0"
  const fraction = digits(dice, scale + Number(dice.chance(0.1)))
  return `${!unsigned && dice.chance(0.3) ? "-" : ""}${whole}${fraction && `.${fraction}`}`
}

function text(dice: Dice, { charset, length }: ColumnType) {
  const choices = [...ASCII, ...(charset === "ascii" ? [] : WIDER), ...(charset === "utf8mb4" ? WIDEST : [])]
  return [...(dice.pick(choices) + (dice.chance(0.3) ? dice.pick(choices) : ""))].slice(0, length).join("")
}

const clock = (dice: Dice) => dice.pick(["00:00:00", "12:30:45", "23:59:59"]) + dice.pick(["", "", ".5", ".123456"])

/** A JavaScript value that nearly always suits the type. There are few of them, so that keys collide. */
export function valueFor(dice: Dice, type: ColumnType): unknown {
  switch (kindOf(type)) {
    case "integer":
      return type.name === "year" ? dice.pick([1901, 1999, 2024, 2155]) : integer(dice, type)
    case "real":
      return dice.pick([0, 1, 2.5, 0.1, 1e10, 1e-7, 2.34567]) * (!type.unsigned && dice.chance(0.3) ? -1 : 1) + 0
    case "decimal":
      return decimal(dice, type)
    case "datetime":
      return dice.pick(DATES) + (type.name === "date" ? "" : ` ${clock(dice)}`)
    case "duration":
      return dice.pick(["", "-", "1", "-7"]) + clock(dice)
    case "text":
      return text(dice, type)
    case "bytes":
      return Buffer.from(dice.some(0, Math.min(type.length, 10), () => dice.pick([0, 32, 97, 255])))
    case "enum":
      return dice.pick(type.members)
    case "set":
      return type.members.filter(() => dice.chance(0.5)).join()
    case "json":
      return dice.pick(DOCUMENTS)
    default:
      return `[${dice.some(type.length, type.length, () => dice.between(-4, 4) / 2)}]`
  }
}
