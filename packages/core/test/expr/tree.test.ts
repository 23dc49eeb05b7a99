import { expect, test } from "vitest"
import { call, castAs, collate, fold } from "#core/expr/call"
import { compile, evaluateConstant } from "#core/expr/compile"
import { integerLiteral, literalOf, numberLiteral, textLiteral } from "#core/expr/literals"
import { printExpr } from "#core/expr/print"
import { canFail, columnsOf, conjuncts, isDeterministic, rejectsNull, sameExpr, substitute } from "#core/expr/tree"
import { TimeZone } from "#core/values/time-zone"
import { typeOf } from "./types.js"

const column = (id, name, type) => ({ _tag: "Column", id, name, type: typeOf(type) })
const [a, b, day, name, tag] = [
  column(0, "a", "int"),
  column(1, "b", "int"),
  column(2, "day", "date"),
  column(3, "name", "varchar(9) collate utf8mb4_general_ci"),
  column(4, "tag", "varchar(9) collate utf8mb4_unicode_ci"),
]
const one = integerLiteral(1n)
const env = { timeZone: TimeZone.UTC }

test("a constant takes the type of the column that it is compared with", () => {
  expect(printExpr(call("gt", [a, numberLiteral("10.5")]))).toBe("a > 10")
  expect(printExpr(call("gt", [numberLiteral("10.5"), a]))).toBe("11 > a")
  expect(printExpr(call("eq", [a, textLiteral("7")]))).toBe("a = 7")
  expect(printExpr(call("lt", [day, textLiteral("2024-1-5")]))).toBe("day < '2024-01-05 00:00:00.000000'")
})

test("what needs a session is folded only when there is one", () => {
  const tomorrow = call("date_add", [call("current_date", []), one])
  expect(tomorrow._tag).toBe("Call")
  const session = { timeZone: TimeZone.parse("+09:00"), now: Date.UTC(2024, 1, 28, 20) }
  expect(printExpr(fold(tomorrow, session))).toBe("'2024-03-01'")
})

test("a constant that overflows fails when it is evaluated, not before", () => {
  const sum = call("plus", [integerLiteral(2n ** 63n - 1n), one], env)
  expect(() => evaluateConstant(sum, env)).toThrow(expect.objectContaining({ _tag: "EvaluationError", code: 1690 }))
})

test("in a statement that writes, a warning is an error", () => {
  const strict = { ...env, strict: true }
  for (const expr of [call("div", [one, integerLiteral(0n)]), castAs(textLiteral("1x"), { to: "signed" })]) {
    expect(() => evaluateConstant(expr, env)).not.toThrow()
    expect(() => evaluateConstant(expr, strict)).toThrow(expect.objectContaining({ _tag: "EvaluationError" }))
  }
})

test("bad calls are refused with the reason", () => {
  expect(() => call("soundex", [name])).toThrow("Not supported: the function SOUNDEX")
  expect(() => call("constructor", [])).toThrow("Not supported")
  expect(() => call("left", [name])).toThrow("LEFT takes 2 arguments, not 1")
  expect(() => call("eq", [name, tag])).toThrow("Illegal mix of collations")
  expect(call("eq", [name, collate(tag, "utf8mb4_bin")]).collation).toBe("utf8mb4_bin")
  expect(() => castAs(a, { to: "decimal", length: 66 })).toThrow("the most is 65")
  for (const value of [Number.NaN, undefined, new Date(Number.NaN), "\ud800", new Set([1])]) {
    expect(() => literalOf(value)).toThrow(expect.objectContaining({ _tag: "InvalidQuery" }))
  }
})

test("an IN of 100,000 constants is one node, and looks a value up", () => {
  const items = Array.from({ length: 100_000 }, (_, n) => textLiteral(`Key ${n}`))
  const node = call("in", [name, ...items])
  const isListed = compile(node, env, () => (value) => value)
  expect(node.name).toBe("in")
  expect(items.every(({ value }) => isListed(value.toUpperCase()) === 1n)).toBe(true)
  expect([isListed("key"), isListed(null)]).toEqual([0n, null])
})

test("patterns that make other matchers backtrack get an answer", () => {
  const text = textLiteral("a".repeat(5000))
  expect(call("like", [text, textLiteral(`${"%a_".repeat(200)}b%`)], env).value).toBe(0n)
  expect(call("regexp", [text, textLiteral("^(a+)+b$")], env).value).toBe(0n)
})

test("trees can be taken apart and compared", () => {
  const both = call("and", [call("and", [call("eq", [a, one]), call("lt", [b, a])]), call("isnull", [day])])
  expect(conjuncts(both).map(printExpr)).toEqual(["a = 1", "b < a", "day IS NULL"])
  expect(columnsOf(both)).toEqual([a, b, day])
  expect(
    sameExpr(
      substitute(call("eq", [a, one]), () => b),
      call("eq", [b, one]),
    ),
  ).toBe(true)
  expect(sameExpr(call("plus", [a, numberLiteral("1.0")]), call("plus", [a, numberLiteral("1.00")]))).toBe(false)
  expect([call("rand", []), both].map(isDeterministic)).toEqual([false, true])
  expect([call("plus", [a, b]), both].map(canFail)).toEqual([true, false])
})

test("a condition rejects NULL only if it cannot hold without the column", () => {
  const rejects = (expr) => rejectsNull(expr, new Set([a.id]))
  const positive = (expr) => call("gt", [expr, one])
  expect(rejects(positive(call("abs", [a])))).toBe(true)
  expect(rejects(call("not", [call("isnull", [a])]))).toBe(true)
  expect(rejects(call("and", [positive(b), positive(a)]))).toBe(true)
  expect(rejects(call("or", [positive(b), positive(a)]))).toBe(false)
  expect(rejects(positive(call("coalesce", [a, b])))).toBe(false)
  expect(rejects(call("in", [b, a, one]))).toBe(false)
  expect(rejects(call("not", [call("and", [positive(b), positive(a)])]))).toBe(false)
})
