// TISTREAM_TEST_SEEDS=17,4711 asks only those queries.
import { Effect, Either } from "effect"
import { expect, it, onTestFinished } from "vitest"
import { Cluster } from "#sql/cluster"
import { Session } from "#sql/session/session"
import { inDuckDb } from "../engine/support/ask.js"
import { connectTidb, freshDatabase, liveOptions } from "../support/live.js"
import { tidbAnswer } from "./answer-file.js"
import { randomQuery } from "./random/queries.js"
import { setupStatements } from "./random/tables.js"
import { TIDB_FAULTS } from "./random/tidb-faults.js"
import { ask, comparable } from "./support.js"

const chosen = process.env.TISTREAM_TEST_SEEDS?.split(",").map(Number)
const seeds = chosen ?? Array.from({ length: 5200 }, (_, seed) => seed)

const DECIMAL = 246
const DATES = [7, 12]

/** How many zeros TiDB prints after a decimal or a date depends on its plan. The value is the same. */
function withoutPadding(line: string, types: Array<number>) {
  const bare = (cell: string | null, at: number) => {
    if (types[at] === DECIMAL && cell?.includes(".")) return cell.replace(/\.?0*$/, "")
    return DATES.includes(types[at]!) ? (cell?.replace(/ 00:00:00$/, "") ?? null) : cell
  }
  return JSON.stringify(JSON.parse(line).map(bare))
}

const CONNECTION_LOST = 2013

/** Asks TiDB one query at a time. A query that makes it panic ends the connection, which is then opened anew. */
async function openOracle(database: string) {
  let tidb = await connectTidb(database)
  let last: Promise<unknown> = Promise.resolve()
  const answer = (sql: string, ordered: boolean) =>
    tidbAnswer(tidb, sql, ordered).catch(async () => {
      tidb = await connectTidb(database)
      return { sql, error: CONNECTION_LOST }
    })
  return {
    ask(sql: string, ordered: boolean) {
      last = last.then(() => answer(sql, ordered))
      return last
    },
    close: () => tidb.end(),
  }
}

function verdict(theirs, ours, ordered: boolean) {
  if (Either.isLeft(ours)) {
    if (ours.left._tag === "Unsupported") return "refused"
    return theirs.error !== undefined && /^(InvalidQuery|EvaluationError)$/.test(ours.left._tag)
      ? "both fail"
      : "different"
  }
  if (theirs.error !== undefined) return "only TiDB fails"
  const fields = theirs.types.map((columnType: number) => ({ columnType }))
  const answers = [theirs.rows, comparable(ours.right.rows, fields, ordered)]
  if (String(answers[0]) === String(answers[1])) return "same"
  const bare = answers.map((rows) => rows.map((line: string) => withoutPadding(line, theirs.types)))
  const [expected, given] = bare.map((rows) => String(ordered ? rows : rows.sort()))
  return expected === given ? "same but for padding" : "different"
}

it("answers seeded random queries as TiDB does", { timeout: 3_600_000 }, async () => {
  const { database, tidb, drop } = await freshDatabase("random")
  onTestFinished(drop)
  for (const sql of setupStatements(1)) await tidb.query(sql)
  const oracle = await openOracle(database)
  onTestFinished(oracle.close)
  const tally: Record<string, Array<number>> = {}
  let done = 0
  const count = (outcome: string) => tally[outcome]?.length ?? 0
  const summary = () =>
    Object.keys(tally)
      .map((outcome) => `${count(outcome)} ${outcome}`)
      .join(", ")
  const compare = (session: Session, seed: number) =>
    Effect.gen(function* () {
      const { sql, ordered } = randomQuery(seed)
      const theirs = yield* Effect.promise(() => oracle.ask(sql, ordered))
      // The tables are small, so without this DuckDB would do only the joins.
      const ours = yield* Effect.either(seed % 2 === 1 ? inDuckDb(ask(session, sql)) : ask(session, sql))
      const found = verdict(theirs, ours, ordered)
      const outcome = found === "different" && seed in TIDB_FAULTS ? "TiDB is at fault" : found
      if (/^(different|refused|only)/.test(outcome)) console.log(`${outcome}: seed ${seed}: ${sql}`)
      tally[outcome] ??= []
      tally[outcome].push(seed)
      if (++done % 250 === 0) console.log(`After ${done}: ${summary()}`)
    }).pipe(Effect.catchAllDefect((defect) => Effect.sync(() => expect.soft(defect, `seed ${seed}`).toBeUndefined())))
  await Effect.flatMap(Session.make({ database }), (session) =>
    Effect.forEach(seeds, (seed) => compare(session, seed), { concurrency: 4, discard: true }),
  ).pipe(Effect.scoped, Effect.provide(Cluster.layer(liveOptions())), Effect.runPromise)

  console.log(summary())
  expect(tally.different ?? []).toEqual([])
  if (chosen !== undefined) return
  expect(count("same") + count("same but for padding")).toBeGreaterThanOrEqual(5000)
  expect(count("refused")).toBeLessThan(seeds.length / 100)
})
