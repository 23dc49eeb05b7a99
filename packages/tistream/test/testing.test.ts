import { expect, it } from "@effect/vitest"
import { Clock, Effect, TestClock } from "effect"
import { EmbeddedCluster, Fault, fastForward, TestCluster } from "tistream/testing"
import { Query } from "#sql/query/query"
import { Table } from "#sql/query/table"
import * as Sql from "#sql/session/sql"

const shop = TestCluster.layer({
  database: "test",
  setup: "CREATE TABLE orders (id INT PRIMARY KEY, total DECIMAL(8, 2)); INSERT INTO orders VALUES (1, 9.5), (2, 20)",
})

const orders = Effect.flatMap(Table.open("orders"), (table) => Query.toArray(table))
const bothOrders = [
  { id: 1, total: "9.50" },
  { id: 2, total: "20.00" },
]

it.effect("one layer gives a client, its settings and its tables, at TestClock's time zero", () =>
  Effect.map(orders, (rows) => expect(rows).toEqual(bothOrders)).pipe(Effect.provide(shop)),
)

it.effect("the shipped sample opens by name", () =>
  Effect.flatMap(Table.open("tpch_test.lineitem"), (table) => Query.count(table)).pipe(
    Effect.map((count) => expect(count).toBe(6005n)),
    Effect.provide(TestCluster.layer({ dump: "sample" })),
  ),
)

it.effect("a mistake in the setup or the settings is a typed error", () =>
  Effect.gen(function* () {
    const failure = (options: object) => Effect.flip(Effect.provide(Effect.void, TestCluster.layer(options)))
    expect((yield* failure({ setup: "INSERT INTO test.none VALUES (1)" }))._tag).toBe("UnknownTable")
    expect((yield* failure({ dumb: "sample" }))._tag).toBe("InvalidSetting")
    expect((yield* failure({ dump: "no-such.kv.jsonl.gz" }))._tag).toBe("DumpError")
  }),
)

it.effect("fastForward takes a read through timeouts and backoffs", () =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    yield* cluster.inject({ method: "Coprocessor", fault: Fault.regionError("ServerIsBusy") })
    yield* cluster.inject({ method: "Coprocessor", fault: Fault.loseReply })
    expect(yield* fastForward(orders)).toEqual(bothOrders)
    expect(yield* cluster.fired).toEqual({ ServerIsBusy: 1, loseReply: 1 })
    expect(yield* Clock.currentTimeMillis).toBeGreaterThan(60_000)
  }).pipe(Effect.provide(shop)),
)

it.effect("a pipeline gives the same rows under chaos", () =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    const underChaos = Effect.zipRight(cluster.chaos({ seed: 1, rate: 0.2 }), Effect.replicateEffect(orders, 20))
    expect(yield* fastForward(Effect.scoped(underChaos))).toEqual(Array(20).fill(bothOrders))
    expect(Object.keys(yield* cluster.fired).length).toBeGreaterThan(3)
  }).pipe(Effect.provide(shop)),
)

it.effect("a second client shares the cluster, and a past snapshot outlives its write", () =>
  Effect.gen(function* () {
    yield* TestClock.adjust("1 second")
    const before = new Date(yield* Clock.currentTimeMillis)
    yield* TestClock.adjust("1 second")
    yield* Effect.provide(Sql.script("DELETE FROM test.orders WHERE id = 1"), TestCluster.client())
    expect(yield* orders).toEqual(bothOrders.slice(1))
    expect(yield* Query.withSnapshot(orders, { asOf: before })).toEqual(bothOrders)
  }).pipe(Effect.provide(shop)),
)
