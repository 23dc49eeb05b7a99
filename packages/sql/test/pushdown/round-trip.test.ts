import { expect, test } from "vitest"
import { aggregate } from "#core/expr/aggregates"
import { call } from "#core/expr/call"
import { compile } from "#core/expr/compile"
import { integerLiteral } from "#core/expr/literals"
import { DateTime } from "#core/values/date-time"
import { valueToText } from "#core/values/format"
import { TimeZone } from "#core/values/time-zone"
import { decodeAggregate } from "#embedded/coprocessor/expressions/aggregates"
import { decodeExpr } from "#embedded/coprocessor/expressions/decode"
import { PlanError, StorePanic } from "#embedded/errors"
import { parseTableExpression } from "#sql/bind/table-expression"
import { encodeAggregate, whyAggregateNotPushed } from "#sql/pushdown/aggregates"
import { encodeExpr, whyKeyNotPushed, whyNotPushed, whyOrderNotPushed } from "#sql/pushdown/expressions"
import * as tipb from "#tikv/generated/tipb"
import { expressionMaker } from "../expressions/generate.js"
import { columns, rowsIn } from "../expressions/mixed-table.js"

const env = { timeZone: TimeZone.parse("+05:30"), now: 0 }
const tikv = { engine: "tikv", newCollations: true, blocked: [], timeZone: env.timeZone }
const types = columns.map(({ type }) => type)
const rows = rowsIn(env)

const parse = (sql) => parseTableExpression(sql, columns, env)
const encoded = (sql) => encodeExpr(parse(sql), tikv, ({ id }) => id)
const onTheWire = (init) => tipb.Expr.decode(tipb.Expr.encode(init))
const inStore = (init) => decodeExpr(onTheWire(init), types, env)

function outcome(run) {
  try {
    return run()
  } catch (error) {
    if (error._tag === undefined) throw error
    return error._tag
  }
}

const cellsOf = (expr, environment = env, input = rows) =>
  outcome(() =>
    input
      .map(
        compile(
          expr,
          environment,
          ({ id }) =>
            (row) =>
              row[id],
        ),
      )
      .map((value) => valueToText(value, expr.type)),
  )

test("what is pushed passes the store's checks, and has the same values there", () => {
  const make = expressionMaker(7, { strays: 0.15, depth: 3 })
  let pushed = 0
  for (const sql of Array.from({ length: 6000 }, () => make()).flat()) {
    const expr = outcome(() => parse(sql))
    if (typeof expr === "string" || whyNotPushed(expr, tikv) !== undefined) continue
    pushed++
    expect(
      outcome(() => cellsOf(inStore(encodeExpr(expr, tikv, ({ id }) => id)))),
      sql,
    ).toEqual(cellsOf(expr))
  }
  expect(pushed).toBeGreaterThan(3000)
})

test("in a named zone, it has the same values in a store that is in UTC", () => {
  const timeZone = TimeZone.parse("America/New_York")
  const [session, utc] = [timeZone, TimeZone.UTC].map((zone) => ({ timeZone: zone, now: 0 }))
  const target = { ...tikv, timeZone }
  const at = columns.findIndex(({ name }) => name === "ts")
  // Every half hour of the nights on which the clocks changed.
  const instants = [1710046800, 1730606400].flatMap((start) =>
    Array.from({ length: 10 }, (_, i) => DateTime.fromEpochSeconds(start + i * 1800)),
  )
  const stored = rows.map((row, i) => row.with(at, instants[i]))
  const seen = stored.map((row) => row.with(at, timeZone.fromUtc(row[at])))
  const walls = ["03-10", "11-03"].flatMap((day) => [0, 1, 2, 3].map((hour) => `'2024-${day} 0${hour}:00:00'`))
  const compared = walls.flatMap((wall) => [`ts < ${wall}`, `${wall} <=> ts`, `ts IN (${wall}, NULL, '9999-12-31')`])
  const make = expressionMaker(8, { strays: 0.15, depth: 2 })
  const generated = Array.from({ length: 6000 }, () => make()).flat()
  const pushed = [...compared, ...generated.filter((sql) => /\bts\b/.test(sql))].filter((sql) => {
    const expr = outcome(() => parseTableExpression(sql, columns, session))
    if (typeof expr === "string" || expr._tag !== "Call" || whyNotPushed(expr, target) !== undefined) return false
    const there = decodeExpr(onTheWire(encodeExpr(expr, target, ({ id }) => id)), types, utc)
    expect(cellsOf(there, utc, stored), sql).toEqual(cellsOf(expr, session, seen))
    return true
  })
  const kept = compared.filter((sql) => !pushed.includes(sql))
  expect(kept).toEqual(compared.filter((sql) => /03-10 02|11-03 01/.test(sql)))
  expect(whyKeyNotPushed(parse("ts"), target)).toBeUndefined()
  expect(whyOrderNotPushed(parse("ts"), target)).toBe("TiKV may have outdated rules for America/New_York")
  expect(whyAggregateNotPushed(aggregate("max", [parse("ts")]), target)).toMatch(/outdated rules/)
})

test.each([
  ["big % i", "big % 10", {}],
  ["big % -1", "i % -1", {}],
  ["i DIV ti", "i DIV 2", { strict: true }],
  ["IF(de = 0, 0, 1 / de)", "de / 0.5", { strict: true }],
  ["de DIV 2", "i DIV 2", { before85: true }],
  ["IF(ub > ui, ub - ui, 0)", "IF(ub - ui > 1, bi - i, ub + 1)", {}],
  ["ub = 0 OR ub + i > 1", "ub = 0 OR ub + ui > 1", {}],
  ["s LIKE 'a%%' ESCAPE '%'", "s LIKE 'a!%' ESCAPE '!'", {}],
  ["uc LIKE '%😀%'", "ci LIKE '%😀%'", {}],
  ["uc LIKE CONCAT(uc, '%')", "uc LIKE '%a b%'", {}],
  ["uc LIKE '%a b%'", "ai LIKE '%a b%'", { before85: true }],
  ["LOWER(s) = 'a'", "LENGTH(s) = 1", { before85: true }],
  ["vb LIKE 'a_' COLLATE utf8mb4_bin", "vb LIKE 'a_'", {}],
])("%s would meet a defect of TiKV, and %s would not", (unsafe, safe, changes) => {
  expect(whyNotPushed(parse(unsafe), { ...tikv, ...changes })).toContain("TiKV")
  expect(whyNotPushed(parse(safe), { ...tikv, ...changes })).toBeUndefined()
})

test.each([
  ["st IS NULL", {}, "TiKV cannot compute with set"],
  ["REVERSE(s) = 'a'", {}, "REVERSE is not run in TiKV"],
  ["CAST(db AS SIGNED) = 2", {}, "TiKV may not cast double to bigint as TiDB does"],
  ["la LIKE '_'", {}, "LIKE is not run in TiKV on latin1"],
  ["ub IN (-1, 2)", {}, "IN mixes signed and unsigned integers"],
  ["e = 'a'", { engine: "tiflash" }, "TiFlash cannot compute with enum"],
  ["i <=> 1", { engine: "tiflash" }, "<=> is not run in TiFlash"],
  ["s = 'a'", { newCollations: false }, "the cluster does not compare by utf8mb4_bin"],
  ["i + 1 > 2", { blocked: ["Add"] }, "plan.unsupported_pushdown_exprs lists Add"],
  ["s LIKE 'a%'", { blocked: ["like"] }, "plan.unsupported_pushdown_exprs lists like"],
  ["DAY(d) = 1", { blocked: ["day"] }, "plan.unsupported_pushdown_exprs lists day"],
])("%s is kept here, with the reason", (sql, changes, reason) => {
  expect(whyNotPushed(parse(sql), { ...tikv, ...changes })).toBe(reason)
})

test("aggregates and keys that a store would get wrong are kept here", () => {
  const why = (name, sql, options) => whyAggregateNotPushed(aggregate(name, [parse(sql)], options), tikv)
  expect(why("avg", "de")).toBeUndefined()
  expect(why("count", "i", { distinct: true })).toMatch(/DISTINCT/)
  expect(why("group_concat", "s")).toBe("GROUP_CONCAT is not run in TiKV")
  expect(why("max", "st")).toBeDefined()
  expect(whyKeyNotPushed(parse("j"), tikv)).toMatch(/json/)
  expect(why("max", "fl")).toBeUndefined()
  expect(why("max", "IF(i > 0, fl, 0)")).toMatch(/computed float/)
  expect(whyKeyNotPushed(parse("COALESCE(fl, 0)"), tikv)).toMatch(/computed float/)
})

test("a chain of 5,000 ORs is a shallow message", () => {
  const chain = call(
    "or",
    Array.from({ length: 5000 }, (_, n) => call("eq", [columns[1], integerLiteral(BigInt(n))])),
  )
  const depth = (node) => 1 + Math.max(0, ...(node.children ?? []).map(depth))
  expect(whyNotPushed(chain, tikv)).toBeUndefined()
  expect(depth(encodeExpr(chain, tikv, ({ id }) => id))).toBe(15)
})

test("the embedded store refuses what TiKV refuses", () => {
  const equal = encoded("i = 1")
  const [column, one] = equal.children
  const withChildren = (...children) => ({ ...equal, children })
  const refused = [
    { ...equal, fieldType: undefined },
    { ...equal, sig: tipb.ScalarFuncSig.IlikeSig },
    { ...equal, fieldType: encoded("db").fieldType },
    withChildren(column),
    withChildren(column, encoded("1.5")),
    withChildren(column, encoded("NULL")),
    withChildren(column, { ...one, fieldType: encoded("'a'").fieldType }),
    withChildren(column, { ...one, tp: tipb.ExprType.ValueList }),
    withChildren(encoded("st"), one),
    withChildren(
      encodeExpr(columns[1], tikv, () => 999),
      one,
    ),
  ]
  for (const node of refused) expect(() => inStore(node)).toThrow(PlanError)
  const sum = encodeAggregate(aggregate("sum", [parse("i")]), tikv, ({ id }) => id)
  expect(() => decodeAggregate(onTheWire({ ...sum, fieldType: column.fieldType }), types, env)).toThrow(PlanError)
})

test("the embedded store fails loudly where TiKV would crash", () => {
  const like = encoded("s LIKE 'a'")
  expect(() => inStore({ ...like, children: like.children.slice(0, 1) })).toThrow(StorePanic)
  expect(() => inStore({ ...encoded("s"), fieldType: encoded("i").fieldType })).toThrow(StorePanic)
  const max = encodeAggregate(aggregate("max", [parse("s")]), tikv, ({ id }) => id)
  for (const change of [{ children: [] }, { tp: tipb.ExprType.GroupConcat }, { children: [encoded("st")] }]) {
    expect(() => decodeAggregate(onTheWire({ ...max, ...change }), types, env)).toThrow(StorePanic)
  }
})

test("a collation's number without the minus sign compares bytes, as in TiKV", () => {
  const equal = encoded("ci = 'a'")
  const matches = (node) => cellsOf(inStore(node)).filter((cell) => cell === "1").length
  expect(matches({ ...equal, fieldType: { ...equal.fieldType, collate: 45 } })).toBeLessThan(matches(equal))
})
