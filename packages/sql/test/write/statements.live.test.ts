import { readFileSync } from "node:fs"
import { expect, it } from "vitest"
import { splitScript } from "#sql/syntax/split"
import { tidbAnswer } from "../front/answer-file.js"
import { freshDatabase } from "../support/live.js"

// After a change to statements.sql, run this with --update.
it("statements.answers.jsonl holds what TiDB did", async () => {
  // Without this flag, the affected rows are those that changed.
  const { tidb, drop } = await freshDatabase("statements", { flags: ["-FOUND_ROWS"] })
  await tidb.query("SET GLOBAL tidb_enable_check_constraint = ON")
  const run = (sql: string) =>
    tidb.query(sql).then(
      ([header]) => ({ sql, affectedRows: (header as { affectedRows: number }).affectedRows }),
      ({ errno }) => ({ sql, error: errno }),
    )
  let lines = ""
  for (const statement of splitScript(readFileSync(new URL("statements.sql", import.meta.url), "utf8"))) {
    const sql = statement.sql.replace(/^(\s*--.*\n)+\s*/, "")
    lines += `${JSON.stringify(await (sql.startsWith("select") ? tidbAnswer(tidb, sql) : run(sql)))}\n`
  }
  await drop()
  await expect(lines).toMatchFileSnapshot("statements.answers.jsonl")
})
