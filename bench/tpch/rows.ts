// Rows with the sizes, keys and value ranges of TPC-H. They are not dbgen's rows, so results are not TPC-H results.
import type { TableName } from "./schema.js"
import * as words from "./words.js"

export type Row = Record<string, string | number>

/** A small generator seeded by a row's key, so that any row can be made alone and is the same in every process. */
class Dice {
  constructor(private state: number) {}

  between(least: number, most: number): number {
    this.state = (this.state + 0x9e3779b9) | 0
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b)
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35)
    return least + (((mixed ^ (mixed >>> 16)) >>> 0) % (most - least + 1))
  }

  pick(choices: ReadonlyArray<string>): string {
    return choices[this.between(0, choices.length - 1)]!
  }

  text(shortest: number, longest: number): string {
    const start = this.between(0, prose.length - longest)
    const end = start + this.between(shortest, longest)
    return prose.slice(start + spaceAt(start), end - spaceAt(end - 1))
  }
}

const proseDice = new Dice(1)
const prose = Array.from({ length: 50_000 }, () => proseDice.pick(words.COMMENT_WORDS)).join(" ")
const spaceAt = (at: number): number => Number(prose.charCodeAt(at) === 0x20)

const diceFor = (table: number, key: number): Dice =>
  new Dice(Math.imul(key, 0x2c1b3c6d) ^ Math.imul(table, 0x297a2d39))

const days = Array.from({ length: 2557 }, (_, day) => new Date(Date.UTC(1992, 0, 1 + day)).toISOString().slice(0, 10))
const TODAY = days.indexOf("1995-06-17")

// Loads make their rows while the clock runs. Turning a number into text is slow, so these are joined from parts.
const numerals = Array.from({ length: 1000 }, (_, number) => String(number))
const threeDigits = numerals.map((numeral) => numeral.padStart(3, "0"))
const fractions = threeDigits.slice(0, 100).map((digits) => `.${digits.slice(1)}`)
const whole = (number: number): string =>
  number < 1000 ? numerals[number]! : whole(Math.floor(number / 1000)) + threeDigits[number % 1000]!
const money = (cents: number): string =>
  cents < 0 ? `-${money(-cents)}` : whole(Math.floor(cents / 100)) + fractions[cents % 100]!
const numbered = (label: string, key: number): string => `${label}#${String(key).padStart(9, "0")}`
const clerks = Array.from({ length: 1000 }, (_, at) => numbered("Clerk", at + 1))
const priceOf = (part: number): number => 90_000 + (Math.floor(part / 10) % 20_001) + 100 * (part % 1000)

const sizesAt = (scale: number) => ({
  suppliers: Math.max(4, Math.round(10_000 * scale)),
  customers: Math.round(150_000 * scale),
  parts: Math.round(200_000 * scale),
  orders: Math.round(1_500_000 * scale),
})
type Sizes = ReturnType<typeof sizesAt>

export const orderCount = (scale: number): number => sizesAt(scale).orders

/** Eight keys of every 32 are used. */
export const orderKey = (index: number): number => 32 * Math.floor(index / 8) + (index % 8) + 1

const supplierOf = (part: number, nth: number, { suppliers }: Sizes): number =>
  ((part + nth * Math.floor(suppliers / 4)) % suppliers) + 1

function contact(prefix: string, label: string, key: number, dice: Dice): Row {
  const nation = dice.between(0, 24)
  return {
    [`${prefix}_name`]: numbered(label, key),
    [`${prefix}_address`]: dice.text(10, 40),
    [`${prefix}_nationkey`]: nation,
    [`${prefix}_phone`]: `${nation + 10}-${dice.between(100, 999)}-${dice.between(100, 999)}-${dice.between(1000, 9999)}`,
    [`${prefix}_acctbal`]: money(dice.between(-99_999, 999_999)),
  }
}

function supplier(key: number): Row {
  const dice = diceFor(1, key)
  const comment = dice.between(1, 2000) === 1 ? "a Customer has Complaints" : dice.text(25, 100)
  return { s_suppkey: key, ...contact("s", "Supplier", key, dice), s_comment: comment }
}

function customer(key: number): Row {
  const dice = diceFor(2, key)
  return {
    c_custkey: key,
    ...contact("c", "Customer", key, dice),
    c_mktsegment: dice.pick(words.SEGMENTS),
    c_comment: dice.text(29, 116),
  }
}

function part(key: number): Row {
  const dice = diceFor(3, key)
  const maker = dice.between(1, 5)
  return {
    p_partkey: key,
    p_name: Array.from({ length: 5 }, () => dice.pick(words.COLOURS)).join(" "),
    p_mfgr: `Manufacturer#${maker}`,
    p_brand: `Brand#${maker}${dice.between(1, 5)}`,
    p_type: words.TYPE_PARTS.map((choices) => dice.pick(choices)).join(" "),
    p_size: dice.between(1, 50),
    p_container: words.CONTAINER_PARTS.map((choices) => dice.pick(choices)).join(" "),
    p_retailprice: money(priceOf(key)),
    p_comment: dice.text(5, 22),
  }
}

function partSupplier(index: number, sizes: Sizes): Row {
  const dice = diceFor(4, index)
  const key = Math.floor(index / 4) + 1
  return {
    ps_partkey: key,
    ps_suppkey: supplierOf(key, index % 4, sizes),
    ps_availqty: dice.between(1, 9999),
    ps_supplycost: money(dice.between(100, 100_000)),
    ps_comment: dice.text(49, 198),
  }
}

const orderDay = (index: number): number => diceFor(5, index).between(0, days.length - 152)

function order(index: number, sizes: Sizes): Row {
  const dice = diceFor(6, index)
  const day = orderDay(index)
  // Every third customer has no orders.
  const customerKey = 3 * dice.between(0, Math.floor(sizes.customers / 3) - 1) + dice.between(1, 2)
  return {
    o_orderkey: orderKey(index),
    o_custkey: customerKey,
    o_orderstatus: day > TODAY ? "O" : day + 61 > TODAY ? "P" : "F",
    o_totalprice: money(dice.between(90_000, 30_000_000)),
    o_orderdate: days[day]!,
    o_orderpriority: dice.pick(words.PRIORITIES),
    o_clerk: dice.pick(clerks),
    o_shippriority: 0,
    o_comment: dice.text(19, 78),
  }
}

function linesOf(index: number, sizes: Sizes): Array<Row> {
  const dice = diceFor(7, index)
  const day = orderDay(index)
  return Array.from({ length: dice.between(1, 7) }, (_, line) => {
    const partKey = dice.between(1, sizes.parts)
    const quantity = dice.between(1, 50)
    const shipped = day + dice.between(1, 121)
    const received = shipped + dice.between(1, 30)
    return {
      l_orderkey: orderKey(index),
      l_partkey: partKey,
      l_suppkey: supplierOf(partKey, dice.between(0, 3), sizes),
      l_linenumber: line + 1,
      l_quantity: money(quantity * 100),
      l_extendedprice: money(quantity * priceOf(partKey)),
      l_discount: money(dice.between(0, 10)),
      l_tax: money(dice.between(0, 8)),
      l_returnflag: received > TODAY ? "N" : dice.pick(["R", "A"]),
      l_linestatus: shipped > TODAY ? "O" : "F",
      l_shipdate: days[shipped]!,
      l_commitdate: days[day + dice.between(30, 90)]!,
      l_receiptdate: days[received]!,
      l_shipinstruct: dice.pick(words.INSTRUCTIONS),
      l_shipmode: dice.pick(words.SHIP_MODES),
      l_comment: dice.text(10, 43),
    }
  })
}

/** A table's rows, in batches of about `size`. */
export function* batchesOf(table: TableName, scale: number, size = 1000): Generator<Array<Row>> {
  const sizes = sizesAt(scale)
  const makers: Record<TableName, [number, (index: number) => Row | Array<Row>]> = {
    region: [5, (key) => ({ r_regionkey: key, r_name: words.REGIONS[key]!, r_comment: "" })],
    nation: [
      25,
      (key) => ({
        n_nationkey: key,
        n_name: words.NATIONS[key]!,
        n_regionkey: words.REGION_OF_NATION[key]!,
        n_comment: "",
      }),
    ],
    supplier: [sizes.suppliers, (index) => supplier(index + 1)],
    customer: [sizes.customers, (index) => customer(index + 1)],
    part: [sizes.parts, (index) => part(index + 1)],
    partsupp: [4 * sizes.parts, (index) => partSupplier(index, sizes)],
    orders: [sizes.orders, (index) => order(index, sizes)],
    lineitem: [sizes.orders, (index) => linesOf(index, sizes)],
  }
  const [count, make] = makers[table]
  let batch: Array<Row> = []
  for (let index = 0; index < count; index++) {
    const made = make(index)
    if (Array.isArray(made)) batch.push(...made)
    else batch.push(made)
    if (batch.length < size) continue
    yield batch
    batch = []
  }
  if (batch.length > 0) yield batch
}
