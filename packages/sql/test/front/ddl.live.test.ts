import { readFileSync } from "node:fs"
import { Effect, Either, ManagedRuntime } from "effect"
import { TestCluster } from "tistream/testing"
import { afterAll, expect, it } from "vitest"
import { Cluster } from "#sql/cluster"
import { Session } from "#sql/session/session"
import { splitScript } from "#sql/syntax/split"
import { askTidb, freshDatabase, liveOptions } from "../support/live.js"
import { storedDefinition } from "./definitions.js"
import { ask } from "./support.js"

const { database, tidb, drop } = await freshDatabase("ddl")
const live = ManagedRuntime.make(Cluster.layer({ ...liveOptions(), timeZone: "+08:00" }))
const embedded = ManagedRuntime.make(TestCluster.layer({ setup: `CREATE DATABASE ${database}`, timeZone: "+08:00" }))
await tidb.query("SET time_zone = '+08:00'")
afterAll(() => Promise.all([live.dispose(), embedded.dispose(), drop()]))

const create = (sql: string) =>
  Effect.gen(function* () {
    const session = yield* Session.make({ database })
    yield* ask(session, "DROP TABLE IF EXISTS t")
    if (Either.isLeft(yield* Effect.either(ask(session, sql)))) return "rejected"
    const [shown, described] = yield* Effect.all([
      ask(session, "SHOW CREATE TABLE t"),
      ask(session, "SHOW FULL COLUMNS FROM t"),
    ])
    return { stored: yield* storedDefinition(database, "t"), shown: shown.rows, described: described.rows }
  }).pipe(Effect.scoped)

const statements = splitScript(readFileSync(new URL("ddl.sql", import.meta.url), "utf8")).map(({ sql }) => sql)

it.each(statements)("passed to TiDB and stored by the embedded cluster alike: %s", async (sql) => {
  const real = await live.runPromise(create(sql))
  if (real !== "rejected") {
    expect.soft(real.shown).toEqual((await askTidb(tidb, "SHOW CREATE TABLE t")).rows)
    expect.soft(real.described).toEqual((await askTidb(tidb, "SHOW FULL COLUMNS FROM t")).rows)
  }
  expect(await embedded.runPromise(create(sql))).toEqual(real)
})
