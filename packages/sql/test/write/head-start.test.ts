// An append that outgrows the sorter's memory begins to lock its keys before the commit.
import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { WriteProgress } from "tistream"
import { EmbeddedCluster, Fault, fastForward, type TestClusterServices } from "tistream/testing"
import { vi } from "vitest"
import { Survey } from "#sql/write/commit/survey"
import { Transaction } from "#sql/write/transaction"
import type { CommitUndetermined } from "#tikv/errors"
import { execute, locksLeft, range, select, withTables, write } from "./support.js"

const tables = `CREATE TABLE big (id INT PRIMARY KEY, n INT UNIQUE, pad LONGBLOB);
  CREATE TABLE child (id INT PRIMARY KEY, big INT, FOREIGN KEY (big) REFERENCES big (id)); INSERT INTO big (id) VALUES (-1)`
const pad = Buffer.alloc(2 ** 20)
/** The first 32 fill the sorter's memory. Their keys are not in order. */
const rows = (count: number) => range(count).map((n) => ({ id: (n * 37) % 101, n, pad }))
const fill = (txn: Transaction, count = 36) => Stream.run(Stream.fromIterable(rows(count)), txn.into("big"))
const counts = select("SELECT COUNT(*) FROM big USE INDEX () UNION ALL SELECT COUNT(*) FROM big USE INDEX (n)")
const expectOnly = (count: number) =>
  Effect.map(Effect.all([Effect.map(locksLeft, ({ length }) => length), counts]), (state) =>
    expect(state).toEqual([0, [[BigInt(count)], [BigInt(count)]]]),
  )
const test = <A, E>(name: string, body: Parameters<typeof withTables<A, E>>[1]) =>
  it.effect(
    name,
    withTables(tables, () => fastForward(body())),
  )

test("commits the early keys with the later ones, those of other tables and their parents", () =>
  Effect.gen(function* () {
    const regions = Effect.map((yield* EmbeddedCluster).regions, ({ length }) => length)
    const before = yield* regions
    const txn = yield* Transaction.begin
    yield* fill(txn, 68)
    expect((yield* locksLeft).length).toBeGreaterThan(0)
    expect(yield* counts).toEqual([[1n], [1n]])
    const children = Stream.make({ id: 1, big: 37 }, { id: 2, big: -1 })
    yield* Stream.run(children, txn.into("child", { replace: true }))
    expect(yield* txn.commit).toMatchObject({ affectedRows: 70 })
    yield* expectOnly(69)
    expect([yield* select("SELECT COUNT(*) FROM child"), yield* regions]).toEqual([[[2n]], before + 1])
  }).pipe(Effect.scoped))

test("rolls back when the body fails, a later row repeats a key, or DDL intervenes", () =>
  Effect.gen(function* () {
    const endings: Record<string, (txn: Transaction) => Effect.Effect<unknown, { _tag: string }, TestClusterServices>> =
      {
        Stopped: () => Effect.fail({ _tag: "Stopped" }),
        DuplicateKey: (txn: Transaction) => Stream.run(Stream.make({ id: 500, n: 3 }), txn.into("big")),
        SchemaChanged: () => execute("ALTER TABLE big ADD INDEX later (n, id)"),
      }
    for (const [tag, end] of Object.entries(endings)) {
      const attempt = Transaction.run((txn) => Effect.zipRight(fill(txn), end(txn)))
      expect((yield* Effect.flip(attempt))._tag).toBe(tag)
      yield* expectOnly(1)
    }
  }))

test("names a key that the table has, whether it is the primary or not", () =>
  Effect.gen(function* () {
    for (const n of [0, 20]) {
      yield* execute(`UPDATE big SET n = ${n} WHERE id = -1`)
      expect(yield* Effect.flip(write("big", rows(36)))).toMatchObject({
        _tag: "DuplicateKey",
        index: "n",
        value: `${n}`,
      })
      yield* expectOnly(1)
    }
  }))

test("names a row whose value has left memory, by any kind of primary key", () =>
  Effect.gen(function* () {
    const kinds = [
      ["id BIGINT UNSIGNED PRIMARY KEY", (n) => ({ id: 2n ** 63n + BigInt(n) }), "9223372036854775828"],
      ["a INT, b BIGINT UNSIGNED, PRIMARY KEY (a, b) CLUSTERED", (n) => ({ a: -n, b: 2 ** 40 }), "-20-1099511627776"],
      ["id VARCHAR(9) COLLATE utf8mb4_general_ci PRIMARY KEY CLUSTERED", (n) => ({ id: `Née${n}` }), "Née20"],
      ["id VARCHAR(9) COLLATE utf8mb4_general_ci PRIMARY KEY NONCLUSTERED", (n) => ({ id: `Née${n}` }), "Née20"],
    ] as const
    for (const [at, [key, keyOf, value]] of kinds.entries()) {
      const table = `keyed${at}`
      yield* execute(`CREATE TABLE ${table} (pad LONGBLOB, ${key})`)
      const input = range(36).map((n) => ({ ...keyOf(n), pad }))
      const duplicate = { _tag: "DuplicateKey", index: "PRIMARY", value }
      expect(yield* Effect.flip(write(table, [...input, keyOf(20)]))).toMatchObject({ ...duplicate, rows: [21, 37] })
      yield* write(table, [keyOf(20)])
      expect(yield* Effect.flip(write(table, input))).toMatchObject(duplicate)
      expect([yield* locksLeft, yield* select(`SELECT COUNT(*) FROM ${table}`)]).toEqual([[], [[1n]]])
    }
  }))

test("stores each row's own value and counts its bytes, while slow stores hold the input back", () =>
  Effect.gen(function* () {
    yield* execute("CREATE TABLE plain (id INT PRIMARY KEY, pad LONGBLOB)")
    // The first half is in order, and so is sent from the memory that it was encoded into.
    const input = range(140).map((n) => ({
      id: n < 70 ? n : 209 - n,
      pad: Buffer.alloc(2 ** 20, n < 70 ? n : 209 - n),
    }))
    const dry = yield* write("plain", input, {}, { dryRun: true })
    yield* (yield* EmbeddedCluster).inject({ method: "KvPrewrite", times: 1000, fault: Fault.lateRequest("2 seconds") })
    const txn = yield* Transaction.begin
    yield* Stream.run(Stream.fromIterable(input), txn.into("plain"))
    expect((yield* locksLeft).length).toBeGreaterThanOrEqual(96)
    expect(yield* txn.commit).toMatchObject({ keys: dry.keys, bytes: dry.bytes })
    expect(yield* select("SELECT id, LENGTH(pad), ASCII(pad), ASCII(RIGHT(pad, 1)) FROM plain ORDER BY id")).toEqual(
      range(140).map((n) => [n, 2n ** 20n, BigInt(n), BigInt(n)]),
    )
  }).pipe(Effect.scoped))

test("counts an append in key order without a survey, as a dry run does with one", () =>
  Effect.gen(function* () {
    const shapes = [
      ["(id INT PRIMARY KEY, n INT, pad LONGBLOB, KEY (n))", false],
      ["(id INT, n INT, pad LONGBLOB, KEY (n))", false],
      ["(id INT PRIMARY KEY, n INT, pad LONGBLOB, UNIQUE (n, id))", true],
      ["(id INT PRIMARY KEY, n INT, pad LONGBLOB) PARTITION BY RANGE (id) (PARTITION p VALUES LESS THAN (99))", true],
    ] as const
    const input = range(36).map((id) => ({ id, n: id % 2, pad }))
    for (const [at, [shape, isSurveyed]] of shapes.entries()) {
      const table = `ordered${at}`
      yield* execute(`CREATE TABLE ${table} ${shape}`)
      const { keys, affectedRows, tables, bytes } = yield* write(table, input, {}, { dryRun: true })
      const pass = vi.spyOn(Survey.prototype, "run")
      let checkedKeys = 0
      const observe = WriteProgress.observe(({ phase, keys }) => {
        if (phase === "check") checkedKeys = keys
      })
      expect(yield* observe(write(table, input)), shape).toMatchObject({ keys, affectedRows, tables, bytes })
      expect([pass.mock.calls.length, checkedKeys, tables[0].inserted], shape).toEqual([Number(isSurveyed), keys, 36])
      pass.mockRestore()
      expect([yield* locksLeft, yield* select(`SELECT COUNT(*) FROM ${table}`)]).toEqual([[], [[36n]]])
    }
  }))

test("finds a key that ordered input repeats at once, and a parent that it lacks", () =>
  Effect.gen(function* () {
    yield* execute("CREATE TABLE sorted (id INT PRIMARY KEY, pad LONGBLOB)")
    yield* execute(
      "CREATE TABLE orphans (id INT PRIMARY KEY, pad LONGBLOB, p INT, FOREIGN KEY (p) REFERENCES big (id))",
    )
    const input = range(36).map((id) => ({ id, pad }))
    // The first 32 rows are locked by themselves, so the two may be in one spill or in two.
    for (const id of [3, 31, 35]) {
      const error = yield* Effect.flip(write("sorted", input.toSpliced(id, 0, { id, pad })))
      expect(error).toMatchObject({ _tag: "DuplicateKey", rows: [id + 1, id + 2] })
    }
    expect((yield* Effect.flip(write("orphans", [...input, { id: 99, p: 5 }])))._tag).toBe("ForeignKeyViolation")
    const left = yield* select("SELECT COUNT(*) FROM sorted UNION ALL SELECT COUNT(*) FROM orphans")
    expect([yield* locksLeft, left]).toEqual([[], [[0n], [0n]]])
  }))

test("undoes nothing when its commit gets no answer", () =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    yield* cluster.inject({ method: "KvCommit", times: 1000, fault: Fault.breakConnection })
    const error = yield* Effect.flip(write("big", rows(36)))
    expect(error._tag).toBe("CommitUndetermined")
    yield* Effect.zipRight(cluster.heal, Effect.sleep("1 second"))
    expect((yield* Transaction.outcome(error as CommitUndetermined))._tag).toBe("Committed")
    expect(yield* counts).toEqual([[37n], [37n]])
  }))
