import { describe, expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import fc from "fast-check"
import { Transaction } from "#sql/write/transaction"
import { execute, locksLeft, range, select, storedPairs, tableInfo, withTables, write } from "./support.js"

const people = `CREATE TABLE t (id VARCHAR(9) COLLATE utf8mb4_general_ci PRIMARY KEY, badge INT, name VARCHAR(9) COLLATE utf8mb4_general_ci,
  UNIQUE KEY by_badge (badge, name), KEY (name)); INSERT INTO t VALUES ('Ann', 1, 'x')`

describe("an append", () => {
  it.effect(
    "names the key and value that are taken, in the table or in the input",
    withTables(people, () =>
      Effect.gen(function* () {
        const failure = (rows: Array<object>, dryRun: boolean) =>
          Effect.map(Effect.flip(write("t", rows, {}, { dryRun })), ({ message }) => message)
        for (const dryRun of [false, true]) {
          expect(yield* failure([{ id: "Bo" }, { id: "ÄNN" }], dryRun)).toBe(
            "Duplicate entry 'ÄNN' for key 'test.t.PRIMARY'",
          )
          expect(yield* failure([{ id: "Bo", badge: 1, name: "X " }], dryRun)).toBe(
            "Duplicate entry '1-X ' for key 'test.t.by_badge'",
          )
          expect(yield* failure([{ id: "Bo" }, { id: "Cy" }, { id: "bo" }], dryRun)).toBe(
            "Duplicate entry 'bo' for key 'test.t.PRIMARY' in rows 1 and 3 of the input",
          )
        }
        expect([yield* select("SELECT id FROM t"), yield* locksLeft]).toEqual([[["Ann"]], []])
      }),
    ),
  )

  it.effect(
    "takes NULLs in a unique key as distinct",
    withTables(people, () =>
      Effect.map(
        write("t", [
          { id: "Bo", badge: 1 },
          { id: "Cy", badge: 1 },
        ]),
        ({ affectedRows }) => expect(affectedRows).toBe(2),
      ),
    ),
  )
})

describe("a replace", () => {
  type Row = { id: number; a: number | null; b: number | null; n: number }
  const small = fc.nat(7)
  const rows = fc.array(fc.record({ id: small, a: fc.option(small), b: fc.option(small), n: fc.nat(99) }), {
    maxLength: 8,
  })
  const collide = (x: Row, y: Row) => (["id", "a", "b"] as const).some((key) => x[key] !== null && x[key] === y[key])

  for (const layout of ["CLUSTERED", "NONCLUSTERED"]) {
    it.effect(
      `equals replacing row after row, and leaves no stale entry (${layout})`,
      withTables(`CREATE TABLE t (id INT PRIMARY KEY ${layout}, a INT UNIQUE, b INT UNIQUE, n INT, KEY (n))`, () =>
        Effect.gen(function* () {
          const table = yield* tableInfo("test", "t")
          let model: Array<Row> = []
          for (const input of fc.sample(rows, { seed: 6, numRuns: 40 })) {
            yield* write("t", input, { replace: true })
            for (const row of input) model = [...model.filter((kept) => !collide(kept, row)), row]
            const expected = model.toSorted((x, y) => x.id - y.id).map(({ id, a, b, n }) => [id, a, b, n])
            for (const hint of ["", "a", "b", "n"])
              expect(yield* select(`SELECT * FROM t USE INDEX (${hint}) ORDER BY id`)).toEqual(expected)
            expect((yield* storedPairs(table)).length).toBe(model.length * (1 + table.indexes.length))
          }
        }),
      ),
    )
  }

  it.effect(
    "finds the stored rows among many keys",
    withTables("CREATE TABLE t (id INT PRIMARY KEY, a INT UNIQUE); INSERT INTO t VALUES (-1, 2500), (700, -1)", () =>
      Effect.gen(function* () {
        const result = yield* write(
          "t",
          range(3000).map((id) => ({ id, a: id })),
          { replace: true },
        )
        expect(result).toMatchObject({ affectedRows: 3002, tables: [{ inserted: 2999, updated: 1, deleted: 1 }] })
        expect((yield* storedPairs(yield* tableInfo("test", "t"))).length).toBe(6000)
      }),
    ),
  )
})

it.effect(
  "deletes by a primary key that is not clustered, and lets the same transaction take the keys again",
  withTables(
    "CREATE TABLE t (id INT PRIMARY KEY NONCLUSTERED, n INT); INSERT INTO t VALUES (1, 1), (2, 2), (3, 3)",
    () =>
      Effect.gen(function* () {
        const txn = yield* Transaction.begin
        yield* Stream.run(Stream.make({ id: 1 }, { id: 2, n: 99 }, { id: 1 }, { id: 9 }), txn.deleteFrom("t"))
        yield* Stream.run(Stream.make({ id: 2, n: 20 }), txn.into("t"))
        expect((yield* txn.commit).tables).toEqual([
          { database: "test", table: "t", inserted: 1, updated: 0, deleted: 2 },
        ])
        expect(yield* select("SELECT * FROM t USE INDEX (`PRIMARY`) ORDER BY id")).toEqual([
          [2, 20],
          [3, 3],
        ])
      }).pipe(Effect.scoped),
  ),
)

describe("foreign keys", () => {
  const family = (action: string) => `CREATE DATABASE other;
    CREATE TABLE parent (id INT PRIMARY KEY, code VARCHAR(9) UNIQUE, n INT); INSERT INTO parent VALUES (1, 'a', 0), (2, 'b', 0);
    CREATE TABLE other.child (id INT PRIMARY KEY, parent INT, code VARCHAR(9),
      CONSTRAINT by_id FOREIGN KEY (parent) REFERENCES test.parent (id) ${action}, CONSTRAINT by_code FOREIGN KEY (code) REFERENCES test.parent (code));
    INSERT INTO other.child VALUES (1, 1, NULL)`

  it.effect(
    "need the parent, in the table or in the same transaction",
    withTables(family(""), () =>
      Effect.gen(function* () {
        const orphan = yield* Effect.flip(
          write("other.child", [
            { id: 2, parent: 2 },
            { id: 3, code: "c" },
          ]),
        )
        expect(orphan.message).toBe("The foreign key by_code of other.child fails: parent has no row with 'c'")
        yield* Transaction.run((txn) =>
          Effect.all([
            Stream.run(Stream.make({ id: 2, parent: 3, code: "b" }), txn.into("other.child")),
            Stream.run(Stream.make({ id: 3 }), txn.into("parent")),
          ]),
        )
        const both = Transaction.run((txn) =>
          Effect.all([
            Stream.run(Stream.make({ id: 4 }), txn.deleteFrom("parent")),
            Stream.run(Stream.make({ id: 5, parent: 4 }), txn.into("other.child")),
          ]),
        )
        yield* write("parent", [{ id: 4 }])
        expect((yield* Effect.flip(both))._tag).toBe("ForeignKeyViolation")
      }),
    ),
  )

  it.effect(
    "keep a parent that has children, but let its other columns change",
    withTables(family(""), () =>
      Effect.gen(function* () {
        for (const sql of [
          "DELETE FROM parent WHERE id = 1",
          "UPDATE parent SET id = 9 WHERE id = 1",
          "REPLACE INTO parent VALUES (7, 'a', 0)",
        ]) {
          expect(yield* Effect.flip(execute(sql))).toMatchObject({
            _tag: "ForeignKeyViolation",
            table: "other.child",
            constraint: "by_id",
          })
        }
        yield* execute("UPDATE parent SET n = 1, code = CONCAT(code, '!') WHERE id > 0")
        yield* execute("DELETE FROM parent WHERE id = 2")
        expect(yield* select("SELECT * FROM parent")).toEqual([[1, "a!", 1]])
      }),
    ),
  )

  it.effect(
    "leave a cascade to TiDB",
    withTables(family("ON DELETE CASCADE"), () =>
      Effect.map(Effect.flip(execute("DELETE FROM parent WHERE id = 1")), ({ message }) =>
        expect(message).toMatch(/CASCADE.*through TiDB/),
      ),
    ),
  )

  it.effect(
    "make a new child and the removal of its parent conflict, whichever commits first",
    withTables(family(""), () =>
      Effect.gen(function* () {
        for (const childFirst of [true, false]) {
          const [child, parent] = [yield* Transaction.begin, yield* Transaction.begin]
          yield* Stream.run(Stream.make({ id: 2, parent: 2 }), child.into("other.child"))
          yield* Stream.run(Stream.make({ id: 2 }), parent.deleteFrom("parent"))
          yield* (childFirst ? child : parent).commit
          expect((yield* Effect.flip((childFirst ? parent : child).commit))._tag).toBe("WriteConflict")
          yield* execute("DELETE FROM other.child WHERE id = 2")
        }
      }).pipe(Effect.scoped),
    ),
  )
})

it.effect(
  "indexes the strings of an array with their trailing spaces, as TiDB does",
  withTables("CREATE TABLE t (id INT PRIMARY KEY, doc JSON, KEY i ((CAST(doc AS CHAR(4) ARRAY))))", () =>
    Effect.gen(function* () {
      yield* write("t", [{ id: -10, doc: ["c "] }])
      const [entry] = yield* storedPairs(yield* tableInfo("test", "t"))
      expect(Buffer.from(entry!.key).toString("hex", 9)).toBe(
        "5f698000000000000001016320000000000000f9037ffffffffffffff6",
      )
    }),
  ),
)
