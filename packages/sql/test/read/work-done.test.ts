// What reads cost, by their stats.
import { expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { estimateRead, type ReadPlan } from "#sql/read/read"
import { recordedLines } from "../support/recorded.js"
import { ask, currentSchema, embedded, planFor, type Question, requestOf, shapesDump } from "./support.js"

const answers = recordedLines("shapes.answers.jsonl")
const recordedRows = (table: string): Array<Array<string>> =>
  answers.find(({ sql }) => sql === `SELECT * FROM \`${table}\``).rows

const indexOf = ({ access }: ReadPlan): string | undefined =>
  access._tag === "IndexLookup" ? indexOf(access.handles) : access._tag === "IndexScan" ? access.index : undefined

layer(embedded({ dump: shapesDump }), { excludeTestServices: true })("shapes", (it) => {
  it.effect("a primary key lookup scans one key in one request", () =>
    Effect.gen(function* () {
      const keys = {
        k_int: ["id"],
        k_text_general_ci: ["code"],
        k_prefix: ["code"],
        k_composite: ["id", "day", "name"],
        p_hash: ["id"],
        p_range_columns: ["id", "day"],
      }
      for (const [table, key] of Object.entries(keys)) {
        const [id, code, name, , day] = recordedRows(table)[3]!
        const values: Record<string, unknown> = {
          id,
          code: `'${code!.toLowerCase()} '`,
          name: `'${name}'`,
          day: `'${day}'`,
        }
        const where = key.map((column) => `${column} = ${values[column]}`).join(" AND ")
        const { rows, plan, stats } = yield* ask({ table, where, select: ["id"] })
        expect([rows, plan.access._tag, stats.keysScanned, stats.requests], table).toEqual([[[id]], "Get", 1, 1])
      }
    }),
  )

  it.effect("a list of keys asks each partition only for its own", () =>
    Effect.gen(function* () {
      const ids = recordedRows("p_hash")
        .slice(0, 9)
        .map(([id]) => id)
      const { rows, plan } = yield* ask({ table: "p_hash", where: `id IN (${ids})`, select: ["id"] })
      expect(rows.flat().sort()).toEqual(ids.sort())
      expect(plan.access._tag === "Get" && plan.access.targets.flatMap(({ ranges }) => ranges).length).toBe(9)
    }),
  )

  it.effect("statistics choose the index for a rare value and the table for a common one", () =>
    Effect.gen(function* () {
      const holding = (flag: string) => recordedRows("s_analyzed").filter((row) => row[1] === flag).length
      const rare = yield* ask({ table: "s_analyzed", where: "flag = 150" })
      expect([indexOf(rare.plan), rare.rows.length, rare.stats.keysScanned]).toEqual([
        "by_flag",
        holding("150"),
        2 * holding("150"),
      ])
      const common = yield* ask({ table: "s_analyzed", where: "flag = 0" })
      expect([indexOf(common.plan), common.rows.length]).toEqual([undefined, holding("0")])
      expect(indexOf((yield* ask({ table: "s_analyzed", where: "flag = 0 AND spread < 5" })).plan)).toBe("by_spread")
      expect(indexOf((yield* ask({ table: "s_analyzed", where: "spread < 900" })).plan)).toBeUndefined()
    }),
  )

  it.scoped("estimates follow the histograms, and say when there are none", () =>
    Effect.gen(function* () {
      const schema = yield* currentSchema
      const estimate = (question: Question) =>
        Effect.flatMap(planFor(schema, question), ({ source }) => estimateRead(source, requestOf(source, question)))
      const all = yield* estimate({ table: "s_analyzed" })
      const rows = recordedRows("s_analyzed")
      const share = rows.filter((row) => Number(row[2]) < 250).length / rows.length
      expect((yield* estimate({ table: "s_analyzed", where: "spread < 250" })).rows / all.rows).toBeCloseTo(share, 1)
      expect(yield* estimate({ table: "s_analyzed", select: ["flag"], aggregates: [["count"]] })).toEqual({
        rows: 41,
        known: true,
      })
      expect((yield* estimate({ table: "s_empty" })).known).toBe(false)
    }),
  )

  it.effect("without statistics an index serves equality and a closed range, but not an open one", () =>
    Effect.gen(function* () {
      const chosen = (where: string, select?: Array<string>) =>
        Effect.map(ask({ table: "k_int", where, select }), ({ plan }) => [plan.access._tag, indexOf(plan)])
      expect(yield* chosen("badge = 1010")).toEqual(["IndexLookup", "by_badge"])
      expect(yield* chosen("name LIKE 'an%'")).toEqual(["IndexLookup", "by_name_day"])
      expect(yield* chosen("badge > 1010")).toEqual(["TableScan", undefined])
      expect(yield* chosen("badge > 1010", ["id", "badge"])).toEqual(["IndexScan", "by_badge"])
    }),
  )

  it.effect("invisible, expression and multi-valued indexes are never used", () =>
    Effect.gen(function* () {
      const plans = [
        yield* ask({ table: "k_expression", where: "pay = 1" }),
        yield* ask({ table: "k_expression", where: "LOWER(name) = 'ana'" }, { index: "by_lower" }),
        yield* ask({ table: "k_multivalued", select: ["id"] }, { index: "by_tag" }),
      ]
      expect(plans.map(({ plan }) => plan.access._tag)).toEqual(["TableScan", "TableScan", "TableScan"])
    }),
  )

  // The partitions are those in TiDB's EXPLAIN for the same filter.
  it.effect.each([
    ["p_range", "id >= 0 AND id < 200", "p2"],
    ["p_range", "id < -100 OR id > 500", "p0,p3"],
    ["p_range_null", "badge IS NULL", "p0"],
    ["p_range_null", "badge > 1015", "p1,p2"],
    ["p_range_year", "day >= '2022-01-01' AND day <= '2023-12-31'", "p2"],
    ["p_range_to_days", "day >= '2023-06-01'", "p2"],
    ["p_range_unix", "day < '2020-01-01'", "p0"],
    ["p_range_columns", "day = '2021-01-01' AND id >= 0", "p1"],
    ["p_range_columns", "day > '2023-06-01'", "p2"],
    ["p_range_text", "name = 'FAY'", "p2"],
    ["p_range_text", "name < 'C'", "p0"],
    ["p_hash", "id IN (-7, 10)", "p0,p2"],
    ["p_hash_year", "day = '2021-05-05'", "p2"],
    ["p_list", "badge = 1011", "p1"],
    ["p_list", "badge IS NULL", "p0"],
    ["p_list", "badge = 5", "p2"],
    ["p_list_columns", "name = 'Bo'", "p0"],
    ["p_truncated", "id < -500", "p1"],
  ])("%s WHERE %s scans only %s", ([table, where, partitions]) =>
    Effect.gen(function* () {
      const { plan, stats } = yield* ask({ table: table!, where }, { index: "" })
      expect(plan.partitions?.read.join()).toBe(partitions)
      const held = yield* ask({ table: table! }, { partitions: partitions!.split(",") })
      expect(stats.keysScanned).toBeLessThanOrEqual(held.rows.length)
    }),
  )

  it.effect("a condition on the partition expression prunes too", () =>
    Effect.gen(function* () {
      expect((yield* ask({ table: "p_range_year", where: "YEAR(day) = 2021" })).plan.partitions?.read).toEqual(["p1"])
      expect((yield* ask({ table: "p_hash_year", where: "YEAR(day) = 2021" })).plan.partitions?.read).toEqual(["p2"])
    }),
  )

  it.effect("every row of a table partitioned by key is found in one partition", () =>
    Effect.gen(function* () {
      for (const [id, , name] of recordedRows("p_key")) {
        const { rows, plan } = yield* ask({ table: "p_key", where: `id = ${id} AND name = '${name}'`, select: ["id"] })
        expect([rows, plan.partitions?.read.length]).toEqual([[[id]], 1])
      }
    }),
  )

  it.effect("an order that a key gives is not sorted, and MAX of a key reads one entry", () =>
    Effect.gen(function* () {
      const ordered = yield* ask({ table: "s_analyzed", order: [["spread", true]], limit: 3 })
      expect([indexOf(ordered.plan), ordered.stats.rowsReceived]).toEqual(["by_spread", 6])
      const greatest = yield* ask({ table: "s_analyzed", aggregates: [["max", "id"]] })
      expect([greatest.rows, greatest.stats.rowsReceived]).toEqual([[["2000"]], 1])
      expect(greatest.stats.keysScanned).toBeLessThan(100)
    }),
  )

  it.effect("a computed column that saves bytes is computed in the store", () =>
    Effect.gen(function* () {
      const { rows, stats } = yield* ask({ table: "s_large_row", select: ["LENGTH(body)"] })
      expect(rows.flat().sort()).toEqual(
        recordedRows("s_large_row")
          .map(([, body]) => body && String(Buffer.byteLength(body)))
          .sort(),
      )
      expect(stats.bytesReceived).toBeLessThan(1000)
    }),
  )
})

layer(embedded({ dump: "sample", regionKeys: 1000 }), { excludeTestServices: true })("lineitem", (it) => {
  const lineitem = { database: "tpch_test", table: "lineitem" }

  it.effect("grouped sums arrive as partial aggregates", () =>
    Effect.gen(function* () {
      const { rows, stats } = yield* ask({
        ...lineitem,
        where: "l_shipdate <= DATE '1998-12-01' - INTERVAL 90 DAY",
        select: ["l_returnflag", "l_linestatus"],
        aggregates: [["sum", "l_extendedprice * (1 - l_discount) * (1 + l_tax)"], ["avg", "l_quantity"], ["count"]],
      })
      expect(rows.length).toBe(4)
      expect(stats.keysScanned).toBeGreaterThan(6000)
      expect(stats.rowsReceived).toBeLessThanOrEqual(4 * stats.requests)
    }),
  )

  it.effect("a filtered sum arrives as one row for each region", () =>
    Effect.gen(function* () {
      const where = "l_shipdate >= '1994-01-01' AND l_discount BETWEEN 0.06 - 0.01 AND 0.06 + 0.01 AND l_quantity < 24"
      const { stats } = yield* ask({ ...lineitem, where, aggregates: [["sum", "l_extendedprice * l_discount"]] })
      expect(stats.requests).toBeGreaterThan(1)
      expect(stats.rowsReceived).toBeLessThanOrEqual(stats.requests)
    }),
  )

  it.effect("LIMIT 10 scans a small part", () =>
    Effect.gen(function* () {
      const { rows, stats } = yield* ask({ ...lineitem, limit: 10 })
      expect(rows.length).toBe(10)
      expect(stats.keysScanned).toBeLessThan(100)
    }),
  )
})
