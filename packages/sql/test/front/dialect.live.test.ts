import { expect, it } from "vitest"
import { connectTidb, seedRecorded } from "../support/live.js"
import { answerLines } from "./answer-file.js"

// After a change to dialect.sql, run this with --update.
it("dialect.answers.jsonl holds TiDB's answers", async () => {
  await seedRecorded("shapes")
  const tidb = await connectTidb("shapes")
  const lines = await answerLines(tidb, new URL("dialect.sql", import.meta.url)).finally(() => tidb.end())
  await expect(lines).toMatchFileSnapshot("dialect.answers.jsonl")
})
