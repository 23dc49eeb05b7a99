import { expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { TestCluster } from "tistream/testing"
import { EmbeddedCluster } from "#embedded/cluster"
import { serveGrpc } from "#embedded/grpc-server"
import * as Sql from "#sql/session/sql"
import { openSession, SETUP } from "./support.js"

layer(TestCluster.layer({ database: "test", setup: SETUP }), { excludeTestServices: true })("a session", (it) => {
  it.scoped("lists databases, tables, columns and indexes", () =>
    Effect.gen(function* () {
      const { rows, cells } = yield* openSession()
      expect(yield* cells("SHOW DATABASES")).toEqual(expect.arrayContaining(["other", "test"]))
      expect(yield* cells("SHOW DATABASES LIKE 'oth%'")).toEqual(["other"])
      expect(yield* cells("SHOW FULL TABLES")).toEqual(["people", "BASE TABLE"])
      expect(yield* cells("SHOW FULL TABLES WHERE Table_type = 'VIEW'")).toEqual([])
      expect(yield* cells("SHOW TABLES FROM other")).toEqual(["parts"])
      expect((yield* rows("DESCRIBE people")).map(([name, , , key]) => `${name} ${key}`)).toEqual([
        "id PRI",
        "name MUL",
        "seen ",
      ])
      expect((yield* rows("SHOW INDEX FROM people")).map((row) => row[2])).toEqual(["PRIMARY", "by_name"])
      expect((yield* cells("SHOW CREATE TABLE people"))[1]).toContain("KEY `by_name` (`name`)")
      expect(yield* cells("SELECT ti_version()")).toEqual([expect.stringMatching(/^tistream \d/)])
    }),
  )

  it.scoped("follows USE, with or without the tidb_catalog prefix, and keeps it to itself", () =>
    Effect.gen(function* () {
      const { cells, failure } = yield* openSession()
      yield* cells("USE tidb_catalog.other")
      expect(yield* cells("SELECT DATABASE(), COUNT(*) FROM parts")).toEqual(["other", "3"])
      expect(yield* cells("SELECT tidb_catalog.test.people.name FROM tidb_catalog.test.people WHERE id = 1")).toEqual([
        "Ada",
      ])
      expect(yield* failure("USE nowhere")).toMatchObject({ _tag: "UnknownDatabase" })
      expect(yield* failure("SELECT * FROM people")).toMatchObject({ _tag: "UnknownTable" })
      expect(yield* (yield* openSession()).cells("SELECT DATABASE()")).toEqual(["test"])
    }),
  )

  it.scoped("switches a setting with any of SQL's words for true and false", () =>
    Effect.gen(function* () {
      const { cells, failure } = yield* openSession()
      const plan = Effect.map(cells("EXPLAIN SELECT id FROM people WHERE seen IS NULL"), (lines) => lines.join("\n"))
      for (const [off, on] of [
        ["false", "TRUE"],
        ["0", "1"],
        ["OFF", "ON"],
        ["'false'", "'true'"],
        ["'off'", "DEFAULT"],
      ]) {
        yield* cells(`SET spark.tistream.plan.allow_pushdown = ${off}`)
        expect(yield* plan).toContain("pushdown is switched off")
        yield* cells(`SET pushdown = ${on}`)
        expect(yield* plan).toContain("pushed: filter")
      }
      expect(yield* failure("SET pushdown = 2")).toMatchObject({ _tag: "InvalidSetting" })
    }),
  )

  it.scoped("takes TiDB's list of engines", () =>
    Effect.gen(function* () {
      const { cells } = yield* openSession()
      yield* cells("SET SESSION tidb_isolation_read_engines = 'tikv, tidb'")
      expect(yield* cells("SELECT @@tidb_isolation_read_engines")).toEqual(["tikv"])
    }),
  )

  it.scoped("sets the time zone, user variables and limits, all of a SET or none", () =>
    Effect.gen(function* () {
      const { cells, failure } = yield* openSession()
      yield* cells("SET time_zone = '+08:00', @last = (SELECT MAX(id) FROM people), group_concat_max_len = 5")
      expect(yield* failure("SET time_zone = 'UTC', autocommit = 0")).toMatchObject({ _tag: "Unsupported" })
      expect(yield* cells("SELECT MAX(seen), @last, @unset, GROUP_CONCAT(name ORDER BY id) FROM people")).toEqual([
        "2024-01-01 08:00:00",
        "3",
        null,
        "Ada,B",
      ])
      yield* cells("SET cte_max_recursion_depth = 10")
      const count = "WITH RECURSIVE n (v) AS (SELECT 1 UNION ALL SELECT v + 1 FROM n WHERE v < 12) SELECT MAX(v) FROM n"
      expect(yield* failure(count)).toMatchObject({ code: 3636 })
      yield* cells("SET SESSION cte_max_recursion_depth = 20, time_zone = DEFAULT")
      expect(yield* cells(count)).toEqual(["12"])
      expect(yield* cells("SELECT @@time_zone, @@session.cte_max_recursion_depth")).toEqual(["UTC", "20"])
    }),
  )

  it.scoped("turns ONLY_FULL_GROUP_BY off, and refuses modes that would change other answers", () =>
    Effect.gen(function* () {
      const { cells, failure } = yield* openSession()
      const loose = "SELECT name FROM people WHERE id < 2 GROUP BY seen"
      expect(yield* failure(loose)).toMatchObject({ _tag: "InvalidQuery" })
      yield* cells("SET sql_mode = (SELECT REPLACE(@@sql_mode, 'ONLY_FULL_GROUP_BY', ''))")
      expect(yield* cells(loose)).toEqual(["Ada"])
      for (const sql of ["SET sql_mode = 'ANSI_QUOTES'", "SET NAMES latin1", "SET div_precision_increment = 8"]) {
        expect(yield* failure(sql), sql).toMatchObject({ _tag: "Unsupported" })
      }
    }),
  )

  it.scoped("refuses JSON as a join's condition where TiDB has no one answer", () =>
    Effect.gen(function* () {
      const { cells, failure } = yield* openSession()
      const joinedOn = (on: string) =>
        `SELECT COUNT(*) FROM people a JOIN people b ON ${on} WHERE a.id = 1 AND b.id = 1`
      for (const on of ["CAST(b.id AS JSON)", "a.id = b.id AND NOT CAST(b.id AS JSON)"]) {
        expect(yield* failure(joinedOn(on)), on).toMatchObject({
          _tag: "Unsupported",
          construct: expect.stringContaining("JSON"),
        })
      }
      expect(yield* cells(joinedOn("CAST(b.id AS JSON) IS TRUE"))).toEqual(["1"])
    }),
  )

  it.scoped("refuses a recursion that puts other values into an ENUM", () =>
    Effect.gen(function* () {
      const { cells, failure } = yield* openSession()
      yield* cells("CREATE TABLE other.levels (low ENUM('a', 'b'), high ENUM('b', 'c'))")
      yield* cells("INSERT INTO other.levels VALUES ('a', 'c')")
      const recursion = (first: string, next: string) =>
        `WITH RECURSIVE r(n, x) AS (SELECT 1, ${first} FROM other.levels UNION ALL SELECT 2, ${next} FROM r, other.levels WHERE n = 1) SELECT x FROM r ORDER BY n`
      for (const next of ["'b'", "high", "2"]) {
        expect(yield* failure(recursion("low", next)), next).toMatchObject({
          _tag: "Unsupported",
          construct: expect.stringContaining("ENUM"),
        })
      }
      expect(yield* cells(recursion("CAST(low AS CHAR(1))", "high"))).toEqual(["a", "c"])
      yield* cells("DROP TABLE other.levels")
    }),
  )

  it.scoped("reads the names that TiDB writes into a view's text", () =>
    Effect.gen(function* () {
      const { cells, failure } = yield* openSession()
      const first = "SELECT id FROM people WHERE id = 1"
      for (const inner of [
        first,
        `(${first}) LIMIT 1`,
        `${first} EXCEPT SELECT 2`,
        "WITH c AS (SELECT 1 id) TABLE c",
      ]) {
        expect(yield* cells(`SELECT test.t.id FROM (${inner}) t`), inner).toEqual(["1"])
      }
      // Taken for the outer table's column, it would match every row.
      expect(yield* cells(`SELECT id FROM people WHERE id IN (SELECT test.people.id FROM (${first}) people)`)).toEqual([
        "1",
      ])
      for (const sql of [`SELECT other.t.id FROM (${first}) t`, "SELECT test.t.id FROM (SELECT 1 id) t"]) {
        expect(yield* failure(sql), sql).toMatchObject({ _tag: "InvalidQuery" })
      }
      expect(yield* cells("SELECT INSERT_FUNC('abcd', 2, 2, '*')")).toEqual(["a*d"])
    }),
  )

  it.scoped("keeps temporary views, which hide tables and cannot read themselves", () =>
    Effect.gen(function* () {
      const { cells, failure } = yield* openSession()
      yield* cells("CREATE TEMPORARY VIEW people (who) AS SELECT name FROM test.people WHERE id > ?", [2])
      expect(yield* cells("SELECT who FROM people")).toEqual(["Cy"])
      expect(yield* cells("SELECT COUNT(*) FROM test.people")).toEqual(["3"])
      expect(yield* failure("CREATE TEMPORARY VIEW people AS SELECT 1")).toMatchObject({ _tag: "InvalidQuery" })
      expect(yield* failure("CREATE OR REPLACE TEMPORARY VIEW people AS TABLE people")).toMatchObject({
        _tag: "Unsupported",
      })
      expect(yield* failure("TRUNCATE people")).toMatchObject({ _tag: "Unsupported" })
      yield* cells("DROP VIEW people")
      expect(yield* cells("SELECT COUNT(*) FROM people")).toEqual(["3"])
    }),
  )

  it.scoped("obeys PARTITION and index hints", () =>
    Effect.gen(function* () {
      const { cells, failure } = yield* openSession()
      const usesIndex = (sql: string) => Effect.map(cells(`EXPLAIN ${sql}`), (plan) => plan.join().includes("by_name"))
      expect(yield* cells("SELECT id FROM other.parts PARTITION (p1) ORDER BY id")).toEqual(["1", "3"])
      expect(yield* usesIndex("SELECT * FROM people FORCE INDEX (by_name)")).toBe(true)
      expect(yield* usesIndex("SELECT /*+ USE_INDEX(p, by_name) HASH_AGG() */ * FROM people p")).toBe(true)
      expect(yield* usesIndex("FORMAT = 'brief' SELECT id FROM people WHERE name = 'Bo'")).toBe(true)
      expect(yield* usesIndex("SELECT id FROM people IGNORE INDEX (by_name) WHERE name = 'Bo'")).toBe(false)
      expect(yield* failure("SELECT * FROM people USE INDEX (nope)")).toMatchObject({ _tag: "InvalidQuery" })
      expect(yield* failure("SELECT /*+ SET_VAR(sql_mode = '') */ 1")).toMatchObject({ _tag: "Unsupported" })
    }),
  )

  it.scoped("reads data and schema as they were", () =>
    Effect.gen(function* () {
      const { cells, failure } = yield* openSession({ database: "other" })
      yield* Sql.script("CREATE DATABASE past; CREATE TABLE past.t (a INT); INSERT INTO past.t VALUES (1)")
      yield* Effect.sleep(5)
      const [time] = yield* cells("SELECT NOW(3)")
      const timestamp = yield* (yield* EmbeddedCluster).timestamp
      yield* Effect.sleep(5)
      yield* Sql.script("ALTER TABLE past.t ADD COLUMN b INT; INSERT INTO past.t VALUES (2, 2)")
      expect(yield* cells("SELECT * FROM past.t AS OF TIMESTAMP ?", [time])).toEqual(["1"])
      expect(yield* cells("SELECT * FROM past.t AS OF TIMESTAMP ?", [timestamp])).toEqual(["1"])
      expect(yield* failure(`SELECT * FROM parts, past.t AS OF TIMESTAMP '${time}'`)).toMatchObject({
        _tag: "InvalidQuery",
      })
      expect(yield* failure("SELECT * FROM parts AS OF TIMESTAMP '2001-01-01'")).toMatchObject({ _tag: "GcExpired" })
      yield* cells("SET tidb_snapshot = ?", [time])
      expect(yield* cells("SELECT * FROM past.t")).toEqual(["1"])
      yield* cells("SET tidb_snapshot = ''")
      expect(yield* cells("SELECT * FROM past.t ORDER BY a")).toEqual(["1", null, "2", "2"])
    }),
  )

  it.scoped("joins a table of its own cluster with one of a second, both named by USING tidb", () =>
    Effect.gen(function* () {
      const { cells, failure } = yield* openSession()
      const setup = "CREATE TABLE people (id INT PRIMARY KEY, pet TEXT); INSERT INTO people VALUES (2, 'cat')"
      yield* Effect.gen(function* () {
        const { pd } = yield* serveGrpc(yield* EmbeddedCluster, { port: 0 })
        yield* cells(`CREATE TABLE far USING tidb OPTIONS (database 'test', table 'people', pd.addresses '${pd[0]}')`)
        yield* cells("CREATE TABLE near USING tidb OPTIONS (database 'test', table 'people')")
        expect(yield* cells("SELECT name, pet FROM near JOIN far USING (id)")).toEqual(["Bo", "cat"])
        expect(yield* failure("CREATE TABLE x USING tidb OPTIONS (table 'nope')")).toMatchObject({
          _tag: "UnknownTable",
        })
        expect(yield* failure("CREATE TABLE x USING tidb OPTIONS (table 'people', file_access 'true')")).toMatchObject({
          _tag: "Unsupported",
        })
      }).pipe(Effect.scoped, Effect.provide(TestCluster.layer({ database: "test", setup })))
    }),
  )

  it.scoped.each([
    "CREATE TABLE x USING tidb OPTIONS (table 'people' tidb.password 'hunter2')",
    "CREATE TABLE x USING tidb OPTIONS (tidb.password 'hunter2)",
    "CREATE TABLE x USING tidb OPTIONS (table 'nope', tidb.password 'hunter2')",
    "SET spark.tispark.tidb.password = hunter2.x",
    "SET spark.tispark.tidb.password 'hunter2'",
    "SET PASSWORD = 'hunter2'",
    "CREATE USER u IDENTIFIED 'hunter2'",
  ])("does not repeat the password in %s", (sql) =>
    Effect.gen(function* () {
      const error = yield* (yield* openSession()).failure(sql)
      expect(`${error.message} ${JSON.stringify(error)}`).not.toContain("hunter2")
    }),
  )
})
