import { createHash } from "node:crypto"
import { readFileSync } from "node:fs"
import { Chunk, Effect, Stream } from "effect"
import { Session } from "tistream"
import { splitScript } from "#sql/syntax/split"
import { type Measurement, startStopwatch } from "../stopwatch.js"
import { connectMysql } from "../target.js"
import { type Contender, onCluster } from "./client.js"

type Rows = ReadonlyArray<ReadonlyArray<string | null>>

/** A script, or JSON Lines with the statement under "sql". */
function readQueries(path: string): Array<string> {
  const text = readFileSync(path, "utf8")
  if (!text.startsWith("{")) return splitScript(text).map(({ sql }) => sql)
  return text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).sql)
}

/** Rows that tie in a query's order may come either way, so they are sorted first. */
const digest = (rows: Rows): string =>
  createHash("sha256")
    .update(
      rows
        .map((row) => JSON.stringify(row))
        .sort()
        .join(),
    )
    .digest("hex")
    .slice(0, 8)

async function runAll(path: string, ask: (sql: string) => Promise<Rows>): Promise<Measurement> {
  const steps: Array<number> = []
  const answers: Array<Rows> = []
  const stop = startStopwatch()
  for (const sql of readQueries(path)) {
    const start = performance.now()
    answers.push(await ask(sql))
    steps.push((performance.now() - start) / 1000)
  }
  return { ...stop(), steps, result: answers.map(digest).join(" ") }
}

export const queriesTistream: Contender = (target) =>
  onCluster(
    target,
    Effect.flatMap(Session.make(), (session) => {
      const ask = (sql: string): Promise<Rows> =>
        session.run(sql).pipe(
          Effect.flatMap(({ chunks }) => Stream.runCollect(Stream.mapConcat(chunks, (chunk) => chunk.toText()))),
          Effect.map(Chunk.toReadonlyArray),
          Effect.scoped,
          Effect.runPromise,
        )
      return Effect.promise(() => runAll(target.queries!, ask))
    }).pipe(Effect.scoped),
  )

export const queriesTidb: Contender = async (target) => {
  const connection = await connectMysql(target, { rowsAsArray: true, typeCast: (field) => field.string("utf8") })
  // So that TiDB need not spill.
  await connection.query(`SET tidb_mem_quota_query = ${8 * 2 ** 30}`)
  return runAll(target.queries!, async (sql) => (await connection.query(sql))[0] as unknown as Rows)
}
