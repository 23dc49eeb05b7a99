// Set TISTREAM_RECORD=1 to write TiDB's answers to answers.jsonl, which answers.test.ts checks without a cluster.
import { writeFileSync } from "node:fs"
import { Effect } from "effect"
import { expect, it } from "vitest"
import { Cluster } from "#sql/cluster"
import { Session } from "#sql/session/session"
import { askTidb, freshDatabase, liveOptions } from "../support/live.js"
import { ask, comparable, inDuckDb } from "./support/ask.js"
import { recordedQueries } from "./support/cases.js"
import { randomQuery, topics } from "./support/queries.js"
import { setupStatements } from "./support/tables.js"

const QUERIES_PER_TOPIC = Number(process.env.TISTREAM_TEST_QUERIES ?? 150)

async function compare(queries: ReadonlyArray<{ sql: string; ordered: boolean }>, zeroDates: boolean) {
  const { database, tidb, drop } = await freshDatabase("engine")
  try {
    for (const sql of [
      "SET sql_mode = ''",
      ...setupStatements({ zeroDates }),
      "SET sql_mode = DEFAULT",
      "ANALYZE TABLE ta",
      // The cache takes ' ' for '', and then gives a subquery's answer for another row, unlike the same join.
      "SET tidb_mem_quota_apply_cache = 0",
    ]) {
      await tidb.query(sql)
    }
    return await Effect.gen(function* () {
      const session = yield* Session.make({ database })
      const answered = []
      for (const { sql, ordered } of queries) {
        const answer = yield* Effect.option(Effect.tryPromise(() => askTidb(tidb, sql)))
        if (answer._tag === "None") continue
        const expected = comparable(answer.value.rows, ordered)
        expect.soft(comparable(yield* ask(session, sql), ordered), sql).toEqual(expected)
        expect.soft(comparable(yield* inDuckDb(ask(session, sql)), ordered), sql).toEqual(expected)
        answered.push({ sql, ordered, rows: answer.value.rows })
      }
      expect(answered.length).toBeGreaterThan(queries.length * 0.9)
      return answered
    }).pipe(Effect.scoped, Effect.provide(Cluster.layer(liveOptions())), Effect.runPromise)
  } finally {
    await drop()
  }
}

it("answers the recorded queries as TiDB does", async () => {
  const answers = await compare(recordedQueries, false)
  const lines = answers.map((answer) => `${JSON.stringify(answer)}\n`)
  if (process.env.TISTREAM_RECORD) writeFileSync(new URL("./answers.jsonl", import.meta.url), lines.join(""))
})

it.each(topics)("answers random queries as TiDB does: %s", async (topic) => {
  await compare(
    Array.from({ length: QUERIES_PER_TOPIC }, (_, seed) => randomQuery(topic, 1000 + seed)),
    true,
  )
})
