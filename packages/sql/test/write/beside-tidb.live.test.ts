// Direct writes while TiDB works on the same table.
import { afterAll, beforeAll, describe, expect, layer } from "@effect/vitest"
import { Effect, Either, Fiber, Stream } from "effect"
import { Cluster } from "#sql/cluster"
import { WriteProgress } from "#sql/write/progress"
import { Transaction } from "#sql/write/transaction"
import { askTidb, connectTidb, freshDatabase, liveOptions } from "../support/live.js"
import { execute, range, write } from "./support.js"

const database = "tistream_test_beside"
let own: Awaited<ReturnType<typeof freshDatabase>>
beforeAll(async () => {
  own = await freshDatabase("beside")
})
afterAll(() => own.drop())

const run = (...statements: Array<string>) =>
  Effect.forEach(statements, (sql) => Effect.promise(() => own.tidb.query(sql)))
const ask = (sql: string) => Effect.promise(async () => (await askTidb(own.tidb, sql)).rows)
const errorOf = (sql: string) =>
  Effect.promise(() =>
    own.tidb.query(sql).then(
      () => "none",
      ({ errno }) => errno,
    ),
  )
const otherSession = Effect.acquireRelease(
  Effect.promise(() => connectTidb(database)),
  (tidb) => Effect.promise(() => tidb.end()),
)
const numbered = (count: number, from = 0) => range(count, from).map((id) => ({ id, n: id }))
const live = { excludeTestServices: true }

layer(Cluster.layer({ pd: liveOptions().pd, database }), live)("without the table lock", (it) => {
  describe("ids never collide with TiDB's", () => {
    // A small cache makes TiDB come back to the counter all the time.
    const layouts = {
      increment: "(id BIGINT AUTO_INCREMENT PRIMARY KEY, n INT) AUTO_ID_CACHE = 7",
      increment_cached: "(id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY, n INT) AUTO_INCREMENT = 9223372036854775000",
      increment_central: "(id BIGINT AUTO_INCREMENT, n INT, UNIQUE (id)) AUTO_ID_CACHE = 1",
      increment_and_row_id: "(id BIGINT AUTO_INCREMENT, n INT, KEY (id)) AUTO_ID_CACHE = 7",
      random: "(id BIGINT AUTO_RANDOM(1) PRIMARY KEY, n INT)",
      sharded: "(n INT, KEY (n)) SHARD_ROW_ID_BITS = 1 AUTO_ID_CACHE = 7",
      partitioned: "(n INT, KEY (n)) AUTO_ID_CACHE = 7 PARTITION BY HASH (n) PARTITIONS 2",
    }
    const race = (table: string, hasId: boolean) =>
      Effect.gen(function* () {
        const tidb = yield* otherSession
        const theirs = Effect.promise(() =>
          tidb.query(`INSERT INTO ${table} (n) VALUES ${range(20).map((n) => `(${n})`)}`),
        )
        const ours = write(
          table,
          range(50).map((n) => ({ n })),
        )
        const repeated = [Effect.repeatN(theirs, 29), Effect.repeatN(ours, 7), Effect.repeatN(ours, 7)]
        yield* Effect.all(repeated, { concurrency: "unbounded" })
        // A hidden id that was used twice would overwrite a row.
        const ids = hasId ? "id" : "_tidb_rowid"
        expect(yield* ask(`SELECT COUNT(*), COUNT(DISTINCT ${ids}) FROM ${table} USE INDEX ()`)).toEqual([
          ["1400", "1400"],
        ])
        yield* run(`ADMIN CHECK TABLE ${table}`)
      }).pipe(Effect.scoped)

    for (const [table, layout] of Object.entries(layouts)) {
      it.effect(table, () =>
        Effect.zipRight(run(`CREATE TABLE ${table} ${layout}`), race(table, layout.includes("(id "))),
      )
    }

    it.effect("in a table that came from another database", () =>
      Effect.gen(function* () {
        const first = yield* Effect.acquireRelease(
          Effect.promise(() => freshDatabase("beside_first")),
          ({ drop }) => Effect.promise(drop),
        )
        const old = `${first.database}.moved`
        yield* run(`CREATE TABLE ${old} ${layouts.increment}`, `INSERT INTO ${old} () VALUES ()`, `DELETE FROM ${old}`)
        yield* run(`RENAME TABLE ${old} TO moved`)
        yield* race("moved", true)
      }).pipe(Effect.scoped),
    )

    it.effect("after a load that brought its own", () =>
      Effect.gen(function* () {
        for (const [table, option] of [
          ["brought", ""],
          ["brought_central", "AUTO_ID_CACHE = 1"],
        ] as const) {
          yield* run(`CREATE TABLE ${table} (id INT AUTO_INCREMENT PRIMARY KEY, n INT) ${option}`)
          yield* write(table, numbered(100, 1))
          yield* run(`INSERT INTO ${table} (n) VALUES (-1)`)
          expect(yield* ask(`SELECT id > 100 FROM ${table} WHERE n = -1`)).toEqual([["1"]])
        }
      }),
    )
  })

  for (const [increment, offset] of [
    [2, 2],
    [10, 3],
    [4, 7],
  ]) {
    it.effect(`makes TiDB's ids with the increment ${increment} and the offset ${offset}`, () =>
      Effect.gen(function* () {
        const set = (first = 1, second = 1) =>
          run(`SET GLOBAL auto_increment_increment = ${first}, GLOBAL auto_increment_offset = ${second}`)
        yield* Effect.acquireRelease(set(increment, offset), () => set())
        const tidb = yield* otherSession
        yield* Effect.promise(() => tidb.query("SET allow_auto_random_explicit_insert = ON"))
        for (const layout of [
          "(id BIGINT AUTO_INCREMENT PRIMARY KEY, n INT)",
          "(id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY, n INT) AUTO_INCREMENT = 1001",
          "(id INT AUTO_INCREMENT, n INT, UNIQUE (id)) AUTO_ID_CACHE = 1",
          "(id INT AUTO_INCREMENT, n INT, KEY (id))",
          "(id BIGINT AUTO_RANDOM PRIMARY KEY, n INT)",
        ]) {
          yield* run(
            "DROP TABLE IF EXISTS ours, theirs",
            `CREATE TABLE ours ${layout}`,
            `CREATE TABLE theirs ${layout}`,
          )
          const insert = (table: string) =>
            `INSERT INTO ${table} VALUES (NULL, 1), (0, 2), (5000, 3), (NULL, 4), (0, 5)`
          yield* Effect.promise(() => tidb.query(insert("theirs")))
          yield* execute(insert("ours"))
          const counts = (table: string) => ask(`SELECT id & 0xFFFFFFFF FROM ${table} ORDER BY n`)
          expect(yield* counts("ours"), layout).toEqual(yield* counts("theirs"))
        }
      }).pipe(Effect.scoped),
    )
  }

  describe("ADD INDEX in mid-write", () => {
    it.effect("aborts the write if it comes before the commit", () =>
      Effect.gen(function* () {
        yield* run("CREATE TABLE early (id INT PRIMARY KEY, n INT)")
        const body = (txn: Transaction) =>
          Effect.zipRight(
            Stream.run(Stream.fromIterable(numbered(500)), txn.into("early")),
            run("ALTER TABLE early ADD INDEX i (n)"),
          )
        expect((yield* Effect.flip(Transaction.run(body)))._tag).toBe("SchemaChanged")
        expect(yield* ask("SELECT COUNT(*) FROM early")).toEqual([["0"]])
        yield* run("ADMIN CHECK TABLE early")
      }),
    )

    for (const phase of ["prewrite", "commit"] as const) {
      it.effect(`ends in an abort or a whole index if it begins in the ${phase} phase`, () =>
        Effect.gen(function* () {
          const table = `during_${phase}`
          yield* run(`CREATE TABLE ${table} (id INT PRIMARY KEY, n INT)`)
          let ddl: Promise<unknown> | undefined
          const startDdl = (event: WriteProgress) => {
            if (event.phase === phase) ddl ??= own.tidb.query(`ALTER TABLE ${table} ADD UNIQUE INDEX i (n)`)
          }
          // The rate limit keeps each phase going for some seconds, so that the DDL meets its locks.
          const slow = Cluster.layer({ pd: liveOptions().pd, database, writeBytesPerSecond: 100_000 })
          const result = yield* write(table, numbered(15_000)).pipe(
            WriteProgress.observe(startDdl),
            Effect.provide(slow),
            Effect.either,
          )
          yield* Effect.promise(() => ddl!)
          // Once secondaries are being committed, the write stands.
          if (Either.isLeft(result)) expect([phase, result.left._tag]).toEqual(["prewrite", "SchemaChanged"])
          const rows = Either.isRight(result) ? "15000" : "0"
          for (const index of ["", "i"])
            expect(yield* ask(`SELECT COUNT(n) FROM ${table} USE INDEX (${index})`)).toEqual([[rows]])
          yield* run(`ADMIN CHECK TABLE ${table}`)
        }),
      )
    }

    it.effect("keeps every write that it lets through, whichever state the index is in", () =>
      Effect.gen(function* () {
        yield* run("CREATE TABLE busy (id INT PRIMARY KEY, n INT)")
        const changes = ["ADD INDEX i (n)", "ADD UNIQUE j (n, id)", "MODIFY n BIGINT NOT NULL", "DROP INDEX i"]
        const ddl = yield* Effect.fork(
          Effect.forEach(changes, (change) => Effect.delay(run(`ALTER TABLE busy ${change}`), 300)),
        )
        const outcomes = { written: 0, SchemaChanged: 0 }
        while (ddl.unsafePoll() === null) {
          const attempt = Effect.as(write("busy", numbered(10, outcomes.written * 10)), "written" as const)
          outcomes[yield* Effect.catchTag(attempt, "SchemaChanged", ({ _tag }) => Effect.succeed(_tag))]++
        }
        yield* Fiber.join(ddl)
        expect(Math.min(outcomes.written, outcomes.SchemaChanged)).toBeGreaterThan(0)
        expect(yield* ask("SELECT COUNT(n) FROM busy USE INDEX (j)")).toEqual([[String(outcomes.written * 10)]])
        yield* run("ADMIN CHECK TABLE busy")
      }),
    )
  })

  it.effect("conflicts with what TiDB wrote meanwhile, and then writes nothing", () =>
    Effect.gen(function* () {
      yield* run("CREATE TABLE raced (id INT PRIMARY KEY, n INT, KEY (n))", "INSERT INTO raced VALUES (1, 1)")
      const body = (txn: Transaction) =>
        Effect.zipRight(
          Stream.run(Stream.fromIterable(numbered(5)), txn.into("raced", { replace: true })),
          run("UPDATE raced SET n = 9"),
        )
      expect((yield* Effect.flip(Transaction.run(body)))._tag).toBe("WriteConflict")
      expect(yield* ask("SELECT * FROM raced")).toEqual([["1", "9"]])
      yield* run("ADMIN CHECK TABLE raced")
    }),
  )

  it.effect("moves rows between partitions whose hidden ids are the same after an exchange", () =>
    Effect.gen(function* () {
      const columns = "(id INT, KEY i (id))"
      yield* run(
        `CREATE TABLE swapped ${columns} PARTITION BY RANGE (id) (PARTITION a VALUES LESS THAN (0), PARTITION b VALUES LESS THAN (9))`,
        `CREATE TABLE outside ${columns}`,
        "INSERT INTO swapped VALUES (1), (2)",
        "INSERT INTO outside VALUES (-3), (-4)",
        "ALTER TABLE swapped EXCHANGE PARTITION a WITH TABLE outside",
      )
      expect(yield* ask("SELECT COUNT(DISTINCT _tidb_rowid) FROM swapped")).toEqual([["2"]])
      yield* execute("UPDATE swapped SET id = -id WHERE id < 0")
      expect((yield* ask("SELECT id FROM swapped PARTITION (b) ORDER BY id")).flat()).toEqual(["1", "2", "3", "4"])
      yield* run("ADMIN CHECK TABLE swapped")
    }),
  )

  it.effect("fills in the defaults that TiDB does, formulas and the time included", () =>
    Effect.gen(function* () {
      const fixed = {
        document: "JSON DEFAULT (JSON_OBJECT('a', JSON_ARRAY(1, 2.5)))",
        parsed: "DATE DEFAULT (STR_TO_DATE('1980-01-31', '%Y-%m-%d'))",
        bytes: "BINARY(3) DEFAULT 0x6101",
        bits: "BIT(9) DEFAULT 300",
        chinese: "VARCHAR(4) CHARSET gbk DEFAULT '数'",
        member: "ENUM('5','1') DEFAULT 1",
        members: "SET('a','b') DEFAULT 3",
        sized: "FLOAT(5,2) DEFAULT 1.005",
        whole: "INT DEFAULT 2.5",
        short: "YEAR DEFAULT 69",
        vec: "VECTOR(2) DEFAULT (VEC_FROM_TEXT('[1,2]'))",
      }
      const moving = [
        "at TIMESTAMP(3) DEFAULT CURRENT_TIMESTAMP(3), day DATE DEFAULT (CURRENT_DATE), month DATE DEFAULT (DATE_FORMAT(NOW(), '%Y-%m-%d'))",
        "touched DATETIME DEFAULT '2001-01-01' ON UPDATE CURRENT_TIMESTAMP, uid CHAR(36) DEFAULT (UUID()), chance DOUBLE DEFAULT (RAND())",
      ]
      const columns = [...Object.entries(fixed).map((entry) => entry.join(" ")), ...moving]
      yield* run(`CREATE TABLE defaults (id INT PRIMARY KEY, n INT, ${columns}, KEY (touched))`)
      yield* run("INSERT INTO defaults (id) VALUES (0)")
      yield* write("defaults", numbered(2, 1))
      yield* execute("UPDATE defaults SET n = 2 WHERE id > 0")
      const [theirs, ...ours] = yield* ask(`SELECT ${Object.keys(fixed)} FROM defaults ORDER BY id`)
      expect(ours).toEqual([theirs, theirs])
      const recent = ["at", "day", "month"].map((name) => `${name} > NOW() - INTERVAL 2 DAY`).join(" AND ")
      const counts = `SUM(${recent}), SUM(touched > '2002-01-01'), COUNT(DISTINCT uid), COUNT(DISTINCT chance)`
      expect(yield* ask(`SELECT ${counts} FROM defaults`)).toEqual([["3", "1", "3", "3"]])
      yield* run("ADMIN CHECK TABLE defaults")
    }),
  )

  it.effect("refuses a cached, a read-only and a locked table", () =>
    Effect.gen(function* () {
      yield* run("CREATE TABLE held (id INT PRIMARY KEY, n INT)")
      const states = [
        ["ALTER TABLE held CACHE", "ALTER TABLE held NOCACHE", "Unsupported"],
        ["ALTER TABLE held READ ONLY", "ALTER TABLE held READ WRITE", "TableLocked"],
        ["LOCK TABLES held READ", "UNLOCK TABLES", "TableLocked"],
      ] as const
      for (const [enter, leave, tag] of states) {
        const attempt = Effect.acquireUseRelease(
          run(enter),
          () => Effect.flip(write("held", numbered(1))),
          () => run(leave),
        )
        expect((yield* attempt)._tag, enter).toBe(tag)
      }
      expect((yield* write("held", numbered(1))).affectedRows).toBe(1)
    }),
  )

  it.effect("updates TiDB's row counts, also of a table that has only just been created", () =>
    Effect.gen(function* () {
      yield* run("CREATE TABLE counted (id INT PRIMARY KEY, n INT) PARTITION BY HASH (id) PARTITIONS 2")
      yield* write("counted", numbered(100))
      yield* execute("DELETE FROM counted WHERE id < 20 AND id % 2 = 1")
      yield* execute("UPDATE counted SET n = -1 WHERE id IN (0, 2, 4)")
      const shown = ask(`SHOW STATS_META WHERE db_name = '${database}' AND table_name = 'counted'`).pipe(
        Effect.map((rows) =>
          rows.map(([, , partition, , modified, count]) => `${partition} ${modified} ${count}`).sort(),
        ),
      )
      // TiDB loads changed counts every few seconds.
      const expected = ["global 113 90", "p0 53 50", "p1 60 40"]
      const loaded = Effect.repeat(Effect.delay(shown, 1000), {
        until: (rows) => `${rows}` === `${expected}`,
        times: 60,
      })
      yield* loaded
      expect(yield* shown).toEqual(expected)
      yield* run("ADMIN CHECK TABLE mysql.stats_meta")
    }),
  )
})

layer(Cluster.layer({ ...liveOptions(), database }), live)("with TiDB configured, and its table locks on", (it) => {
  const TABLE_LOCKED = 8020
  const meanwhile = <A, E, R>(table: string, work: Effect.Effect<A, E, R>, options = {}) =>
    Transaction.run((txn) => Effect.zipRight(Stream.run(Stream.make({ id: 1 }), txn.into(table, options)), work))

  it.effect("the lock keeps other writers out, lets readers in, and goes with the commit", () =>
    Effect.gen(function* () {
      yield* run("CREATE TABLE locked (id INT PRIMARY KEY)")
      const others = Effect.all([
        errorOf("INSERT INTO locked VALUES (2)"),
        errorOf("ALTER TABLE locked ADD COLUMN n INT"),
        ask("SELECT COUNT(*) FROM locked"),
        Effect.map(Effect.flip(write("locked", [{ id: 3 }])), ({ _tag }) => _tag),
      ])
      expect(yield* meanwhile("locked", others)).toEqual([TABLE_LOCKED, TABLE_LOCKED, [["0"]], "TableLocked"])
      yield* run("INSERT INTO locked VALUES (2)")
      yield* write("locked", [{ id: 3 }])
      expect((yield* ask("SELECT * FROM locked")).flat()).toEqual(["1", "2", "3"])
    }),
  )

  it.effect("the lock goes when a write of several tables fails", () =>
    Effect.gen(function* () {
      yield* run("CREATE TABLE one (id INT PRIMARY KEY)", "CREATE TABLE two (id INT PRIMARY KEY)")
      const inserts = Effect.forEach(["one", "two"], (table) => errorOf(`INSERT INTO ${table} VALUES (1)`))
      const failing = Transaction.run((txn) =>
        Effect.forEach(["one", "two"], (table) => Stream.run(Stream.make({ id: 1 }), txn.into(table))).pipe(
          Effect.zipRight(Effect.flatMap(inserts, Effect.fail)),
        ),
      )
      expect(yield* Effect.flip(failing)).toEqual([TABLE_LOCKED, TABLE_LOCKED])
      expect(yield* inserts).toEqual(["none", "none"])
    }),
  )

  it.effect("write.without_lock_table lets TiDB write too", () =>
    Effect.gen(function* () {
      yield* run("CREATE TABLE unlocked (id INT PRIMARY KEY)")
      const options = { conf: { "write.without_lock_table": "true" } }
      expect(yield* meanwhile("unlocked", errorOf("INSERT INTO unlocked VALUES (2)"), options)).toBe("none")
      expect((yield* ask("SELECT * FROM unlocked")).flat()).toEqual(["1", "2"])
    }),
  )
})
