import { describe, expect, it } from "@effect/vitest"
import { Clock, Deferred, Effect, Fiber, Layer, Metric, Stream, TestClock } from "effect"
import { EmbeddedCluster, Fault, fastForward, TestCluster } from "tistream/testing"
import { tableKey } from "#core/model/meta-keys"
import { AccessDenied, Privileges } from "#sql/privileges/privileges"
import { rowsWritten } from "#sql/write/metrics"
import { WriteProgress } from "#sql/write/progress"
import { Transaction } from "#sql/write/transaction"
import type { CommitUndetermined } from "#tikv/errors"
import { recordedPath } from "../support/recorded.js"
import { execute, locksLeft, range, select, setGlobal, storedPairs, tableInfo, withTables, write } from "./support.js"

const two =
  "CREATE TABLE a (id INT PRIMARY KEY, n INT, KEY (n)); CREATE TABLE b (id INT AUTO_INCREMENT PRIMARY KEY, pad TEXT)"
const rows = (count: number) => range(count, 1).map((id) => ({ id }))
const sizes = Effect.forEach(["a", "b"], (name) =>
  Effect.map(Effect.flatMap(tableInfo("test", name), storedPairs), (pairs) => pairs.length),
)
const intoBoth = (txn: Transaction, count: number) =>
  Effect.forEach(["a", "b"], (table) => Stream.run(Stream.fromIterable(rows(count)), txn.into(table)), {
    concurrency: 2,
  })

it.effect(
  "shows nothing before its commit, and then every table at once",
  withTables(two, () =>
    Effect.gen(function* () {
      const written = (yield* Metric.value(rowsWritten)).count
      const txn = yield* Transaction.begin
      expect(yield* intoBoth(txn, 10)).toEqual([10, 10])
      expect(yield* sizes).toEqual([0, 0])
      expect(yield* txn.commit).toMatchObject({ keys: 30, affectedRows: 20 })
      expect([yield* sizes, yield* locksLeft]).toEqual([[20, 10], []])
      expect((yield* Metric.value(rowsWritten)).count - written).toBe(20)
      expect((yield* Effect.flip(txn.commit))._tag).toBe("InvalidQuery")
      expect((yield* Effect.flip(intoBoth(txn, 1)))._tag).toBe("InvalidQuery")
    }).pipe(Effect.scoped),
  ),
)

it.effect(
  "writes nothing if the body fails, the scope is left, or a sink's failure is swallowed",
  withTables(two, () =>
    Effect.gen(function* () {
      expect(yield* Effect.flip(Transaction.run((txn) => Effect.zipRight(intoBoth(txn, 3), Effect.fail("no"))))).toBe(
        "no",
      )
      const left = yield* Effect.scoped(Effect.tap(Transaction.begin, (txn) => intoBoth(txn, 3)))
      expect((yield* Effect.flip(left.commit))._tag).toBe("InvalidQuery")
      const broken = Stream.concat(Stream.fromIterable(rows(3000)), Stream.fail("source"))
      const swallowed = Transaction.run((txn) => Effect.ignore(Stream.run(broken, txn.into("a"))))
      expect((yield* Effect.flip(swallowed))._tag).toBe("TransactionAborted")
      expect(yield* sizes).toEqual([0, 0])
    }),
  ),
)

it.effect(
  "refuses an order of operations in which it would have to read its own writes",
  withTables(two, () =>
    Effect.gen(function* () {
      const body = (txn: Transaction) =>
        Effect.zipRight(intoBoth(txn, 1), Stream.run(Stream.make({ id: 1 }), txn.deleteFrom("a")))
      expect((yield* Effect.flip(Transaction.run(body))).message).toContain("delete after append")
    }),
  ),
)

it.effect(
  "changes no key at all in a dry run, and reports its progress in a real one",
  withTables(two, () =>
    Effect.gen(function* () {
      const everything = (yield* EmbeddedCluster).scan()
      const before = yield* everything
      expect(yield* write("b", [{}, { id: 50 }], {}, { dryRun: true })).toMatchObject({ commitTs: undefined, keys: 2 })
      expect(yield* everything).toEqual(before)
      const events: Array<WriteProgress> = []
      yield* WriteProgress.observe((event) => events.push(event))(write("a", rows(3000)))
      expect([...new Set(events.map(({ phase }) => phase))]).toEqual(["encode", "check", "prewrite", "commit"])
      expect(events.findLast(({ phase }) => phase === "prewrite")).toEqual({
        phase: "prewrite",
        rows: 3000,
        keys: 6000,
        totalKeys: 6000,
      })
    }),
  ),
)

it.effect(
  "asks for the privileges that TiDB would",
  withTables(two, () =>
    Effect.gen(function* () {
      const asked = new Set<string>()
      const noDelete = Layer.succeed(Privileges, {
        ...(yield* Privileges),
        require: (access) => {
          asked.add(`${access.privilege} ${access.table}(${access.columns})`)
          return access.privilege === "DELETE"
            ? Effect.fail(new AccessDenied({ ...access, user: "u", message: "denied" } as never))
            : Effect.void
        },
      })
      yield* Effect.provide(write("a", [{ id: 1, n: 1 }]), noDelete)
      expect(asked).toContain("INSERT a(id,n)")
      expect((yield* Effect.flip(Effect.provide(write("a", [{ id: 1 }], { replace: true }), noDelete)))._tag).toBe(
        "AccessDenied",
      )
    }),
  ),
)

it.effect(
  "writes nothing if its privilege is revoked while rows still arrive",
  withTables(two, () =>
    Effect.gen(function* () {
      let isRevoked = false
      const revocable = Layer.succeed(Privileges, {
        ...(yield* Privileges),
        require: () => (isRevoked ? Effect.fail(new AccessDenied({ message: "revoked" })) : Effect.void),
      })
      const revoke = Stream.execute(Effect.sync(() => (isRevoked = true)))
      const [early, late] = [rows(3000), rows(6000).slice(3000)].map((some) => Stream.fromIterable(some))
      const input = early.pipe(Stream.concat(revoke), Stream.concat(late))
      const writing = Transaction.run((txn) => Stream.run(input, txn.into("a")))
      const outcome = yield* Effect.either(Effect.provide(writing, revocable))
      expect(outcome).toMatchObject({ left: { _tag: "AccessDenied" } })
      expect([yield* sizes, yield* locksLeft]).toEqual([[0, 0], []])
    }),
  ),
)

describe("the table's definition", () => {
  for (const ddl of ["ALTER TABLE a ADD INDEX later (n, id)", "TRUNCATE TABLE a", "DROP DATABASE test"]) {
    it.effect(
      `aborts the write after ${ddl}`,
      withTables(two, () =>
        Effect.gen(function* () {
          const error = yield* Effect.flip(Transaction.run((txn) => Effect.zipRight(intoBoth(txn, 3), execute(ddl))))
          expect([error._tag, yield* locksLeft]).toEqual(["SchemaChanged", []])
        }),
      ),
    )
  }

  it.effect(
    "may gain a TiFlash replica meanwhile, but no foreign key to rows that go",
    withTables(
      two,
      () =>
        Effect.gen(function* () {
          yield* Transaction.run((txn) =>
            Effect.zipRight(intoBoth(txn, 3), execute("ALTER TABLE a SET TIFLASH REPLICA 1")),
          )
          const child = execute("CREATE TABLE c (a INT, FOREIGN KEY (a) REFERENCES a (id))")
          const removal = Transaction.run((txn) =>
            Effect.zipRight(Stream.run(Stream.make({ id: 1 }), txn.deleteFrom("a")), child),
          )
          expect((yield* Effect.flip(removal))._tag).toBe("SchemaChanged")
        }),
      { tiflash: 1 },
    ),
  )

  it.each([
    ['"cache_table_status":0', '"cache_table_status":1', "Unsupported"],
    ['"temp_table_type":0', '"temp_table_type":1', "Unsupported"],
    ['"Lock":null', '"Lock":{"Tp":3,"State":2}', "TableLocked"],
    ['"state":5,"backfill_state"', '"state":2,"backfill_state"', "SchemaChanged"],
    ['"change_state_info":null', '"changing_type":{"Tp":3},"change_state_info":null', "SchemaChanged"],
    ['"Flag":4097', `"Flag":${4097 + 2 ** 20}`, "SchemaChanged"],
  ])("is refused before any row is taken when %s becomes %s", (from, to, tag) =>
    Effect.gen(function* () {
      const cluster = yield* EmbeddedCluster
      const { database, info, definition } = yield* Effect.flatMap(Transaction.begin, ({ schema }) =>
        schema.table("shapes", "k_rowid"),
      )
      yield* cluster.put([[tableKey(database.id, info.id), Buffer.from(definition).toString().replace(from, to)]])
      const attempt = Transaction.run((txn) =>
        Stream.run(Stream.die("the source was read"), txn.into("shapes.k_rowid")),
      )
      expect((yield* Effect.flip(Effect.provide(attempt, TestCluster.client())))._tag).toBe(tag)
    }).pipe(
      Effect.scoped,
      Effect.provide(TestCluster.layer({ dump: recordedPath("shapes.kv.jsonl.gz") })),
      Effect.runPromise,
    ),
  )

  it.effect(
    "must be that of an ordinary table",
    withTables(two, () =>
      Effect.gen(function* () {
        expect((yield* Effect.flip(write("mysql.tidb", [{}]))).message).toContain("system table")
        expect((yield* Effect.flip(write("nothing", [{}])))._tag).toBe("UnknownTable")
      }),
    ),
  )
})

it.effect(
  "spaces new ids as the cluster's increment and offset say, up to the last that fits",
  withTables("CREATE TABLE spaced (id TINYINT AUTO_INCREMENT PRIMARY KEY)", () =>
    Effect.gen(function* () {
      yield* setGlobal("auto_increment_increment", "25", 1n)
      yield* setGlobal("auto_increment_offset", "3", 2n)
      yield* write("spaced", [{}, {}, { id: 60 }, {}])
      expect((yield* select("SELECT id FROM spaced ORDER BY id")).flat()).toEqual([3, 28, 60, 78])
      expect(yield* Effect.flip(write("spaced", [{}, {}]))).toMatchObject({ _tag: "InvalidValue", row: 2 })
    }),
  ),
)

it.effect(
  "writes nothing while the cluster is read-only",
  withTables(two, () =>
    Effect.gen(function* () {
      const set = (value: string) => setGlobal("tidb_super_read_only", value, 1n)
      yield* set("ON")
      expect(yield* Effect.flip(write("a", rows(1)))).toMatchObject({ variable: "tidb_super_read_only" })
      yield* set("OFF")
      const overtaken = Transaction.run((txn) =>
        Effect.all([Stream.run(Stream.fromIterable(rows(1)), txn.into("a")), TestClock.adjust("1 second"), set("ON")]),
      )
      expect(yield* Effect.flip(overtaken)).toMatchObject({ variable: "tidb_super_read_only" })
      expect(yield* locksLeft).toEqual([])
      yield* Effect.zipRight(set("OFF"), write("a", rows(1)))
      expect(yield* sizes).toEqual([2, 0])
    }),
  ),
)

it.effect(
  "takes few round trips for a small write",
  withTables(
    `${two}; INSERT INTO a VALUES (9, 9)`,
    () =>
      Effect.gen(function* () {
        const { calls } = yield* EmbeddedCluster
        const before = (yield* calls).length
        yield* write("a", rows(3))
        const methods = (yield* calls).slice(before).map(({ method }) => method)
        // The second pair is for TiDB's row count.
        expect(methods.filter((name) => /Prewrite|Commit|Split|Scatter/.test(name))).toEqual([
          "KvPrewrite",
          "KvCommit",
          "KvPrewrite",
          "KvCommit",
        ])
        expect(methods.indexOf("KvCommit"), methods.join()).toBeLessThan(10)
      }),
    { recordCalls: true },
  ),
)

it.effect(
  "adds to TiDB's row counts, of each partition and of the whole table",
  withTables(
    "",
    () =>
      Effect.gen(function* () {
        const table = yield* tableInfo("shapes", "p_range")
        const ids = [table.id, table.partitioning!.definitions[3]!.id]
        const counts = select(
          `SELECT count, modify_count FROM mysql.stats_meta USE INDEX (idx_ver) WHERE table_id IN (${ids}) ORDER BY table_id`,
        )
        const before = (yield* counts) as Array<Array<bigint>>
        yield* execute(
          "INSERT INTO p_range SELECT n, code, name, badge, day, pay FROM (SELECT * FROM p_range LIMIT 1) one, (SELECT 9001 n UNION SELECT 9002 UNION SELECT 9003) ids",
        )
        yield* execute("DELETE FROM p_range WHERE id = 9002")
        expect(before.length).toBeGreaterThan(0)
        expect(yield* counts).toEqual(before.map(([count, modified]) => [count! + 2n, modified! + 4n]))
      }),
    { dump: recordedPath("shapes.kv.jsonl.gz"), database: "shapes" },
  ),
)

describe("a writer that dies", () => {
  it.effect("at any call leaves all rows or none, and others go on within 30 s", () =>
    Effect.gen(function* () {
      const outcomes = new Set<string>()
      for (let calls = 0, finished = false; !finished; calls++) {
        yield* withTables(
          two,
          () =>
            Effect.gen(function* () {
              const cluster = yield* EmbeddedCluster
              const died = yield* Deferred.make<boolean>()
              const revived = yield* Deferred.make<void>()
              let left = calls
              // From its death on, nothing that the writer sends arrives: no heartbeat and no rollback.
              const call: typeof cluster.transport.call = (request) =>
                Effect.suspend(() =>
                  left-- > 0
                    ? cluster.transport.call(request)
                    : Effect.all([Deferred.succeed(died, false), Deferred.await(revived)]).pipe(
                        Effect.zipRight(cluster.transport.call(request)),
                      ),
                )
              const mortal = Layer.provide(
                TestCluster.client({ database: "test" }),
                Layer.succeed(EmbeddedCluster, { ...cluster, transport: { ...cluster.transport, call } }),
              )
              const writer = yield* Transaction.run((txn) => intoBoth(txn, 8)).pipe(
                Effect.zipRight(Deferred.succeed(died, true)),
                Effect.provide(mortal),
                Effect.fork,
              )
              finished = yield* fastForward(Deferred.await(died))
              const diedAt = yield* Clock.currentTimeMillis
              outcomes.add(String(yield* fastForward(sizes)))
              yield* fastForward(write("a", rows(8), { replace: true }))
              expect((yield* Clock.currentTimeMillis) - diedAt).toBeLessThan(30_000)
              yield* Deferred.succeed(revived, undefined)
              yield* fastForward(Fiber.interrupt(writer))
            }),
          { regionKeys: 5 },
        )()
      }
      expect([...outcomes]).toEqual(["0,0", "16,8"])
    }),
  )

  it.effect(
    "by interruption in mid-prewrite takes its locks with it",
    withTables(two, () =>
      Effect.gen(function* () {
        const reached = yield* Deferred.make<void>()
        yield* (yield* EmbeddedCluster).inject({
          method: "KvPrewrite",
          skip: 1,
          fault: Fault.after(Effect.zipRight(Deferred.succeed(reached, undefined), Effect.sleep("1 second"))),
        })
        const writer = yield* Effect.fork(write("a", rows(3000)))
        yield* Deferred.await(reached)
        expect((yield* locksLeft).length).toBeGreaterThan(0)
        yield* fastForward(Fiber.interrupt(writer))
        expect([yield* locksLeft, yield* sizes]).toEqual([[], [0, 0]])
      }),
    ),
  )

  it.effect(
    "without an answer to its commit can find out later",
    withTables(two, () =>
      Effect.gen(function* () {
        const cluster = yield* EmbeddedCluster
        yield* cluster.inject({ method: "KvCommit", times: 1000, fault: Fault.breakConnection })
        const error = yield* fastForward(Effect.flip(write("a", rows(2))))
        expect(error._tag).toBe("CommitUndetermined")
        yield* Effect.zipRight(cluster.heal, TestClock.adjust("1 second"))
        expect((yield* fastForward(Transaction.outcome(error as CommitUndetermined)))._tag).toBe("Committed")
        expect(yield* fastForward(sizes)).toEqual([4, 0])
      }),
    ),
  )
})
