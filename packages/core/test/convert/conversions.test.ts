import { expect, test } from "vitest"
import { storeLiteral } from "#core/convert/store"
import { InvalidValue } from "#core/errors"
import { booleanLiteral, hexLiteral, numberLiteral, temporalLiteral, textLiteral } from "#core/expr/literals"
import { valueToText } from "#core/values/format"
import { TimeZone } from "#core/values/time-zone"
import { typeOf } from "../expr/types.js"
import { readJsonLines } from "../support/recorded.js"

function literalFrom(sql) {
  const [, prefix, text] = /^(\w*)'(.*)'$/s.exec(sql) ?? []
  if (prefix === "x") return hexLiteral(Buffer.from(text, "hex"))
  if (prefix !== undefined) return prefix === "" ? textLiteral(text) : temporalLiteral(prefix.toLowerCase(), text)
  return /^[A-Z]/.test(sql) ? booleanLiteral(sql === "TRUE") : numberLiteral(sql)
}

function stored({ type, input }) {
  try {
    return valueToText(storeLiteral(literalFrom(input), typeOf(type), { timeZone: TimeZone.UTC }), typeOf(type))
  } catch (error) {
    if (error instanceof InvalidValue) return undefined
    throw error
  }
}

test("every recorded INSERT stores the same value, or fails where TiDB failed", () => {
  const cases = readJsonLines("conversions.jsonl")
  const differing = cases
    .filter((each) => stored(each) !== each.stored)
    .map((each) => ({ ...each, ours: stored(each) }))
  expect(cases).toHaveLength(1479)
  expect(differing).toEqual([])
})
