import { writeFileSync } from "node:fs"
import { gzipSync } from "node:zlib"
import { afterAll, beforeAll, expect, test } from "vitest"
import { freshDatabase } from "../support/live.js"
import { difference, FIXTURE, ourAnswers, sessionStatements, tidbAnswer } from "./answers.js"
import { expressionsFor } from "./generate.js"
import { setupStatements } from "./mixed-table.js"

const SEED = Number(process.env.TISTREAM_TEST_SEED ?? 1)

const now = Math.floor(Date.now() / 1000)

let database: Awaited<ReturnType<typeof freshDatabase>>
const recorded = []

beforeAll(async () => {
  database = await freshDatabase("functions")
})

afterAll(async () => {
  // TISTREAM_RECORD=1 renews the answers that the tests without a cluster use.
  if (process.env.TISTREAM_RECORD)
    writeFileSync(FIXTURE, gzipSync(recorded.map((line) => JSON.stringify(line)).join("\n")))
  await database.drop()
})

test.each([
  { zone: "UTC", strays: 0, depth: 1 },
  { zone: "America/New_York", strays: 0.1, depth: 2 },
])("random expressions have TiDB's values and types in $zone", async ({ zone, ...options }) => {
  const { tidb } = database
  for (const sql of ["DROP TABLE IF EXISTS mixed", ...sessionStatements(zone, now), ...setupStatements])
    await tidb.query(sql)
  const ours = ourAnswers(zone, now)
  const expressions = expressionsFor(SEED, 2000, options)
  const differences = []
  let refused = 0
  for (const sql of expressions) {
    const [theirs, answer] = [await tidbAnswer(tidb, sql), ours(sql)]
    const differs = difference(sql, theirs, answer)
    if (differs !== undefined) differences.push(`${sql}: ${differs}`)
    if (answer.refused) refused++
    else recorded.push({ zone, now, sql, ...theirs })
  }
  console.log(`${expressions.length} expressions, ${refused} refused`)
  expect(differences).toEqual([])
  expect(refused).toBeLessThan(expressions.length / 100)
})
