// Random keys, indexes and partitions. TiDB fills each table, and answers from a copy that has none of them.
import { afterAll, beforeAll, expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { Cluster } from "#sql/cluster"
import { Dice } from "../front/random/dice.js"
import { askTidb, freshDatabase, liveOptions } from "../support/live.js"
import { changeMaker } from "../write/random/changes.js"
import { randomLayout } from "../write/random/layouts.js"
import { range, tableInfo } from "../write/support.js"
import { expectAnswer, hintable, questionsAbout, sampled } from "./random-questions.js"
import { askAt, currentSchema, type Question, toSql } from "./support.js"

const SEED = Number(process.env.TISTREAM_TEST_SEED ?? 1)
const LAYOUTS = Number(process.env.TISTREAM_TEST_LAYOUTS ?? 100)
const ZONE = "Asia/Kolkata"

let live: Awaited<ReturnType<typeof freshDatabase>>
const run = (text: string) => Effect.tryPromise(() => live.tidb.query(text))
const sql = (text: string) => Effect.promise(async () => (await askTidb(live.tidb, text)).rows)

beforeAll(async () => {
  live = await freshDatabase("random_layouts")
  await live.tidb.query(`SET time_zone = '${ZONE}'`)
})
afterAll(() => live.drop())

/** TiDB refuses some layouts and some rows, so both are drawn again. Gives the CREATE TABLE. */
const filledTable = (dice: Dice, table: string) =>
  Effect.gen(function* () {
    yield* run(`DROP TABLE IF EXISTS ${table}`)
    const create = randomLayout(dice, table)
    yield* run(create)
    const next = changeMaker(dice, yield* tableInfo(live.database, table))
    for (const { sql } of range(24).map(next)) if (/^(INSERT|REPLACE)/.test(sql)) yield* Effect.ignore(run(sql))
    return (yield* sql(`SELECT 1 FROM ${table} USE INDEX ()`)).length > 2 ? create : yield* Effect.fail(create)
  }).pipe(Effect.retry({ times: 50 }))

const copyPlain = (table: string) =>
  Effect.gen(function* () {
    const columns = (yield* sql(`SHOW FULL COLUMNS FROM ${table}`)).map(
      ([name, type, collation]) => `${name} ${type}${collation === null ? "" : ` COLLATE ${collation}`}`,
    )
    yield* run(`CREATE TABLE ${table}_plain (${columns})`)
    yield* run(`INSERT INTO ${table}_plain SELECT * FROM ${table} USE INDEX ()`)
    return yield* sql(`SELECT * FROM ${table}_plain`)
  })

const ILLEGAL_MIX = [1267, 1270, 1271]

/** Undefined if a constant has letters that its column's character set lacks. */
const answerOf = (question: Question) =>
  Effect.promise(() =>
    // The LIMIT keeps aggregates in TiDB: unistore's MIN and MAX of a BIT compare bytes of different lengths.
    askTidb(live.tidb, toSql(question).replace(/FROM (\S+)/, "FROM (SELECT * FROM $1 LIMIT 1000) t")).then(
      ({ rows }) => rows,
      (error) => (ILLEGAL_MIX.includes(error.errno) ? undefined : Promise.reject(error)),
    ),
  )

layer(Cluster.layer(liveOptions()), { excludeTestServices: true })("every path gives TiDB's rows", (it) => {
  for (const number of range(LAYOUTS)) {
    it.scoped(`layout ${number} of seed ${SEED}`, ({ onTestFailed }) =>
      Effect.gen(function* () {
        const { database } = live
        const table = `r${number}`
        const create = yield* filledTable(new Dice(SEED * 10_000 + number), table)
        onTestFailed(() => console.error(create))
        const content = yield* copyPlain(table)
        const schema = yield* currentSchema
        const { info } = yield* schema.table(database, table)
        expect((yield* askAt(schema, { database, table })).rows).toHaveLength(content.length)
        for (const question of sampled(questionsAbout(info, content, database), 15, table)) {
          const whole = yield* answerOf({ ...question, table: `${table}_plain`, limit: undefined })
          for (const index of [undefined, ...hintable(info)]) {
            const ours = askAt(schema, question, { index, settings: { timeZone: ZONE } })
            if (whole !== undefined) expectAnswer(question, yield* ours, whole)
            else expect(String(yield* Effect.cause(ours)), toSql(question)).toMatch(/collation/)
          }
        }
      }),
    )
  }
})
