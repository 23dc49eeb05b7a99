// Large inputs. Work that grew with the square of their size would not end within the test's time limit.
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { tableKey } from "#core/model/meta-keys"
import { EmbeddedCluster } from "#embedded/cluster"
import { agg, col } from "#sql/query/expression"
import { Query } from "#sql/query/query"
import { Table } from "#sql/query/table"
import { ReadStats } from "#sql/read/stats"
import { asJson, commitDdl, raiseVersion, storedTable } from "../catalog/support.js"
import { recordedLines } from "../support/recorded.js"
import { currentSchema, embedded, shapesDump } from "./support.js"

const recordedRows = (table: string): Array<Array<string>> =>
  recordedLines("shapes.answers.jsonl").find(({ sql }) => sql === `SELECT * FROM \`${table}\``).rows

it.live.each([
  ["s_analyzed", "id", 0, []],
  ["s_analyzed", "spread", 2, ["by_spread"]],
  ["s_analyzed", "spread", 2, []],
  ["p_hash", "id", 0, []],
] as const)("an IN list of 100,000 values on %s.%s", ([name, column, position, indexes]) =>
  Effect.gen(function* () {
    const values = Array.from({ length: 100_000 }, (_, i) => 3 * i - 150_000)
    const table = yield* Table.open(`shapes.${name}`)
    const stats = new ReadStats()
    const query = table.pipe(
      Query.where(col(column).in(values)),
      Query.useIndex(...indexes),
      Query.aggregate({ rows: agg.count() }),
    )
    const expected = recordedRows(name).filter((row) => Number(row[position]) % 3 === 0).length
    expect(yield* Query.toArray(query, { stats })).toEqual([{ rows: BigInt(expected) }])
    expect(stats.requests).toBeLessThan(10)
  }).pipe(Effect.provide(embedded({ dump: shapesDump }))),
)

it.scopedLive("a catalog of 10,000 tables is listed once, and each table costs one read", () =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    const { databaseId, json } = yield* storedTable("tpch_test", "region")
    const ids = Array.from({ length: 10_000 }, (_, i) => 100_000 + i)
    const copy = (id: number) => asJson({ ...json, id, name: { O: `t${id}`, L: `t${id}` } })
    yield* commitDdl(
      yield* raiseVersion,
      ids.map((id) => [tableKey(databaseId, id), copy(id)]),
    )

    const schema = yield* currentSchema
    expect((yield* schema.tables("tpch_test")).length).toBe(10_007)
    const before = (yield* cluster.calls).length
    const some = ids.filter((id) => id % 20 === 0)
    for (const id of some) expect((yield* schema.table("tpch_test", `t${id}`)).info.id).toBe(id)
    expect((yield* cluster.calls).slice(before).filter(({ method }) => method.startsWith("Kv")).length).toBe(
      some.length,
    )
    expect((yield* Effect.flip(schema.table("tpch_test", "regoin"))).message).toMatch(/Did you mean 'region'/)
  }).pipe(Effect.provide(embedded({ dump: "sample", recordCalls: true }))),
)
