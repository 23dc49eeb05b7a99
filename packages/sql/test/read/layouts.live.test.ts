// Layouts that the recorded sets lack, written and answered by TiDB.
import { afterAll, beforeAll, expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { visibleColumns } from "#core/model/table"
import { TimeZone } from "#core/values/time-zone"
import { Cluster } from "#sql/cluster"
import { partitionLocator } from "#sql/read/partition/locator"
import { askTidb, freshDatabase, liveOptions } from "../support/live.js"
import { expectAnswer, hintable, questionsAbout, sampled } from "./random-questions.js"
import { ask, askAt, currentSchema, type Question, toSql } from "./support.js"

const ZONE = "America/New_York"

const COLUMNS = `id INT NOT NULL, u BIGINT UNSIGNED NOT NULL, s VARCHAR(12) COLLATE utf8mb4_general_ci NOT NULL,
  t VARCHAR(12) COLLATE utf8mb4_0900_ai_ci NOT NULL, c CHAR(12) NOT NULL, b VARBINARY(12) NOT NULL, d DECIMAL(8,3) NOT NULL,
  e ENUM('z','a','M') NOT NULL, f DOUBLE NOT NULL, at DATETIME(3) NOT NULL, ts TIMESTAMP NOT NULL, tm TIME(2) NOT NULL,
  y YEAR NOT NULL, bits BIT(10) NOT NULL, n TINYINT`

const TEXTS = ["a", "A b", "a\\tb", "ss", "ß", "Straße", "strasse", "é", "", "ab", "abc", "数据"]

/** The timestamps are in UTC, and lie in both 01:00 hours of the night on which New York's clocks went back. */
const ROWS = Array.from({ length: 48 }, (_, i) => {
  const text = (shift: number) => `'${TEXTS[(i * shift) % TEXTS.length]}'`
  const unsigned = i % 3 === 0 ? 2n ** 64n - 1n - BigInt(i) : BigInt(i * 7)
  const at = `'${2019 + (i % 6)}-${1 + (i % 12)}-${1 + (i % 28)} 0${i % 10}:00:00.${i % 4}'`
  const ts = `'2021-11-07 0${4 + (i % 4)}:${10 + (i >> 2)}:00'`
  return `(${i * 5 - 60}, ${unsigned}, ${text(1)}, ${text(5)}, ${text(7)}, ${text(11)}, ${(i - 20) * 1.125}, ${1 + (i % 3)},
    ${(i - 9) / 8}e${(i % 5) * 6 - 9}, ${at}, ${ts}, '${i - 24}:00:01.5', ${1990 + (i % 9)}, ${(i * 37) % 1024}, ${i % 5 ? (i % 7) - 3 : "NULL"})`
})

const byKey = ["id", "u", "s", "t", "c", "b", "d", "e", "f", "at", "tm", "y", "bits", "n", "s, n, d"].map((columns) => [
  `key_${columns.replaceAll(", ", "_")}`,
  `KEY i (n)) PARTITION BY KEY (${columns}) PARTITIONS 7`,
])

const LAYOUTS: Record<string, string> = {
  ...Object.fromEntries(byKey),
  key_primary: "PRIMARY KEY (s, id) CLUSTERED) PARTITION BY KEY () PARTITIONS 5",
  timestamp_key: "PRIMARY KEY (ts, id) CLUSTERED, KEY i (n), KEY j (s, ts))",
  mixed_key: "PRIMARY KEY (e, d, tm, y, bits, f, id) CLUSTERED, KEY i (n, id), UNIQUE KEY j (u))",
  prefix_key: "PRIMARY KEY (c(2), b(1), s(2), id) CLUSTERED, KEY i (c), KEY j (s(1), n))",
  prefix_indexes: "PRIMARY KEY (id), KEY i (t(2)), KEY j (c(2), t(1)), KEY k (b(2)), KEY l (s(2), id))",
  unsigned_hash: "PRIMARY KEY (u) CLUSTERED, KEY i (n, u), KEY j (n)) PARTITION BY HASH (u) PARTITIONS 3",
  unsigned_range: `PRIMARY KEY (u) CLUSTERED) PARTITION BY RANGE (u) (PARTITION a VALUES LESS THAN (100),
    PARTITION b VALUES LESS THAN (18446744073709551600), PARTITION c VALUES LESS THAN MAXVALUE)`,
  range_formula: `KEY i (id)) PARTITION BY RANGE (id DIV 10 + ABS(n)) (PARTITION a VALUES LESS THAN (-2),
    PARTITION b VALUES LESS THAN (6), PARTITION c VALUES LESS THAN (1000))`,
  range_small:
    "KEY i (id)) PARTITION BY RANGE (n) (PARTITION a VALUES LESS THAN (-1), PARTITION b VALUES LESS THAN (1000))",
  range_months: `KEY i (at)) PARTITION BY RANGE (EXTRACT(YEAR_MONTH FROM at)) (PARTITION a VALUES LESS THAN (202006),
    PARTITION b VALUES LESS THAN (202301), PARTITION c VALUES LESS THAN MAXVALUE)`,
  range_tuples: `KEY i (id)) PARTITION BY RANGE COLUMNS (n, s, at) (PARTITION a VALUES LESS THAN (-1, 'ab', '2021-01-01'),
    PARTITION b VALUES LESS THAN (1, 'S', MAXVALUE), PARTITION c VALUES LESS THAN (MAXVALUE, MAXVALUE, MAXVALUE))`,
  list_tuples: `KEY i (id)) PARTITION BY LIST COLUMNS (n, s) (PARTITION a VALUES IN ((NULL, 'A'), (-2, 'a B')),
    PARTITION b VALUES IN ((1, 'S'), (0, 'ss'), (3, 'a')), PARTITION c DEFAULT)`,
  list_months: `KEY i (id)) PARTITION BY LIST (MONTH(at)) (PARTITION a VALUES IN (1, 2, 3), PARTITION b VALUES IN (4, 5, 6, 7, 8, 9, 10, 11, 12))`,
  global_row_id: "UNIQUE KEY i (u) GLOBAL, UNIQUE KEY j (n, id) GLOBAL) PARTITION BY HASH (y) PARTITIONS 4",
  global_clustered: "PRIMARY KEY (s, id) CLUSTERED, UNIQUE KEY i (u) GLOBAL) PARTITION BY KEY (s) PARTITIONS 3",
  virtual_chain: `v INT AS (id * 2 + n), w VARCHAR(20) AS (CONCAT(c, v)), x DECIMAL(6,1) AS (d / 3), KEY i (v), KEY j (w(2)))`,
}

let live: Awaited<ReturnType<typeof freshDatabase>>
const sql = (text: string) => Effect.promise(async () => (await askTidb(live.tidb, text)).rows)
const run = (...statements: Array<string>) =>
  Effect.forEach(statements, (text) => Effect.promise(() => live.tidb.query(text)))

beforeAll(async () => {
  live = await freshDatabase("layouts")
})
afterAll(() => live.drop())

layer(Cluster.layer(liveOptions()), { excludeTestServices: true })("layouts", (it) => {
  for (const [table, layout] of Object.entries(LAYOUTS)) {
    it.scoped(table, () =>
      Effect.gen(function* () {
        const { database } = live
        yield* run(
          "SET time_zone = 'UTC'",
          `CREATE TABLE ${table} (${COLUMNS}, ${layout}`,
          `INSERT INTO ${table} (id, u, s, t, c, b, d, e, f, at, ts, tm, y, bits, n) VALUES ${ROWS}`,
          // The oracle reads every row of a plain copy, so that no range or pruning of TiDB's has a say.
          `CREATE TABLE ${table}_plain (${COLUMNS}${table.startsWith("virtual") ? `, ${layout.slice(0, layout.indexOf(", KEY"))}` : ""})`,
          `INSERT INTO ${table}_plain (id, u, s, t, c, b, d, e, f, at, ts, tm, y, bits, n) VALUES ${ROWS}`,
        )
        const schema = yield* currentSchema
        const { info } = yield* schema.table(database, table)

        const locate = partitionLocator(info, { timeZone: TimeZone.UTC })
        for (const { id, name } of info.partitioning?.definitions ?? []) {
          const { chunks } = yield* askAt(schema, { database, table }, { partitions: [name] })
          const rows = chunks.flatMap((chunk) => chunk.valueRows())
          expect(rows.map(locate)).toEqual((yield* sql(`SELECT 1 FROM ${table} PARTITION (${name})`)).map(() => id))
        }

        yield* run(`SET time_zone = '${ZONE}'`)
        const content = yield* sql(`SELECT * FROM ${table}_plain`)
        const keyed = (name: string) => new RegExp(`\\b${name}\\b`).test(layout) || name === "id"
        const kept = visibleColumns(info).filter(({ name }) => keyed(name))
        const narrowed = content.map((row) => kept.map(({ offset }) => row[offset]!))
        const random = sampled(
          questionsAbout({ ...info, columns: kept }, narrowed, database),
          table.startsWith("key_") ? 8 : 30,
          table,
        )
        // In the repeated hour, the order of keys is not that of wall times, here as in TiDB.
        const questions = [
          { database, table },
          ...random.filter(({ order }) => !order?.some(([key]) => key === "`ts`")),
        ]
        for (const question of questions as Array<Question>) {
          const whole = yield* sql(toSql({ ...question, table: `${table}_plain`, limit: undefined }))
          for (const index of [undefined, ...hintable(info)]) {
            expectAnswer(question, yield* askAt(schema, question, { index, settings: { timeZone: ZONE } }), whole)
          }
        }
      }),
    )
  }

  // TiDB 8.5.3 ends the sort key at that character, and other versions do not.
  it.effect("finds text with U+FFFD in a key, or says that it cannot", () =>
    Effect.gen(function* () {
      yield* run(
        "CREATE TABLE broken (s VARCHAR(9) COLLATE utf8mb4_general_ci PRIMARY KEY CLUSTERED, n INT, m INT, KEY i (n))",
        "INSERT INTO broken VALUES ('b\ufffdc', 1, 1), ('bad', 2, 2)",
      )
      const question = { database: live.database, table: "broken" }
      for (const where of ["s = 'b\ufffdc'", "s IN ('b\ufffdc', 'x')", "s LIKE 'b\ufffd%'"]) {
        expect((yield* ask({ ...question, where })).rows, where).toEqual([["b\ufffdc", "1", "1"]])
      }
      expect((yield* Effect.flip(ask({ ...question, where: "n = 1" }, { index: "i" })))._tag).toBe("Unsupported")
    }),
  )

  it.effect("each read sees the DDL before it", () =>
    Effect.gen(function* () {
      const question = { database: live.database, table: "changing", where: "n > 1" }
      for (const statement of [
        "CREATE TABLE changing (id INT PRIMARY KEY, n INT) PARTITION BY RANGE (id) (PARTITION a VALUES LESS THAN (5), PARTITION b VALUES LESS THAN (50))",
        "INSERT INTO changing VALUES (1, 1), (2, 2), (7, 300), (9, 9)",
        "ALTER TABLE changing ADD COLUMN e ENUM('x','y') NOT NULL DEFAULT 'y'",
        "ALTER TABLE changing ADD COLUMN small TINYINT AS (n + 1)",
        "ALTER TABLE changing ADD COLUMN filled INT AS (IF(n = 2, NULL, n)) NOT NULL",
        "ALTER TABLE changing ADD UNIQUE INDEX i (n) GLOBAL",
        "ALTER TABLE changing DROP PARTITION a",
        "ALTER TABLE changing REMOVE PARTITIONING",
        "TRUNCATE TABLE changing",
      ]) {
        yield* run(statement)
        const expected = (yield* sql(toSql(question).replace("WHERE", "USE INDEX () WHERE"))).sort()
        expect((yield* ask(question)).rows.sort(), statement).toEqual(expected)
      }
      yield* run("DROP TABLE changing")
      expect((yield* Effect.flip(ask(question)))._tag).toBe("UnknownTable")
    }),
  )
})
