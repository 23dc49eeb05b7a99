import { Effect, Exit, Stream } from "effect"
import mysql from "mysql2/promise"
import { Cluster, Query, Sql, Table, Transaction } from "tistream"
import { afterAll, beforeAll, expect, it } from "vitest"
import { Privileges } from "#sql/privileges/privileges"
import { tistream } from "../../../cli/test/support.js"
import { askTidb, connectTidb, liveOptions } from "../support/live.js"
import { accesses, databases, labelOf, tables, users } from "./matrix.js"

const PASSWORD = "s3cret"
const account = (user: string) => `tistream_${user}`
const accounts = Object.keys(users).flatMap((user) => ["", "_r1", "_r2"].map((role) => account(user) + role))

let root: mysql.Connection

async function dropAll() {
  await root.query(`DROP USER IF EXISTS ${accounts}`)
  for (const database of databases) await root.query(`DROP DATABASE IF EXISTS ${database}`)
}

beforeAll(async () => {
  root = await connectTidb()
  await dropAll()
  for (const database of databases) {
    await root.query(`CREATE DATABASE ${database}`)
    for (const table of tables) await root.query(`CREATE TABLE ${database}.${mysql.escapeId(table)} (a INT, b INT)`)
  }
  for (const [user, statements] of Object.entries(users)) {
    const me = account(user)
    await root.query(`CREATE USER ${me} IDENTIFIED BY '${PASSWORD}'`)
    await root.query(`CREATE ROLE ${me}_r1, ${me}_r2`)
    for (const sql of statements) await root.query(sql.replace(/\bME\b/, me).replace(/\bR(\d)\b/g, `${me}_r$1`))
  }
  await root.query("CREATE SQL SECURITY DEFINER VIEW tistream_acl_b.by_definer AS SELECT a FROM tistream_acl_a.`u``v`")
  await root.query("CREATE SQL SECURITY INVOKER VIEW tistream_acl_b.by_invoker AS SELECT a FROM tistream_acl_a.`u``v`")
  await root.query(
    `CREATE DEFINER = ${account("nothing")} VIEW tistream_acl_b.by_pauper AS SELECT a FROM tistream_acl_a.t`,
  )
})

afterAll(async () => {
  await dropAll()
  await root.end()
})

const clientOf = (user: string, options = {}) =>
  Cluster.layer({
    ...liveOptions(),
    checkPrivileges: true,
    authUser: account(user),
    authPassword: PASSWORD,
    ...options,
  })

const DENIED = new Set([1044, 1142, 1143, 1356, 8121])

const tidbAllows = (tidb: mysql.Connection, sql: string) =>
  tidb.query(sql).then(
    () => true,
    (error) => (DENIED.has(error.errno) ? false : Promise.reject(error)),
  )

const isAllowed = (effect) =>
  effect.pipe(
    Effect.as(true),
    Effect.catchTag("AccessDenied", () => Effect.succeed(false)),
  )

const weAllow = (sql: string) => isAllowed(Sql.script(sql))

/** What the library does in place of a statement. */
const libraryCalls = (target: string) => {
  const write = (row, options) => Transaction.run((txn) => Stream.run(Stream.make(row), txn.into(target, options)))
  return {
    [`SELECT * FROM ${target}`]: Effect.flatMap(Table.open(target), Query.toArray),
    [`SELECT COUNT(*) FROM ${target}`]: Effect.flatMap(Table.open(target), Query.count),
    [`EXPLAIN SELECT a FROM ${target} WHERE b = 1`]: Effect.flatMap(Table.open(target), Query.explain),
    [`INSERT INTO ${target} (a) VALUES (1)`]: write({ a: 1 }, {}),
    [`REPLACE INTO ${target} VALUES (2, 2)`]: write({ a: 2, b: 2 }, { replace: true }),
  }
}

const targets = databases.flatMap((database) => tables.map((table) => `${database}.${mysql.escapeId(table)}`))
const statements = [
  ...targets.flatMap((target) => [
    `SELECT a FROM ${target}`,
    `SELECT * FROM ${target}`,
    `SELECT COUNT(*) FROM ${target}`,
    `EXPLAIN SELECT a FROM ${target} WHERE b = 1`,
    `SELECT 1 WHERE EXISTS (SELECT b FROM ${target})`,
    `INSERT INTO ${target} (a) VALUES (1)`,
    `INSERT INTO ${target} SELECT a, b FROM tistream_acl_a.t LIMIT 1`,
    `REPLACE INTO ${target} VALUES (2, 2)`,
    `UPDATE ${target} SET a = 3 WHERE b = 2`,
    `DELETE FROM ${target} WHERE a = 3`,
    `DESCRIBE ${target}`,
    `SHOW CREATE TABLE ${target}`,
  ]),
  ...["by_definer", "by_invoker", "by_pauper"].flatMap((view) => [
    `SELECT a FROM tistream_acl_b.${view}`,
    `SHOW CREATE TABLE tistream_acl_b.${view}`,
  ]),
  ...databases.flatMap((database) => [`SHOW TABLES FROM ${database}`, `USE ${database}`]),
]

it.each(Object.keys(users))("allows the user %s exactly what TiDB allows", async (user) => {
  const tidb = await connectTidb(undefined, { user: account(user), password: PASSWORD })
  const theirs = []
  for (const sql of statements) theirs.push([sql, await tidbAllows(tidb, sql)])
  const listings = [
    "SHOW DATABASES LIKE 'tistream_acl%'",
    ...theirs.filter(([sql, ok]) => ok && sql.startsWith("SHOW TABLES")).map(([sql]) => sql),
  ]
  const listed = []
  for (const sql of listings) listed.push((await askTidb(tidb, sql)).rows.flat().sort())
  await tidb.end()

  await Effect.gen(function* () {
    const verdicts = new Map(theirs)
    for (const sql of statements) expect(yield* weAllow(sql), sql).toBe(verdicts.get(sql))
    for (const [sql, call] of targets.flatMap((target) => Object.entries(libraryCalls(target)))) {
      expect(yield* isAllowed(call), `the library's ${sql}`).toBe(verdicts.get(sql))
    }
    const ours = yield* Effect.forEach(listings, (sql) => Sql.unsafe(sql))
    expect(ours.map((rows) => rows.flatMap(Object.values).sort())).toEqual(listed)
  }).pipe(Effect.provide(clientOf(user)), Effect.runPromise)
})

it("prints and allows what fixtures/grants.json holds; `-u` records it anew", async () => {
  const sqlFor = ({ privilege, database, table }) => {
    const target = `${database}.${mysql.escapeId(table)}`
    return {
      SELECT: `SELECT a FROM ${target}`,
      INSERT: `INSERT INTO ${target} (a) VALUES (1)`,
      UPDATE: `UPDATE ${target} SET a = 1`,
      DELETE: `DELETE FROM ${target}`,
    }[privilege]
  }
  const recorded = {}
  for (const user of Object.keys(users)) {
    const tidb = await connectTidb(undefined, { user: account(user), password: PASSWORD })
    const allowed = []
    for (const access of accesses) if (await tidbAllows(tidb, sqlFor(access))) allowed.push(labelOf(access))
    const shown = (await askTidb(tidb, "SHOW DATABASES")).rows.flat()
    const grants = (await askTidb(tidb, "SHOW GRANTS")).rows.flat()
    recorded[user] = { grants, allowed, databases: databases.filter((name) => shown.includes(name)) }
    await tidb.end()
  }
  await expect(`${JSON.stringify(recorded, null, 2)}\n`).toMatchFileSnapshot("../../../../fixtures/grants.json")
})

it("lets `tistream load` write only what the user may", async () => {
  const { pd, tidbHost, tidbPort } = liveOptions()
  const load = (user: string, ...flags: Array<string>) =>
    tistream(["load", "-", "--into", "tistream_acl_a.t", "--pd", `${pd}`, ...flags], {
      input: "a,b\n1,2\n",
      env: {
        TISTREAM_CHECK_PRIVILEGES: "true",
        TISTREAM_AUTH_HOST: tidbHost,
        TISTREAM_AUTH_PORT: `${tidbPort}`,
        TISTREAM_AUTH_USER: account(user),
        TISTREAM_AUTH_PASSWORD: PASSWORD,
      },
    })
  expect(await load("global")).toMatchObject({ code: 0 })
  expect(await load("global", "--replace")).toMatchObject({ code: 1, stderr: expect.stringMatching(/DELETE on/) })
  expect(await load("database")).toMatchObject({ code: 1, stderr: expect.stringMatching(/INSERT on/) })
})

it("notices a revoked grant, and denies a wrong password", async () => {
  const access = { privilege: "SELECT", database: "tistream_acl_a", table: "t", columns: ["a"] } as const
  const allowed = Effect.flatMap(Privileges, (service) =>
    Effect.map(Effect.exit(service.require(access)), Exit.isSuccess),
  )
  const me = account("nothing")
  await root.query(`GRANT SELECT ON tistream_acl_a.t TO ${me}`)
  expect(await Effect.runPromise(Effect.provide(allowed, clientOf("nothing", { authPassword: "wrong" })))).toBe(false)
  await Effect.gen(function* () {
    expect(yield* allowed).toBe(true)
    yield* Effect.promise(() => root.query(`REVOKE SELECT ON tistream_acl_a.t FROM ${me}`))
    yield* Effect.sleep("100 millis")
    expect(yield* allowed).toBe(false)
  }).pipe(Effect.provide(clientOf("nothing", { grantRefreshInterval: "50 millis" })), Effect.runPromise)
})
