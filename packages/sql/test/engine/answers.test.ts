import { readFileSync } from "node:fs"
import { expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { TestCluster } from "tistream/testing"
import { Session } from "#sql/session/session"
import { ask, comparable, inDuckDb, type Rows } from "./support/ask.js"
import { setupStatements } from "./support/tables.js"

const answers: Array<{ sql: string; ordered: boolean; rows: Rows }> = readFileSync(
  new URL("./answers.jsonl", import.meta.url),
  "utf8",
)
  .trimEnd()
  .split("\n")
  .map((line) => JSON.parse(line))

const setup = ["CREATE DATABASE db", "USE db", ...setupStatements({ zeroDates: false })].join(";")

layer(TestCluster.layer({ setup }), { excludeTestServices: true })("TiDB's recorded answers", (it) => {
  const check = (queries: typeof answers) =>
    Effect.gen(function* () {
      const session = yield* Session.make({ database: "db" })
      expect(queries.length).toBeGreaterThan(50)
      for (const { sql, ordered, rows } of queries) {
        expect.soft(comparable(yield* ask(session, sql), ordered), sql).toEqual(comparable(rows, ordered))
      }
    })

  it.scoped("come out of DuckDB", () => inDuckDb(check(answers)))

  it.scoped("come out of the short cut for small inputs", () =>
    check(answers.filter(({ sql }) => !sql.includes(" JOIN "))),
  )

  it.scoped("leave out an outer TIME compared with a string, which is refused", () =>
    Effect.gen(function* () {
      const session = yield* Session.make({ database: "db" })
      const sql = "SELECT id, (SELECT COUNT(*) FROM tc s WHERE a.span >= '-00:00:00.01') FROM ta a"
      const error = yield* Effect.flip(ask(session, sql))
      expect(error).toMatchObject({ _tag: "Unsupported", construct: expect.stringContaining("outer query") })
    }),
  )
})
