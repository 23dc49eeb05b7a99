import { describe, expect, it } from "@effect/vitest"
import { Effect, TestClock } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"
import * as Sql from "#sql/session/sql"
import { InputRows } from "#sql/write/input"
import { execute, range, select, storedPairs, tableInfo, withTables, write } from "./support.js"

it.effect(
  "names the row whose primary key is too long for the store",
  withTables("CREATE TABLE t (k VARCHAR(700) COLLATE utf8mb4_unicode_ci PRIMARY KEY)", () =>
    Effect.gen(function* () {
      // This character weighs as much as eight.
      const error = yield* Effect.flip(write("t", [{ k: "a" }, { k: "\u337f".repeat(700) }]))
      expect(error).toMatchObject({ _tag: "InvalidValue", row: 2, reason: expect.stringContaining("limit is 7279") })
    }),
  ),
)

describe("a bad row", () => {
  const table = `CREATE TABLE t (id INT PRIMARY KEY, n TINYINT NOT NULL CHECK (n <> 13), s VARCHAR(3), big LONGBLOB, twice TINYINT AS (n * 2))
    PARTITION BY RANGE (id) (PARTITION p0 VALUES LESS THAN (9000))`
  const good = range(2500).map((id) => ({ id, n: 1 }))
  it.each([
    [
      { id: 5000, n: 128 },
      { column: "n", code: 1264 },
    ],
    [
      { id: 5000, n: null },
      { column: "n", code: 1048 },
    ],
    [{ id: 5000 }, { column: "n", code: 1364 }],
    [
      { id: 5000, n: 1, S: "long" },
      { column: "s", code: 1406 },
    ],
    [{ id: 5000, n: 13 }, { code: 3819 }],
    [
      { id: 5000, n: 100 },
      { column: "twice", code: 1264 },
    ],
    [
      { id: 5000, n: 1, twice: 2 },
      { column: "twice", code: 3105 },
    ],
    [{ id: 9000, n: 1 }, { code: 1526 }],
    [{ id: 5000, n: 1, big: Buffer.alloc(7 * 2 ** 20) }, { code: 8025 }],
    [[5000, 1], { reason: expect.stringContaining("must be an object") }],
  ])("is named with its column and reason, and nothing is written (%#)", (bad, expected) =>
    Effect.runPromise(
      withTables(table, () =>
        Effect.gen(function* () {
          expect(yield* Effect.flip(write("t", [...good, bad]))).toMatchObject({
            _tag: "InvalidValue",
            row: 2501,
            ...expected,
          })
          expect(yield* select("SELECT id FROM t")).toEqual([])
        }),
      )(),
    ),
  )

  it.effect(
    "goes by its line in a file, and columns by their names",
    withTables(table, () =>
      Effect.gen(function* () {
        const lines = new InputRows(
          ["ID", "n"],
          [
            ["1", "1"],
            ["2", "x"],
          ],
          [4, 9],
        )
        expect((yield* Effect.flip(write("t", [lines]))).message).toMatch(/^Invalid value at row 9, column n: /)
        expect(yield* Effect.flip(write("t", [new InputRows(["id", "n"], [[1]])]))).toMatchObject({
          row: 1,
          code: 1136,
        })
        expect((yield* Effect.flip(write("t", [{ id: 1, m: 1 }]))).message).toContain("Unknown column 'm'")
        expect((yield* Effect.flip(write("t", [{ id: 1, ID: 1 }]))).message).toContain("given twice")
        expect((yield* Effect.flip(write("t", [lines], { columns: ["id"] }))).message).toContain("Column count")
      }),
    ),
  )
})

it.effect(
  "fills in defaults, and takes times in the write's zone",
  withTables(
    `CREATE TABLE t (id INT PRIMARY KEY, n INT DEFAULT 7, e ENUM('x', 'y') NOT NULL, at TIMESTAMP NULL,
      made DATETIME(2) DEFAULT CURRENT_TIMESTAMP(2), touched TIMESTAMP DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP)`,
    () =>
      Effect.gen(function* () {
        yield* TestClock.setTime(100_999)
        yield* write(
          "t",
          [
            { id: 1, at: "2024-01-01 08:00:00" },
            { id: 2, n: null, at: new Date("2024-01-01T00:00:00Z") },
          ],
          { timeZone: "+08:00" },
        )
        yield* TestClock.setTime(200_000)
        expect(yield* execute("UPDATE t SET n = 7 WHERE id > 0")).toEqual({ affectedRows: 1 })
        expect(yield* select("SELECT * FROM t ORDER BY id")).toEqual([
          [1, 7, "x", "2024-01-01 00:00:00", "1970-01-01 08:01:40.99", "1970-01-01 00:01:40"],
          [2, 7, "x", "2024-01-01 00:00:00", "1970-01-01 08:01:40.99", "1970-01-01 00:03:20"],
        ])
      }),
  ),
)

it.effect(
  "finds a row in the hour that occurs twice only where that is certain",
  withTables(
    `CREATE TABLE plain (id INT PRIMARY KEY, n INT, at TIMESTAMP, KEY (at)); CREATE TABLE keyed (at TIMESTAMP PRIMARY KEY);
     INSERT INTO plain VALUES (1, 0, '2024-11-03 06:30:00'); INSERT INTO keyed VALUES ('2024-11-03 05:30:00'), ('2024-11-03 06:30:00')`,
    () =>
      Effect.gen(function* () {
        const inNewYork = (sql: string) => Sql.script(`SET time_zone = 'America/New_York'; ${sql}`)
        yield* inNewYork("UPDATE plain SET n = 1 WHERE id = 1")
        expect(yield* select("SELECT n, at FROM plain")).toEqual([[1, "2024-11-03 06:30:00"]])
        yield* inNewYork("DELETE FROM plain WHERE id = 1")
        expect(yield* storedPairs(yield* tableInfo("test", "plain"))).toEqual([])
        expect(yield* Effect.flip(inNewYork("DELETE FROM keyed WHERE 1"))).toMatchObject({ _tag: "Unsupported" })
      }),
  ),
)

describe("ids", () => {
  it.effect(
    "follow on from the ids that rows bring along, in this write and the next",
    withTables("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, n INT) AUTO_INCREMENT = 5", () =>
      Effect.gen(function* () {
        const { firstInsertId } = yield* write("t", [
          { n: 1 },
          { id: 20, n: 2 },
          { id: 0, n: 3 },
          { id: -4, n: 4 },
          { id: 40, n: 5 },
        ])
        yield* write("t", [{ id: null, n: 6 }])
        expect(firstInsertId).toBe(5n)
        expect((yield* select("SELECT id FROM t ORDER BY n")).flat()).toEqual([5, 20, 21, -4, 40, 41])
      }),
    ),
  )

  it.effect(
    "run out with an error, at the last one",
    withTables("CREATE TABLE t (id TINYINT AUTO_INCREMENT PRIMARY KEY)", () =>
      Effect.gen(function* () {
        yield* write("t", [new RowChunk([], [], 127)])
        expect(yield* Effect.flip(write("t", [{}]))).toMatchObject({ _tag: "InvalidValue", column: "id", code: 1467 })
      }),
    ),
  )

  it.effect(
    "are spread over the shards, and never repeat among writers",
    withTables(
      "CREATE TABLE r (id BIGINT AUTO_RANDOM(3, 40) PRIMARY KEY); CREATE TABLE s (n INT) SHARD_ROW_ID_BITS = 4",
      () =>
        Effect.gen(function* () {
          for (const _ of range(12)) for (const table of ["r", "s"]) yield* write(table, [{}, {}])
          for (const [sql, countBits, shards] of [
            ["SELECT id FROM r", 36n, 8],
            ["SELECT _tidb_rowid FROM s", 59n, 16],
          ] as const) {
            const ids = (yield* select(sql)).flat() as Array<bigint>
            expect(ids.map((id) => Number(id % 2n ** countBits)).sort((a, b) => a - b)).toEqual(range(24, 1))
            const used = new Set(ids.map((id) => Number(id >> countBits)))
            expect([used.size > 1, Math.min(...used) >= 0, Math.max(...used) < shards]).toEqual([true, true, true])
          }
        }),
    ),
  )
})
