import { expect, it } from "@effect/vitest"
import { Effect, Layer, Option, Schema } from "effect"
import { AccessDenied, Cluster, col, Query, Sql, Table } from "tistream"
import { EmbeddedCluster, Fault, fastForward, TestCluster } from "tistream/testing"
import { recordKey } from "#core/codec/table-key"
import { serveGrpc } from "#embedded/grpc-server"
import { Privileges } from "#sql/privileges/privileges"
import { currentSchema, embedded, tableNames } from "../read/support.js"
import { recordedPath } from "../support/recorded.js"
import { countingSnapshots, lookUpRows } from "./key-lookups.js"

const setup = "CREATE TABLE t (id INT PRIMARY KEY, n INT); INSERT INTO t VALUES (1, 10), (2, 20)"
const elsewhere = (sql) => Effect.provide(Effect.scoped(Sql.script(sql)), TestCluster.client({ database: "test" }))

it.live.each(["shapes", "field"])("every table of %s gives by key what it gives to a scan", (set) =>
  Effect.gen(function* () {
    // The dump lacks the record of its last DDL, which therefore seems to be still committing.
    yield* elsewhere("CREATE DATABASE other")
    const counts = yield* Effect.forEach(tableNames(set), (name) => lookUpRows(set, name))
    expect(counts.filter((count) => count > 0).length).toBeGreaterThan(counts.length / 2)
  }).pipe(Effect.provide(embedded({ dump: recordedPath(`${set}.kv.jsonl.gz`) }))),
)

/** Runs `body` once lookups in `t` take the short cut. */
const whenWarm = (body, settings = {}) =>
  countingSnapshots((opened) =>
    Effect.gen(function* () {
      const cluster = yield* EmbeddedCluster
      const table = yield* Table.open("t")
      const byId = (id) => table.pipe(Query.where(col("id").eq(id)))
      const lookUp = (id) => Effect.map(Query.first(byId(id)), Option.getOrUndefined)
      const keyOf = (id) =>
        Effect.scoped(Effect.flatMap(currentSchema, (schema) => schema.table("test", "t"))).pipe(
          Effect.map(({ info }) => recordKey(info.id, BigInt(id))),
        )
      const expectShortCut = Effect.gen(function* () {
        yield* lookUp(2)
        const before = opened()
        yield* lookUp(2)
        expect(opened()).toBe(before)
      })
      yield* expectShortCut
      yield* Effect.gen(() => body({ cluster, table, byId, lookUp, keyOf, opened, expectShortCut }))
    }),
  ).pipe(
    Effect.scoped,
    fastForward,
    Effect.provide(TestCluster.layer({ database: "test", setup, recordCalls: true, ...settings })),
  )

it.effect("takes one timestamp and two gets, and sees every commit before it", () =>
  whenWarm(function* ({ cluster, lookUp }) {
    yield* elsewhere("UPDATE t SET n = 11 WHERE id = 1; DELETE FROM t WHERE id = 2")
    const before = (yield* cluster.calls).length
    expect(yield* lookUp(1)).toEqual({ id: 1, n: 11 })
    expect((yield* cluster.calls).slice(before).map(({ method }) => method)).toEqual(["Tso", "KvGet", "KvGet"])
    expect(yield* lookUp(2)).toBeUndefined()
  }),
)

it.effect("follows a table that is changed, emptied and dropped", () =>
  whenWarm(function* ({ lookUp, expectShortCut }) {
    yield* elsewhere("ALTER TABLE t ADD COLUMN added INT DEFAULT 7")
    expect(yield* lookUp(1)).toEqual({ id: 1, n: 10, added: 7 })
    yield* expectShortCut
    yield* elsewhere("TRUNCATE TABLE t; INSERT INTO t VALUES (2, 21, 0)")
    expect([yield* lookUp(1), yield* lookUp(2)]).toEqual([undefined, { id: 2, n: 21, added: 0 }])
    yield* elsewhere("DROP TABLE t")
    expect((yield* Effect.flip(lookUp(2)))._tag).toBe("UnknownTable")
  }),
)

it.scopedLive("takes the short cut over gRPC too, and leaves it when a store stops", () =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    const lookUps = (opened) =>
      Effect.gen(function* () {
        const table = yield* Table.open("test.t")
        const lookUp = (id) => Query.toArray(table.pipe(Query.where(col("id").eq(id))))
        const expected = [[{ id: 1, n: 10 }], [{ id: 2, n: 20 }], []]
        yield* lookUp(1)
        const before = opened()
        expect(yield* Effect.forEach([1, 2, 3], lookUp, { concurrency: 3 })).toEqual(expected)
        expect(opened()).toBe(before)
        for (const store of [1, 2, 3]) {
          yield* cluster.stopStore(store)
          expect(yield* Effect.forEach([1, 2, 3], lookUp)).toEqual(expected)
          yield* cluster.startStore(store)
        }
        expect(opened()).toBeGreaterThan(before)
      })
    yield* Effect.provide(countingSnapshots(lookUps), Layer.fresh(Cluster.layer(yield* serveGrpc(cluster))))
  }).pipe(Effect.provide(TestCluster.layer({ database: "test", setup }))),
)

it.effect("settles a lock whose transaction has committed", () =>
  whenWarm(function* ({ cluster, lookUp, keyOf }) {
    const [first, second] = [yield* keyOf(1), yield* keyOf(2)]
    const writes = (read) => [
      [first, null],
      [second, read(first)],
    ]
    yield* (yield* cluster.otherClient({ writes })).commitPrimary
    expect([yield* lookUp(2), yield* lookUp(1)]).toEqual([{ id: 2, n: 10 }, undefined])
  }),
)

it.effect("goes on through a split, a new leader and a dead store, and then takes the short cut again", () =>
  whenWarm(function* ({ cluster, lookUp, keyOf, expectShortCut }) {
    const key = yield* keyOf(2)
    for (const change of [cluster.split(key), cluster.moveLeader(key, 2), cluster.stopStore(2)]) {
      yield* change
      expect(yield* lookUp(2)).toEqual({ id: 2, n: 20 })
      yield* expectShortCut
    }
  }),
)

it.effect("does not trust a reply that garbage collection may have overtaken", () =>
  whenWarm(
    function* ({ cluster, lookUp }) {
      // The client's hold moves past the lookup's timestamp, and the row's old version goes.
      const overtake = Effect.gen(function* () {
        yield* elsewhere("UPDATE t SET n = 11 WHERE id = 1")
        yield* Effect.zipRight(lookUp(2), Effect.sleep("61 seconds")).pipe(Effect.repeatN(1))
        yield* cluster.collectGarbage({ lifeTime: 0 })
      }).pipe(Effect.provide(yield* Effect.context()), Effect.orDie)
      yield* cluster.inject({
        method: "KvGet",
        when: ({ request }) => request.key[0] === 0x74,
        fault: Fault.before(overtake),
      })
      expect(yield* lookUp(1)).toEqual({ id: 1, n: 11 })
    },
    { callTimeout: "1 hour" },
  ),
)

it.effect.each([1, 2, 3, 4, 5])("gives the last commit under faults, with seed %i", (seed) =>
  whenWarm(function* ({ cluster, table, lookUp, keyOf }) {
    const key = yield* keyOf(1)
    const versions = [yield* cluster.get(key), yield* cluster.get(yield* keyOf(2)), null]
    yield* cluster.chaos({ seed, rate: 0.1 })
    let answers = 0
    for (let round = 0; round < 100; round++) {
      // The faults leave locks of their own on the row, which only a read clears.
      while ((yield* cluster.locks).some((lock) => Buffer.from(key).equals(lock.key)))
        yield* Effect.ignore(Effect.delay(Query.count(table), 1000))
      yield* cluster.put([[key, versions[round % 3]]])
      const found = yield* Effect.option(lookUp(1))
      if (Option.isNone(found)) continue
      expect(found.value?.n).toBe([10, 20, undefined][round % 3])
      answers++
    }
    expect(answers).toBeGreaterThan(80)
  }),
)

it.effect("keeps to a shared snapshot, to limits and to the user's grants", () =>
  whenWarm(function* ({ cluster, byId, lookUp, keyOf }) {
    const afterDelete = Effect.zipRight(cluster.put([[yield* keyOf(1), null]]), lookUp(1))
    expect(yield* Query.withSnapshot(afterDelete)).toEqual({ id: 1, n: 10 })
    for (const step of [Query.limit(0), Query.limit(1, { offset: 1 }), Query.where(col("n").eq(12))])
      expect(yield* Effect.replicateEffect(Query.toArray(step(byId(2))), 2)).toEqual([[], []])
    const denying = { ...(yield* Privileges), require: () => new AccessDenied({ message: "no" }) }
    expect((yield* Effect.flip(Effect.provideService(lookUp(1), Privileges, denying)))._tag).toBe("AccessDenied")
  }),
)

it.effect("renames and decodes as the query says", () =>
  whenWarm(function* ({ opened }) {
    const table = yield* Table.open(
      "t",
      Schema.Struct({ ID: Schema.Int, n: Schema.NullOr(Schema.Int.pipe(Schema.lessThan(15))) }),
    )
    const lookUp = (id) => Query.toArray(table.pipe(Query.where(col("ID").eq(id)), Query.select({ m: col("n") }, "ID")))
    yield* lookUp(3)
    const before = opened()
    expect(yield* lookUp(1)).toEqual([{ m: 10, ID: 1 }])
    expect((yield* Effect.flip(lookUp(2)))._tag).toBe("SchemaMismatch")
    expect(opened()).toBe(before)
  }),
)
