// What a table's definition computes, for rows that TiDB wrote and a strict write would not.
import { afterAll, beforeAll, expect, layer } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { InputRows, Transaction } from "tistream"
import { Cluster } from "#sql/cluster"
import { askTidb, freshDatabase, liveOptions } from "../support/live.js"
import { execute, select, write } from "./support.js"

let own: Awaited<ReturnType<typeof freshDatabase>>
beforeAll(async () => {
  own = await freshDatabase("definitions")
})
afterAll(() => own.drop())

const run = (...statements: Array<string>) =>
  Effect.forEach(statements, (sql) => Effect.promise(() => own.tidb.query(sql)))
const ask = (sql: string) => Effect.promise(async () => (await askTidb(own.tidb, sql)).rows)
const leniently = (sql: string) => run("SET sql_mode = ''", sql, "SET sql_mode = DEFAULT")

const expectSame = (sql: string) =>
  Effect.zipWith(select(sql), ask(sql), (ours, theirs) => {
    expect([sql, ours.map((row) => row.map((cell) => (cell === null ? null : String(cell))))]).toEqual([sql, theirs])
  })

const DATES = ["0000-00-00", "2020-00-00", "2020-02-00", "2020-00-15", "0000-03-00", "2020-02-10", "2021-03-04"]
const TERMS = [
  "TO_DAYS(d)",
  "TO_SECONDS(d)",
  "TO_DAYS(d) - 7",
  "WEEKDAY(d)",
  "DAYOFYEAR(d)",
  "YEARWEEK(d, 1)",
  "YEAR(d)",
]
const BOUNDS = [1, 5, 2001, 202_001, 730_000, 737_800, 738_000, 63_000_000_000, "MAXVALUE"]
const schemes = TERMS.flatMap((term) => [
  [term, `HASH (${term}) PARTITIONS 7`],
  [term, `RANGE (${term}) (${BOUNDS.map((bound, at) => `PARTITION p${at} VALUES LESS THAN (${bound})`)})`],
]).map(([term, scheme], at) => ({ term, scheme, table: `dated${at}` }))

const cluster = Cluster.layer({ pd: liveOptions().pd, database: "tistream_test_definitions" })

layer(cluster, { excludeTestServices: true })("a table's definition", (it) => {
  it.effect.each(schemes)("finds and deletes dates with a zero part under $scheme", ({ term, scheme, table }) =>
    Effect.gen(function* () {
      yield* run(`CREATE TABLE ${table} (id INT, d DATE, g BIGINT AS (${term}), KEY (g)) PARTITION BY ${scheme}`)
      yield* leniently(`INSERT INTO ${table} (id, d) VALUES ${DATES.map((date, id) => `(${id}, '${date}')`)}`)
      const ranges = ["TRUE", "d > '2010-01-01'", "d >= '2020-01-01' AND d < '2020-03-01'"]
      for (const condition of [...ranges, ...DATES.map((date) => `d = '${date}'`)])
        yield* expectSame(`SELECT id, g FROM ${table} WHERE ${condition} ORDER BY id`)
      expect((yield* execute(`DELETE FROM ${table} WHERE id < 6`)).affectedRows).toBe(6)
      expect(yield* ask(`SELECT id FROM ${table}`)).toEqual([["6"]])
      yield* run(`ADMIN CHECK TABLE ${table}`)
    }),
  )

  it.effect("gives a generated column the value that TiDB gives it, where a select list has another", () =>
    Effect.gen(function* () {
      const table = `(id INT PRIMARY KEY, a VARCHAR(9) COLLATE utf8mb4_general_ci, b VARCHAR(9) COLLATE utf8mb4_general_ci,
        place INT AS (LOCATE(a, b)), most VARCHAR(9) AS (GREATEST(a, b)), KEY (place), KEY (most))`
      const rows = "(id, a, b) VALUES (1, 'e', 'café'), (2, 'a', 'A'), (3, 'É', 'e')"
      yield* run(`CREATE TABLE theirs ${table}`, `CREATE TABLE ours ${table}`, `INSERT INTO theirs ${rows}`)
      yield* execute(`INSERT INTO ours ${rows}`)
      yield* expectSame("SELECT * FROM theirs ORDER BY id")
      yield* run("SET tidb_enable_fast_table_check = OFF", "ADMIN CHECK TABLE ours", "DELETE FROM ours")
    }),
  )

  it.scoped("makes no key in UTC that the cluster's sessions would look for in another zone", () =>
    Effect.gen(function* () {
      yield* run("CREATE TABLE zoned (at TIMESTAMP, day DATE AS (DATE(at)), KEY (day))", "SET time_zone = '+08:00'")
      yield* Effect.acquireRelease(run("SET GLOBAL time_zone = '+08:00'"), () =>
        run("SET GLOBAL time_zone = DEFAULT", "SET time_zone = 'UTC'"),
      )
      expect((yield* Effect.flip(write("zoned", [{ at: "2024-02-29 20:00:00" }]))).message).toContain("is +08:00")
      yield* write("zoned", [{ at: "2024-03-01 04:00:00" }], { timeZone: "+08:00" })
      expect(yield* ask("SELECT at FROM zoned USE INDEX (day) WHERE day = '2024-03-01'")).toEqual([
        ["2024-03-01 04:00:00"],
      ])
      yield* run("DELETE FROM zoned", "ADMIN CHECK TABLE zoned")
    }),
  )

  it.effect("refuses to change a row that lies in the wrong partition, and changes no other", () =>
    Effect.gen(function* () {
      yield* run(
        "CREATE TABLE parted (id INT PRIMARY KEY, n INT) PARTITION BY HASH (id) PARTITIONS 2",
        "CREATE TABLE loose (id INT PRIMARY KEY, n INT)",
        "INSERT INTO loose VALUES (1, 0), (2, 0)",
        "ALTER TABLE parted EXCHANGE PARTITION p0 WITH TABLE loose WITHOUT VALIDATION",
      )
      for (const sql of ["DELETE FROM parted WHERE n = 0", "UPDATE parted SET n = 1 WHERE n = 0"])
        expect((yield* Effect.flip(execute(sql))).message).toContain("not in the partition where its values belong")
      expect(yield* ask("SELECT COUNT(*) FROM parted WHERE n = 0")).toEqual([["2"]])
    }),
  )

  it.effect.each([
    ["by_id", "INT", 60],
    ["by_key", "INT PRIMARY KEY", 50],
    ["by_id_twin", "INT PRIMARY KEY NONCLUSTERED", 50],
  ])("does not change the row that has a stray one's key in the right partition: %s", ([table, type, stray]) =>
    Effect.gen(function* () {
      const columns = `(a ${type}, v VARCHAR(9), KEY (v))`
      yield* run(
        `CREATE TABLE ${table} ${columns} PARTITION BY RANGE (a) (PARTITION p0 VALUES LESS THAN (10), PARTITION p1 VALUES LESS THAN (99))`,
        `CREATE TABLE ${table}_loose ${columns}`,
        `INSERT INTO ${table} VALUES (50, 'right')`,
        `INSERT INTO ${table}_loose VALUES (${stray}, 'stray')`,
        `ALTER TABLE ${table} EXCHANGE PARTITION p0 WITH TABLE ${table}_loose WITHOUT VALIDATION`,
      )
      const conditions = ["v = 'stray'", "CONCAT(v, '') = 'stray'", `v = (SELECT MAX(v) FROM ${table})`]
      for (const change of [`DELETE FROM ${table}`, `UPDATE ${table} SET v = 'lost'`])
        for (const condition of conditions)
          expect((yield* Effect.flip(execute(`${change} WHERE ${condition}`))).message).toContain(
            "not in the partition",
          )
      if (stray !== 50) {
        const rows = yield* select(`SELECT _tidb_rowid, a FROM ${table} WHERE v = 'stray'`)
        const deletion = Effect.flatMap(Transaction.begin, (txn) =>
          Stream.run(Stream.make(new InputRows(["_tidb_rowid", "a"], rows)), txn.deleteFrom(table)),
        )
        expect((yield* Effect.flip(Effect.scoped(deletion))).message).toContain("has another value")
      }
      yield* execute(`UPDATE ${table} SET v = 'kept' WHERE v = 'right'`)
      expect(yield* ask(`SELECT v FROM ${table} ORDER BY v`)).toEqual([["kept"], ["stray"]])
    }),
  )

  it.effect("is shown as TiDB shows it, with members that are bytes", () =>
    Effect.zipRight(
      run("CREATE TABLE members (s SET('a', 'b') CHARSET binary, e ENUM('x') CHARSET binary)"),
      expectSame("SHOW CREATE TABLE members"),
    ),
  )
})
