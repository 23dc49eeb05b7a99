import { afterAll, beforeAll, layer } from "@effect/vitest"
import { Effect } from "effect"
import { Cluster } from "#sql/cluster"
import { askTidb, connectTidb, liveOptions, seedRecorded } from "../support/live.js"
import { expectAnswer, hintable, questionsAbout, sampled } from "./random-questions.js"
import { askAt, currentSchema, type Manner, type Question, tableNames, toSql } from "./support.js"

let tidb: Awaited<ReturnType<typeof connectTidb>>

beforeAll(async () => {
  await seedRecorded("shapes")
  await seedRecorded("field")
  tidb = await connectTidb()
})
afterAll(() => tidb.end())

/** The LIMIT keeps TiDB from pruning, in which `<=>` on RANGE COLUMNS makes 8.5 drop the connection. */
const unpruned = (sql: string) =>
  sql.replace(/FROM (`\w+`\.`(?:[^`]|``)+`)/, "FROM (SELECT * FROM $1 LIMIT 1000000) AS whole")

const answerOf = (question: Question) =>
  Effect.promise(async () => (await askTidb(tidb, unpruned(toSql(question)))).rows)

for (const database of ["shapes", "field"]) {
  layer(Cluster.layer(liveOptions()), { excludeTestServices: true })(`${database} reads as in TiDB`, (it) => {
    for (const name of tableNames(database)) {
      it.scoped(name, () =>
        Effect.gen(function* () {
          const schema = yield* currentSchema
          const { info } = yield* schema.table(database, name)
          const everything = { database, table: name }
          const content = yield* answerOf(everything)
          const random =
            name === "s_large_row"
              ? []
              : sampled(questionsAbout(info, content, database), /^[kp]_/.test(name) ? 12 : 5, name)
          const manners: Array<Manner> = [
            {},
            { settings: { pushdown: false } },
            { settings: { codec: "default" } },
            ...hintable(info).map((index) => ({ index })),
          ]
          for (const question of [everything, ...random]) {
            const whole = yield* answerOf({ ...question, limit: undefined })
            for (const manner of manners) {
              expectAnswer(question, yield* askAt(schema, question, manner), whole)
            }
          }
        }),
      )
    }
  })
}
