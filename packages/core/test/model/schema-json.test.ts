import { expect, it } from "vitest"
import { needsRestoredData } from "#core/codec/handle"
import { getCollation } from "#core/collation/collation"
import { CorruptData, Unsupported } from "#core/errors"
import { originDefaultValue } from "#core/model/origin-default"
import { parseTableInfo } from "#core/model/schema-json"
import { storedIndexes, visibleColumns } from "#core/model/table"
import { recordedTables } from "../support/recorded.js"

const shapes = recordedTables("shapes")
const named = (name: string) => shapes.find((table) => table.name === name)!

const column = {
  id: 1,
  name: { O: "V", L: "v" },
  offset: 0,
  state: 5,
  type: { Tp: 15, Flen: 9, Charset: "utf8mb4", Collate: "utf8mb4_general_ci" },
}
const minimal = { id: 7, name: { O: "T", L: "t" }, state: 5, version: 5, cols: [column] }
const parse = (definition: object, options = {}) => parseTableInfo(Buffer.from(JSON.stringify(definition)), options)

it("reads the recorded definitions", () => {
  expect(["k_int", "k_composite", "k_nonclustered"].map((name) => named(name).handle._tag)).toEqual([
    "Integer",
    "Common",
    "RowId",
  ])
  expect(["s_view", "s_sequence"].map((name) => named(name).kind)).toEqual(["view", "sequence"])
  expect(named("s_view").view?.columns).toEqual(["id", "name", "pay"])
  expect(["p_range", "p_hash", "p_list", "p_key"].map((name) => named(name).partitioning?.kind)).toEqual([
    "range",
    "hash",
    "list",
    "key",
  ])
  expect(shapes.filter((table) => table.partitioning?.changing)).toEqual([])
  expect(named("s_child")).toMatchObject({
    foreignKeys: [{ columns: ["parent"], referencedTable: "k_int", enforced: true }],
    checks: [{ expression: "`n` > 0", enforced: true }],
  })
  expect(named("k_auto_random").autoId).toMatchObject({ randomBits: 5, randomRangeBits: 64 })
  expect(named("k_auto_increment_nocache").autoId.separateAutoIncrement).toBe(true)
  expect(named("k_expression").columns.length - visibleColumns(named("k_expression")).length).toBe(1)
})

it("ignores unknown members, and keeps every digit of wide numbers", () => {
  const text = JSON.stringify({ ...minimal, comment: ',"auto_inc_id":12345678901234567,', future: [1] })
  const table = parseTableInfo(Buffer.from(text.replace("{", '{"update_timestamp":471295461118443521,')))
  expect([table.updateTs, table.comment]).toEqual([471_295_461_118_443_521n, ',"auto_inc_id":12345678901234567,'])
})

it("leaves out an index whose layout came after TiDB 8.5.3", () => {
  const index = { id: 1, idx_name: { O: "i" }, idx_cols: [{ offset: 0, length: -1 }], state: 5 }
  const table = parse({ ...minimal, index_info: [index, { ...index, id: 2, condition_expr_string: "v > 'a'" }] })
  expect(storedIndexes(table).map(({ id }) => id)).toEqual([1])
})

it("compares text as plain bytes on a cluster without new collations", () => {
  const { type } = parse(minimal, { newCollations: false }).columns[0]!
  const collation = getCollation(type.collation)
  expect([collation.compare("A", "a"), collation.compare("a", "a "), needsRestoredData(type)]).toEqual([-1, -1, false])
  expect(collation.protocolId).toBeGreaterThan(0)
})

it("gives typed errors for what it cannot read", () => {
  expect(() => parseTableInfo(Buffer.from("{"))).toThrow(CorruptData)
  expect(() => parse({ ...minimal, cols: [{ ...column, id: "x" }] })).toThrow("bad field: cols.0.id")
  expect(() => parse({ ...minimal, pk_is_handle: true })).toThrow(CorruptData)
  expect(() => parse({ ...minimal, cols: [{ ...column, type: { Tp: 255 } }] })).toThrow(Unsupported)
})

it("gives no default that its column cannot hold", () => {
  const defaultOf = (type: object, text: string) =>
    originDefaultValue(parse({ ...minimal, cols: [{ ...column, type, origin_default: text }] }).columns[0]!)
  const binary = { Charset: "binary", Collate: "binary" }
  expect(defaultOf({ ...binary, Tp: 1 }, "127")).toBe(127n)
  expect(() => defaultOf({ ...binary, Tp: 1 }, "128")).toThrow(Unsupported)
  // TiDB stores BINARY(3) DEFAULT 0xFF like this, and reads it cut.
  expect(defaultOf({ ...binary, Tp: 254, Flen: 3 }, "\ufffd\0\0")).toEqual(Buffer.from("\ufffd"))
})
