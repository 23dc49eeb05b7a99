import { expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { TestCluster } from "tistream/testing"
import { Session } from "#sql/session/session"
import { quoteName } from "#sql/syntax/quote"
import { recordedLines, recordedPath } from "../support/recorded.js"
import { storedDefinition } from "./definitions.js"
import { ask } from "./support.js"

for (const set of ["shapes", "field"]) {
  const recorded = recordedLines(`${set}.tables.jsonl`)
  const tables = recorded.filter(({ create }) => create.startsWith("CREATE TABLE"))
  const shown = (session: Session, table: string) =>
    Effect.map(ask(session, `SHOW CREATE TABLE ${quoteName(table)}`), ({ rows }) => rows[0]![1])

  layer(TestCluster.layer({ dump: recordedPath(`${set}.kv.jsonl.gz`) }), { timeout: "2 minutes" })(set, (it) => {
    it.scoped("SHOW CREATE TABLE gives the recorded text", () =>
      Effect.gen(function* () {
        const session = yield* Session.make({ database: set })
        for (const { table, create } of recorded) expect.soft(yield* shown(session, table)).toBe(create)
      }),
    )

    it.scoped("running that text makes a table that shows the same text", () =>
      Effect.gen(function* () {
        const session = yield* Session.make({ database: "again" })
        yield* ask(session, "CREATE DATABASE again")
        for (const { table, create } of tables) {
          yield* ask(session, create)
          // TiDB shows a CHECK with one more pair of parentheses than it was given.
          expect.soft(yield* shown(session, table)).toBe(create.replace(/CHECK (\(.*\))/g, "CHECK ($1)"))
        }
      }),
    )

    if (set !== "shapes") return
    it.scoped("the original statements store the JSON that TiDB stored", () =>
      Effect.gen(function* () {
        const session = yield* Session.make({ database: "original" })
        yield* ask(session, "CREATE DATABASE original")
        const unaltered = tables.filter(
          ({ setup }) => !setup.some((sql: string) => /^ALTER TABLE \w+ (ADD|MODIFY|DROP)/.test(sql)),
        )
        expect(unaltered.length).toBeGreaterThan(90)
        for (const { table, setup } of unaltered) {
          yield* ask(
            session,
            setup.find((sql: string) => sql.startsWith("CREATE TABLE")),
          )
          const ours = yield* storedDefinition("original", table)
          for (const key of ours.fk_info ?? []) key.ref_schema = { O: set, L: set }
          expect.soft(ours, table).toEqual(yield* storedDefinition(set, table))
        }
      }),
    )
  })
}
