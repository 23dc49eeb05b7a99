import { expect, layer } from "@effect/vitest"
import { Effect, Option, Stream } from "effect"
import { TestCluster } from "tistream/testing"
import { recordKey } from "#core/codec/table-key"
import { EmbeddedCluster } from "#embedded/cluster"
import { col } from "#sql/query/expression"
import { Query } from "#sql/query/query"
import { Table } from "#sql/query/table"
import { ReadStats } from "#sql/read/stats"
import { currentSchema, embedded, shapesDump } from "../read/support.js"

/** A client that shares nothing with the first but the cluster. */
const inAnotherClient = Effect.provide(TestCluster.client())

const onePage = (query: Query<unknown>, cursor?: string) => Stream.runHead(Query.pages(query, { cursor, rows: 20 }))

layer(embedded({ dump: shapesDump }), { excludeTestServices: true })("cursors", (it) => {
  it.effect.each(["k_unsigned", "k_composite", "p_hash", "k_sharded", "s_analyzed"])(
    "%s is read page by page in other clients",
    (name) =>
      Effect.gen(function* () {
        const query = (yield* Table.open(`shapes.${name}`)).pipe(
          Query.where(col("id").ne(7)),
          Query.where(col("id").lt(400).or(col("id").gt(1900))),
        )
        const rows = []
        let page = yield* onePage(query)
        for (; Option.isSome(page); page = yield* inAnotherClient(onePage(query, page.value.cursor)))
          rows.push(...page.value.rows)
        expect(rows.length).toBeGreaterThan(3)
        expect(rows).toEqual(yield* Query.toArray(Query.inKeyOrder(query)))
      }),
  )

  it.effect("pages count into the stats", () =>
    Effect.gen(function* () {
      const stats = new ReadStats()
      yield* Stream.runDrain(Query.pages(yield* Table.open("shapes.s_analyzed"), { stats }))
      expect(stats).toMatchObject({ keysScanned: 2000, rowsReceived: 2000 })
    }),
  )

  it.scoped("a cursor keeps its snapshot, until garbage collection passes it", () =>
    Effect.gen(function* () {
      const cluster = yield* EmbeddedCluster
      const table = yield* Table.open("shapes.s_analyzed")
      const { id } = (yield* Effect.scoped(
        Effect.flatMap(currentSchema, (schema) => schema.table("shapes", "s_analyzed")),
      )).info
      const { rows, cursor } = Option.getOrThrow(yield* onePage(table))
      yield* cluster.put([[recordKey(id, 1500n), null]])
      yield* cluster.split(recordKey(id, 900n))
      const rest = yield* Stream.runFold(Query.chunkPages(table, { cursor }), 0, (sum, { chunks }) =>
        chunks.reduce((all, { length }) => all + length, sum),
      )
      expect(rows.length + rest).toBe(2000)

      const refusal = (query: Query<unknown>, text: string) =>
        Effect.map(Effect.flip(onePage(query, text)), ({ message }) => message)
      expect(yield* refusal(table.pipe(Query.select("id")), cursor)).toMatch(/another query/)
      expect(yield* refusal(table, cursor.replace(/\.\d/, ".9"))).toMatch(/damaged/)
      expect(yield* refusal(table, `2${cursor.slice(1)}`)).toMatch(/format 2/)
      expect(yield* refusal(table.pipe(Query.limit(1)), cursor)).toMatch(/where and select/)

      yield* Effect.sleep("5 millis")
      yield* cluster.collectGarbage({ lifeTime: 0, ignoreHolds: true })
      expect((yield* Effect.flip(inAnotherClient(onePage(table, cursor))))._tag).toBe("GcExpired")
    }),
  )
})
