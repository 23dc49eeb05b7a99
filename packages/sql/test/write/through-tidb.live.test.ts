import { afterAll, beforeAll, expect, layer } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { visibleColumns } from "#core/model/table"
import { Cluster } from "#sql/cluster"
import type { WriteInput } from "#sql/write/input"
import { ThroughTidb, type ThroughTidbOptions } from "#sql/write/through-tidb/sink"
import { askTidb, freshDatabase, liveOptions, seedRecorded } from "../support/live.js"
import { recordedLines } from "../support/recorded.js"
import { chunksOf, range, tableInfo } from "./support.js"

const database = "tistream_test_through"
let own: Awaited<ReturnType<typeof freshDatabase>>
beforeAll(async () => {
  await seedRecorded("shapes")
  own = await freshDatabase("through")
})
afterAll(() => own.drop())

const run = (...statements: Array<string>) =>
  Effect.forEach(statements, (sql) => Effect.promise(() => own.tidb.query(sql)))
const ask = (sql: string) => Effect.promise(async () => (await askTidb(own.tidb, sql)).rows)
const idsIn = (table: string) =>
  Effect.map(ask(`SELECT id FROM ${table} ORDER BY id`), (rows) => rows.flat().map(Number))
const definitionOf = (table: string) => Effect.map(ask(`SHOW CREATE TABLE ${table}`), (rows) => rows[0]![1]!)
const withIds = (...ids: Array<number>) => Stream.fromIterable(ids.map((id) => ({ id })))
const send = <E, R>(rows: Stream.Stream<WriteInput, E, R>, table: string, options?: ThroughTidbOptions) =>
  Stream.run(rows, ThroughTidb.into(table, options))
const seeded = (table: string) =>
  run(
    `CREATE TABLE ${table} (id INT PRIMARY KEY, n INT DEFAULT 7, KEY by_n (n))`,
    `INSERT INTO ${table} (id) VALUES (1)`,
  )

layer(Cluster.layer({ ...liveOptions(), database }), { excludeTestServices: true })("a write through TiDB", (it) => {
  it.effect("appends, replaces, ignores or fails as its mode says", () =>
    Effect.gen(function* () {
      yield* seeded("modes")
      expect(yield* send(withIds(2, 3), "modes")).toBe(2)
      expect(yield* Effect.flip(send(withIds(4, 1), "modes"))).toMatchObject({ _tag: "TidbError", code: 1062 })
      yield* send(Stream.make({ id: 1, n: 0 }), "modes", { replace: true })
      expect(yield* send(withIds(5), "modes", { mode: "ignore" })).toBe(0)
      expect((yield* Effect.flip(send(withIds(6), "modes", { mode: "errorIfExists" })))._tag).toBe("TableExists")
      expect((yield* ask("SELECT * FROM modes ORDER BY id")).map(String)).toEqual(["1,0", "2,7", "3,7"])
    }),
  )

  it.effect("creates a missing table from the chunks' columns, in every mode", () =>
    Effect.gen(function* () {
      for (const mode of ["append", "overwrite", "errorIfExists", "ignore"] as const) {
        yield* send(chunksOf("SELECT 1 id, 'a' s, 1.5 d, NULL nothing, NOW() at"), `new_${mode}`, { mode })
        expect(yield* idsIn(`new_${mode}`)).toEqual([1])
      }
      expect((yield* Effect.flip(send(withIds(1), "untyped")))._tag).toBe("UnknownTable")
    }),
  )

  it.effect("overwrites with a new table or in place, and keeps the old rows if the source fails", () =>
    Effect.gen(function* () {
      yield* seeded("old")
      const broken = Stream.concat(withIds(...range(3000, 2)), Stream.fail("source"))
      expect(yield* Effect.flip(send(broken, "old", { mode: "overwrite" }))).toBe("source")
      expect(yield* Effect.flip(send(Stream.fail("source"), "old", { mode: "overwrite", truncate: true }))).toBe(
        "source",
      )
      expect(yield* idsIn("old")).toEqual([1])
      yield* send(chunksOf("SELECT 2 id"), "old", { mode: "overwrite", truncate: true })
      expect([yield* idsIn("old"), yield* definitionOf("old")]).toEqual([[2], expect.stringContaining("by_n")])
      yield* send(withIds(3), "old", { mode: "overwrite" })
      expect([yield* idsIn("old"), yield* definitionOf("old")]).toEqual([[3], expect.stringContaining("by_n")])
      yield* send(chunksOf("SELECT 4 id"), "old", { mode: "overwrite" })
      expect([yield* idsIn("old"), yield* definitionOf("old")]).toEqual([[4], expect.not.stringContaining("by_n")])
      expect(yield* ask("SHOW TABLES LIKE '\\_tistream%'")).toEqual([])
    }),
  )

  it.effect("loses no foreign key to an overwrite that copies the definition", () =>
    Effect.gen(function* () {
      yield* seeded("parent")
      yield* run("CREATE TABLE child (id INT, CONSTRAINT `a``b` FOREIGN KEY (id) REFERENCES parent (id))")
      const definition = yield* definitionOf("child")
      expect((yield* Effect.flip(send(withIds(1), "child", { mode: "overwrite" })))._tag).toBe("Unsupported")
      yield* send(withIds(1), "child", { mode: "overwrite", truncate: true })
      expect(yield* Effect.flip(send(withIds(2), "parent", { mode: "overwrite" }))).toMatchObject({ code: 3730 })
      expect([yield* definitionOf("child"), yield* idsIn("child"), yield* idsIn("parent")]).toEqual([
        definition,
        [1],
        [1],
      ])
      expect(yield* ask("SHOW TABLES LIKE '\\_tistream%'")).toEqual([])
    }),
  )

  it.effect("is strict on a cluster whose SQL mode is not", () =>
    Effect.gen(function* () {
      yield* run("CREATE TABLE required (id INT NOT NULL, n INT NOT NULL)")
      const usual = (yield* ask("SELECT @@GLOBAL.sql_mode"))[0]![0]
      yield* Effect.addFinalizer(() => run(`SET GLOBAL sql_mode = '${usual}'`))
      for (const mode of ["", "ANSI,NO_BACKSLASH_ESCAPES"]) {
        yield* run(`SET GLOBAL sql_mode = '${mode}'`)
        const withNull = Stream.make({ id: 1, n: 1 }, { id: 2, n: null })
        expect(yield* Effect.flip(send(withNull, "required"))).toMatchObject({ code: 1048 })
        expect(yield* Effect.flip(send(withIds(1), "required"))).toMatchObject({ code: 1364 })
      }
      expect(yield* idsIn("required")).toEqual([])
    }).pipe(Effect.scoped),
  )

  it.effect("is one transaction, or with no isolation one for each batch", () =>
    Effect.gen(function* () {
      yield* seeded("batches")
      const fifthIsTaken = withIds(2, 3, 4, 5, 1)
      for (const isolation of ["repeatableRead", "readCommitted"] as const) {
        yield* Effect.flip(send(fifthIsTaken, "batches", { batchSize: 1, isolation }))
        expect(yield* idsIn("batches")).toEqual([1])
      }
      yield* Effect.flip(send(fifthIsTaken, "batches", { batchSize: 3, isolation: "none" }))
      expect(yield* idsIn("batches")).toEqual([1, 2, 3, 4])
      expect((yield* Effect.flip(send(withIds(9), "batches", { batchSize: 0 })))._tag).toBe("InvalidSetting")
    }),
  )

  it.effect("keeps text as text, and names the row and column of a bad value", () =>
    Effect.gen(function* () {
      yield* run("CREATE TABLE `a'b``c` (id INT PRIMARY KEY, `x``?` VARCHAR(40), at TIMESTAMP NULL)")
      const texts = ["'); DROP TABLE t; --", "\\", "\\'", "\0", "?", "😀\n"]
      const rows = texts.map((text, id) => ({ id, "x`?": text, at: "2024-01-01 08:00:00" }))
      yield* send(Stream.fromIterable(rows), "`a'b``c`", { timeZone: "+08:00" })
      expect(yield* ask("SELECT `x``?`, at FROM `a'b``c`")).toEqual(texts.map((text) => [text, "2024-01-01 00:00:00"]))
      const bad = Stream.make({ id: 10 }, { id: "eleven" })
      expect(yield* Effect.flip(send(bad, "`a'b``c`"))).toMatchObject({ _tag: "InvalidValue", row: 2, column: "id" })
    }),
  )

  it.effect("keeps text with quotes as it is in columns that are not plain text", () =>
    Effect.gen(function* () {
      yield* run("CREATE TABLE quoted (g VARCHAR(9) CHARSET gbk, e ENUM('a', '数''s'), s SET('a', '数''s'), j JSON)")
      yield* send(Stream.make({ g: "数's", e: "数's", s: "数's", j: ["数's\n"] }), "quoted")
      yield* send(chunksOf("SELECT * FROM quoted"), "quoted_copy")
      expect(yield* ask("SELECT * FROM quoted_copy")).toEqual([["数's", "数's", "数's", '["数\'s\\n"]']])
    }),
  )

  it.effect("keeps a double a double inside a document", () =>
    Effect.gen(function* () {
      yield* run(
        "CREATE TABLE doubles (j JSON)",
        `INSERT INTO doubles VALUES ('[1.0, -0.0, {"n": 1.2345678901234568e18}, 1]')`,
      )
      yield* send(chunksOf("SELECT * FROM doubles"), "doubles_copy")
      const types = ["$[0]", "$[1]", "$[2].n", "$[3]"].map((path) => `JSON_TYPE(j->'${path}')`)
      const described = (table) => ask(`SELECT CONCAT(j), ${types} FROM ${table}`)
      expect(yield* described("doubles_copy")).toEqual(yield* described("doubles"))
    }),
  )

  it.effect("writes a table that a direct write refuses", () =>
    Effect.gen(function* () {
      yield* Effect.zipRight(seeded("cached"), run("ALTER TABLE cached CACHE"))
      yield* Effect.ensuring(send(withIds(2), "cached"), run("ALTER TABLE cached NOCACHE"))
      expect(yield* idsIn("cached")).toEqual([1, 2])
    }),
  )

  it.effect("copies every column type unchanged into a table that it creates", () =>
    Effect.gen(function* () {
      const tables = recordedLines("shapes.tables.jsonl").filter(({ table }) => table.startsWith("t_"))
      for (const { table } of tables) {
        yield* send(chunksOf(`SELECT * FROM shapes.${table}`), table)
        const [copy, original] = yield* Effect.forEach([database, "shapes"], (name) =>
          Effect.all([
            ask(`SELECT * FROM ${name}.${table} ORDER BY id`),
            Effect.map(tableInfo(name, table), (info) =>
              visibleColumns(info).map(({ type }) => [type.name, type.collation]),
            ),
          ]),
        )
        expect(copy, table).toEqual(original)
      }
    }),
  )
})
