import { Effect } from "effect"
import { expect, it, onTestFinished } from "vitest"
import { Cluster } from "#sql/cluster"
import { Session } from "#sql/session/session"
import { inDuckDb } from "../../engine/support/ask.js"
import { freshDatabase, liveOptions } from "../../support/live.js"
import { answerLines, expectAnswer, readAnswers, tidbAnswer } from "../answer-file.js"
import { shopStatements, VIEWS } from "./shop.js"

// After a change to queries.sql, run this with --update.
it("answers.jsonl holds TiDB's answers, and DuckDB over a live cluster gives them too", async () => {
  const { database, tidb, drop } = await freshDatabase("analytics")
  onTestFinished(drop)
  for (const sql of [...shopStatements(), ...VIEWS.map((view) => `CREATE VIEW ${view}`)]) await tidb.query(sql)
  const lines = await answerLines(tidb, new URL("queries.sql", import.meta.url))
  await expect(lines).toMatchFileSnapshot("answers.jsonl")
  await Effect.gen(function* () {
    const session = yield* Session.make({ database })
    for (const line of lines.trim().split("\n")) yield* inDuckDb(expectAnswer(session, JSON.parse(line)))
  }).pipe(Effect.scoped, Effect.provide(Cluster.layer(liveOptions())), Effect.runPromise)
})

// TiDB stores a view in its own words, with stars written out.
it("those queries give TiDB's answers from inside a view too", async () => {
  const { database, tidb, drop } = await freshDatabase("analytics_views")
  onTestFinished(drop)
  for (const sql of [...shopStatements(), ...VIEWS.map((view) => `CREATE VIEW ${view}`)]) await tidb.query(sql)
  let compared = 0
  await Effect.gen(function* () {
    const session = yield* Session.make({ database })
    for (const { sql, error } of readAnswers(new URL("answers.jsonl", import.meta.url))) {
      // Some have two columns of one name.
      const create = Effect.tryPromise(() => tidb.query(`CREATE OR REPLACE VIEW v AS SELECT * FROM (${sql}\n) t`))
      if (error !== undefined || !(yield* Effect.isSuccess(create))) continue
      yield* expectAnswer(session, yield* Effect.promise(() => tidbAnswer(tidb, "SELECT * FROM v")))
      compared++
    }
  }).pipe(Effect.scoped, Effect.provide(Cluster.layer(liveOptions())), Effect.runPromise)
  expect(compared).toBeGreaterThan(150)
})
