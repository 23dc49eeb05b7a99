import { BigDecimal, DateTime } from "effect"
import { expect, test } from "vitest"
import { inputConverter } from "#core/convert/input"
import { valueToText } from "#core/values/format"
import { TimeZone } from "#core/values/time-zone"
import { typeOf } from "../expr/types.js"

const env = { timeZone: TimeZone.parse("America/New_York") }
const stored = (type, input) => valueToText(inputConverter(typeOf(type), env)(input), typeOf(type))

const circular = {}
circular.self = circular

test.each([
  ["int", undefined, null],
  ["int", 2.5, "3"],
  ["tinyint", true, "1"],
  ["tinyint", "False", "0"],
  ["bigint unsigned", 2n ** 64n - 1n, "18446744073709551615"],
  ["bit(9)", "300", "300"],
  ["bit(9)", Uint8Array.of(1, 2), "258"],
  ["decimal(6,2)", 1.005, "1.01"],
  ["decimal(40,2)", 10n ** 30n, "1000000000000000000000000000000.00"],
  ["decimal(6,2)", BigDecimal.unsafeFromString("-12.345"), "-12.35"],
  ["varchar(9)", 0.1, "0.1"],
  ["datetime(3)", new Date("2024-07-01T02:00:00.250Z"), "2024-06-30 22:00:00.250"],
  ["timestamp", DateTime.unsafeMake("2024-01-01T12:00:00Z"), "2024-01-01 07:00:00"],
  ["varbinary(4)", "é", "0xC3A9"],
  ["set('a','b')", ["b", "a"], "a,b"],
  ["vector(2)", [1, 0.5], "[1,0.5]"],
  ["json", { b: [1, 2.5, null], a: 2n ** 63n, skipped: undefined }, '{"a": 9223372036854775808, "b": [1, 2.5, null]}'],
  ["json", '{"a":1}', '{"a": 1}'],
  ["json", true, "true"],
  ["json", new Date(0), '"1970-01-01T00:00:00.000Z"'],
])("a %s column takes %s", (type, input, text) => {
  expect(stored(type, input)).toBe(text)
})

test.each([
  ["double", Number.NaN, "NaN cannot be stored as double"],
  ["bigint", 2 ** 60, "has lost digits"],
  ["tinyint", 128, "128 is out of range for tinyint"],
  ["int", "12abc", "'12abc' is not a valid int"],
  ["int", {}, "An object cannot be stored as int"],
  ["bit(8)", -1n, "out of range"],
  ["varchar(2)", "abc", "'abc' is too long for varchar(2)"],
  ["varchar(9)", "\ud800", "not utf8mb4"],
  ["date", new Date(Number.NaN), "An invalid Date"],
  ["timestamp", "2024-03-10 02:30:00", "is skipped by the clocks of America/New_York"],
  ["json", circular, "more than 100 levels"],
  ["json", { a: Number.POSITIVE_INFINITY }, "JSON cannot hold Infinity"],
  ["vector(2)", [1, 1e40], "is not a valid vector(2)"],
])("a %s column refuses %s", (type, input, reason) => {
  expect(() => stored(type, input)).toThrow(
    expect.objectContaining({ _tag: "InvalidValue", reason: expect.stringContaining(reason) }),
  )
})
