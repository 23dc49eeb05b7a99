import { expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import fc from "fast-check"
import { tablePrefix } from "#core/codec/table-key"
import { physicalIds, type TableInfo } from "#core/model/table"
import { EmbeddedCluster } from "#embedded/cluster"
import { expectAnswer, hintable, questionsAbout, sampled } from "./random-questions.js"
import { askAt, currentSchema, embedded, type Manner, shapesDump, tableNames } from "./support.js"

const NO_PUSHDOWN: Manner = { settings: { pushdown: false, indexRead: false } }

/** Splits at keys, within keys and just after them. */
const splitAnywhere = (table: TableInfo) =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    const ids = [table.id, ...physicalIds(table)]
    const keys = (yield* cluster.scan(tablePrefix(Math.min(...ids)), tablePrefix(Math.max(...ids) + 1))).map(
      ([key]) => key,
    )
    if (keys.length === 0) return
    const cut = fc
      .tuple(fc.constantFrom(...keys), fc.nat(12), fc.uint8Array({ maxLength: 2 }))
      .map(([key, shorter, tail]) => Buffer.concat([key.subarray(0, Math.max(10, key.length - shorter)), tail]))
    yield* cluster.split(...sampled(cut, 7, table.name).slice(0, 7))
  })

layer(embedded({ dump: shapesDump }), { excludeTestServices: true })("every plan gives the same answer", (it) => {
  for (const name of tableNames("shapes").filter((name) => name !== "s_large_row")) {
    it.scoped(name, () =>
      Effect.gen(function* () {
        const schema = yield* currentSchema
        const table = (yield* schema.table("shapes", name)).info
        const content = yield* askAt(schema, { table: table.name }, NO_PUSHDOWN)
        const questions = sampled(questionsAbout(table, content.rows), /^[kp]_/.test(table.name) ? 8 : 3, table.name)
        const zones = [undefined, undefined, "America/New_York", "+05:30"]
        const cases = yield* Effect.forEach(questions, (question, at) =>
          Effect.gen(function* () {
            const timeZone = zones[at % zones.length]
            const whole = yield* askAt(
              schema,
              { ...question, limit: undefined },
              { settings: { ...NO_PUSHDOWN.settings, timeZone } },
            )
            expect(whole.plan.pushed).toEqual([])
            return { question, timeZone, whole: whole.rows }
          }),
        )
        const check = (manners: Array<Manner>) =>
          Effect.gen(function* () {
            for (const { question, timeZone, whole } of cases) {
              for (const manner of manners) {
                expectAnswer(
                  question,
                  yield* askAt(schema, question, {
                    ...manner,
                    settings: { ...manner.settings, timeZone },
                  }),
                  whole,
                )
              }
            }
          })
        const forced = hintable(table).map((index) => ({ index }))
        yield* check([{}, ...forced])
        yield* splitAnywhere(table)
        const small = { indexBatchSize: 7, chunkRows: 5, codec: "default" } as const
        yield* check([{ index: "" }, ...forced.map((manner) => ({ ...manner, settings: small }))])
      }),
    )
  }
})
