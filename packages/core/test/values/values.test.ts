import fc from "fast-check"
import { describe, expect, it } from "vitest"
import { InvalidQuery } from "#core/errors"
import { DateTime } from "#core/values/date-time"
import { Decimal } from "#core/values/decimal"
import { formatDuration, parseDuration } from "#core/values/duration"
import { Json } from "#core/values/json"
import { bytesToText, textToBytes } from "#core/values/text"
import { TimeZone } from "#core/values/time-zone"
import { bytes, jsonNode, seeded } from "../support/arbitraries.js"

const decimal = (text: string) => Decimal.parse(text)!
const time = (text: string) => DateTime.parse(text)!

describe("Decimal", () => {
  it.each([
    ["2.5", 0, "halfUp", "3"],
    ["-2.5", 0, "halfUp", "-3"],
    ["-0.04", 1, "halfUp", "0.0"],
    ["-2.51", 1, "floor", "-2.6"],
    ["-2.59", 1, "ceiling", "-2.5"],
    ["1250", -2, "halfUp", "1300"],
    ["1.5e-1", 4, "truncate", "0.1500"],
  ] as const)("rounds %s at %i by %s to %s", (text, scale, mode, expected) => {
    expect(decimal(text).round(scale, mode).toString()).toBe(expected)
  })

  it("refuses what is no number, and an exponent that would fill the memory", () => {
    expect(["", ".", "1x", "1e", "1e999999999"].map(Decimal.parse)).toEqual(new Array(5).fill(undefined))
  })
})

describe("DateTime", () => {
  it("agrees with Date on every day of the calendar", () => {
    const property = fc.property(fc.integer({ min: -62_167_219_200, max: 253_402_300_799 }), (seconds) => {
      const ours = DateTime.fromEpochSeconds(seconds)
      expect(ours.format(0)).toBe(new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " "))
      expect([ours.epochSeconds, ours.isValid]).toEqual([seconds, true])
    })
    fc.assert(property, { ...seeded, numRuns: 3000 })
  })

  it("carries when it rounds or adds", () => {
    expect(time("2023-12-31 23:59:59.9995").round(3).format(3)).toBe("2024-01-01 00:00:00.000")
    expect(time("2020-00-00 10:59:59.5").round(0).format(0)).toBe("2020-00-00 11:00:00")
    expect(time("2024-03-01").addMicros(-1).format(6)).toBe("2024-02-29 23:59:59.999999")
  })

  it("reads and prints durations beyond a day and below zero", () => {
    for (const text of ["-838:59:59.000000", "-00:00:00.000001", "25:00:00.500000"]) {
      expect(formatDuration(parseDuration(text)!, 6)).toBe(text)
    }
  })
})

describe("TimeZone", () => {
  it("changes its offset at the very second", () => {
    const newYork = TimeZone.parse("America/New_York")
    expect(newYork.fromUtc(time("2024-03-10 06:59:59")).format(0)).toBe("2024-03-10 01:59:59")
    expect(newYork.fromUtc(time("2024-03-10 07:00:00")).format(0)).toBe("2024-03-10 03:00:00")
    expect([newYork.exists(time("2024-03-10 02:30:00")), newYork.exists(time("2024-11-03 01:30:00"))]).toEqual([
      false,
      true,
    ])
  })

  it.each(["Mars/Olympus", "+15:00", "+8", ""])("refuses %j", (name) => {
    expect(() => TimeZone.parse(name)).toThrow(InvalidQuery)
  })
})

describe("Json", () => {
  it("comes back equal from its bytes and from its text", () => {
    const property = fc.property(jsonNode, (node) => {
      const json = new Json(Json.of(node).bytes)
      expect(json.node).toEqual(node)
      expect(Json.parse(json.toString())!.compare(json)).toBe(0)
    })
    fc.assert(property, seeded)
  })

  it.each(["", "{a: 1}", "[1,]", "01", '"\t"', '"open', "1 2", "1e999", "[".repeat(100_000)])(
    "refuses bad text (%#)",
    (text) => {
      expect(Json.parse(text)).toBeUndefined()
    },
  )
})

it("maps any bytes to text and back", () => {
  fc.assert(
    fc.property(bytes, (raw) => void expect(textToBytes(bytesToText(raw))).toEqual(raw)),
    { ...seeded, numRuns: 2000 },
  )
})
