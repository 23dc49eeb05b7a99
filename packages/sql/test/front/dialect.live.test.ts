import { readFileSync } from "node:fs"
import { expect, it } from "vitest"
import { splitScript } from "#sql/syntax/split"
import { askTidb, connectTidb, seedRecorded } from "../support/live.js"
import { comparable, isOrdered } from "./support.js"

// After a change to dialect.sql, run this with --update.
it("dialect.answers.jsonl holds TiDB's answers", async () => {
  await seedRecorded("shapes")
  const tidb = await connectTidb("shapes")
  const lines = []
  for (const { sql } of splitScript(readFileSync(new URL("dialect.sql", import.meta.url), "utf8"))) {
    const answer = await askTidb(tidb, sql).then(
      ({ fields, rows }) => ({
        names: fields.map(({ name }) => name),
        types: fields.map(({ columnType }) => columnType),
        rows: comparable(rows, fields, isOrdered(sql)),
      }),
      ({ errno }) => ({ error: errno }),
    )
    lines.push(`${JSON.stringify({ sql, ...answer })}\n`)
  }
  await tidb.end()
  await expect(lines.join("")).toMatchFileSnapshot("dialect.answers.jsonl")
})
