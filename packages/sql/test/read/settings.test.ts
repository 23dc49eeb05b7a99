import { expect, it, layer } from "@effect/vitest"
import { Effect, Metric, Stream, TestClock } from "effect"
import { TestCluster } from "tistream/testing"
import { recordKey } from "#core/codec/table-key"
import { EmbeddedCluster } from "#embedded/cluster"
import { Fault } from "#embedded/faults/fault"
import { Progress, type ReadProgress } from "#sql/read/progress"
import { runRead } from "#sql/read/read"
import { rowsReceivedMetric } from "#sql/read/run/meter"
import { Settings } from "#sql/settings/settings"
import * as tipb from "#tikv/generated/tipb"
import { changeTable } from "../catalog/support.js"
import { ask, currentSchema, embedded, planFor, type Question, shapesDump } from "./support.js"

type Call = { address: string; request: { data: Uint8Array; context: object } }

/** The coprocessor calls that an effect makes. */
const watched = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    const before = (yield* cluster.calls).length
    const result = yield* effect
    const calls = (yield* cluster.calls).slice(before).filter(({ method }) => method === "Coprocessor") as Array<Call>
    return { ...result, calls, dags: calls.map(({ request }) => tipb.DAGRequest.decode(request.data)) }
  })

const stepsOf = ({ plan }: { plan: { pushed: ReadonlyArray<{ _tag: string }> } }) => plan.pushed.map(({ _tag }) => _tag)
const sorted = ({ rows }: { rows: Array<unknown> }) => rows.map((row) => JSON.stringify(row)).sort()

const totals: Question = { table: "k_int", where: "name LIKE '%a%' AND pay > 0", aggregates: [["sum", "pay"]] }
const common: Question = { table: "s_analyzed", where: "flag = 0" }

layer(embedded({ dump: shapesDump, recordCalls: true, tiflash: 1 }), { excludeTestServices: true })(
  "settings",
  (it) => {
    it.effect("timeZone reaches a store as an offset, and never by its name", () =>
      Effect.gen(function* () {
        for (const [timeZone, timeZoneOffset] of [
          ["-06:00", -21_600n],
          ["America/Mexico_City", 0n],
        ] as const) {
          const { dags } = yield* watched(ask(totals, { settings: { timeZone } }))
          expect(dags.at(-1)).toMatchObject({ timeZoneName: "", timeZoneOffset })
        }
      }),
    )

    it.effect("pushdown, aggregatePushdown and neverPush move work here and keep the answer", () =>
      Effect.gen(function* () {
        const all = yield* ask(totals)
        const rowsOnly = yield* ask(totals, { settings: { aggregatePushdown: false } })
        const noLike = yield* ask(totals, { settings: { neverPush: ["like"] } })
        const none = yield* ask(totals, { settings: { pushdown: false } })
        expect([all, rowsOnly, noLike, none].map(stepsOf)).toEqual([
          ["Filter", "Aggregate"],
          ["Filter"],
          ["Filter"],
          [],
        ])
        expect(
          noLike.plan.refusals.map(({ what }) => (typeof what === "string" ? what : "name" in what && what.name)),
        ).toEqual(["like", "aggregate"])
        for (const other of [rowsOnly, noLike, none]) expect(other.rows).toEqual(all.rows)
        expect(all.stats.rowsReceived).toBeLessThan(rowsOnly.stats.rowsReceived)
      }),
    )

    it.effect("indexRead", () =>
      Effect.gen(function* () {
        const { plan } = yield* ask({ table: "k_int", where: "badge = 1010" }, { settings: { indexRead: false } })
        expect(plan.access._tag).toBe("TableScan")
      }),
    )

    it.effect("indexDowngradeThreshold turns to a table scan only beyond it", () =>
      Effect.gen(function* () {
        const below = yield* watched(ask(common, { index: "by_flag", settings: { indexDowngradeThreshold: 5000 } }))
        const beyond = yield* watched(ask(common, { index: "by_flag", settings: { indexDowngradeThreshold: 100 } }))
        expect(sorted(beyond)).toEqual(sorted(below))
        expect(below.stats.rowsReceived).toBe(2 * below.rows.length + 1)
        expect(beyond.stats.rowsReceived).toBe(beyond.rows.length + 1)
      }),
    )

    it.effect("indexBatchSize bounds each lookup", () =>
      Effect.gen(function* () {
        const { rows, dags } = yield* watched(ask(common, { index: "by_flag", settings: { indexBatchSize: 100 } }))
        expect(dags.filter(({ executors }) => executors[0]!.tblScan).length).toBe(Math.ceil(rows.length / 100))
      }),
    )

    it.effect("chunkRows", () =>
      Effect.gen(function* () {
        const { chunks, rows } = yield* ask({ table: "s_analyzed" }, { settings: { chunkRows: 50 } })
        expect([Math.max(...chunks.map(({ length }) => length)), rows.length]).toEqual([50, 2000])
      }),
    )

    it.effect("codec", () =>
      Effect.gen(function* () {
        const encodings = yield* Effect.forEach(["default", "chunk", "chblock"] as const, (codec) =>
          Effect.map(watched(ask({ table: "k_int" }, { settings: { codec } })), ({ dags }) => dags[0]!.encodeType),
        )
        expect(encodings).toEqual([tipb.EncodeType.TypeDefault, tipb.EncodeType.TypeChunk, tipb.EncodeType.TypeChunk])
      }),
    )

    it.effect("a table's own priority, isolation and replicas reach its requests", () =>
      Effect.gen(function* () {
        const settings = { priority: "high", isolation: "rc", replicaRoles: ["follower"] } as const
        const { calls } = yield* watched(ask({ table: "k_int" }, { settings }))
        expect(calls[0].request.context).toMatchObject({ priority: 2, isolationLevel: 1, replicaRead: true })
      }),
    )

    it.effect("replicaLabels choose the store", () =>
      Effect.gen(function* () {
        for (const store of [1, 2, 3]) {
          const settings = { replicaRoles: ["follower", "leader"], replicaLabels: { zone: `z${store}` } } as const
          const { calls } = yield* watched(ask({ table: "k_int" }, { settings }))
          expect(calls.map(({ address }) => address.split(":")[0])).toEqual([`tikv-${store}`])
        }
      }),
    )

    it.effect("showRowId lists _tidb_rowid, which can be named and searched either way", () =>
      Effect.gen(function* () {
        const shown = yield* ask({ table: "k_rowid" }, { settings: { showRowId: true } })
        expect(shown.plan.fields.at(-1)!.name).toBe("_tidb_rowid")
        const row = shown.rows[4]!
        const found = yield* ask({ table: "k_rowid", where: `_tidb_rowid = ${row.at(-1)}` })
        expect([found.rows, found.stats.keysScanned]).toEqual([[row.slice(0, -1)], 1])
      }),
    )

    it.effect("readEngines sends bulk scans to an available TiFlash replica", () =>
      Effect.gen(function* () {
        const onlyTiflash = { settings: { readEngines: ["tiflash"] } } as const
        const question = { table: "k_changed", where: "pay > 0" }
        const engines = ({ calls }: { calls: Array<Call> }) => [
          ...new Set(calls.map(({ address }) => address.split("-")[0])),
        ]
        expect((yield* Effect.flip(ask(question, onlyTiflash))).message).toMatch(/no available replica/)

        yield* changeTable("shapes", "k_changed", (table) => ({
          ...table,
          tiflash_replica: { Count: 1, Available: true },
        }))
        const fromTikv = yield* watched(ask(question, { settings: { readEngines: ["tikv"] } }))
        const preferred = yield* watched(ask(question))
        expect([engines(fromTikv), engines(preferred)]).toEqual([["tikv"], ["tiflash"]])
        expect(sorted(preferred)).toEqual(sorted(fromTikv))
        expect((yield* ask({ table: "k_changed", where: "id = 1" })).plan.access._tag).toBe("Get")
        const ordered = yield* watched(ask({ ...question, order: [["id", true]] }, onlyTiflash))
        expect([engines(ordered), ordered.rows]).toEqual([["tiflash"], fromTikv.rows.toReversed()])

        const cluster = yield* EmbeddedCluster
        yield* cluster.stopStore((yield* cluster.stores).find(({ address }) => address.startsWith("tiflash"))!.id)
        expect(sorted(yield* ask(question))).toEqual(sorted(fromTikv))
      }),
    )

    it.effect("the metric counts the rows received", () =>
      Effect.gen(function* () {
        const before = (yield* Metric.value(rowsReceivedMetric)).count
        const { rows } = yield* ask({ table: "k_int" })
        expect((yield* Metric.value(rowsReceivedMetric)).count - before).toBe(rows.length)
      }),
    )

    it.effect("progress events add up to the stats, and the last says so", () =>
      Effect.gen(function* () {
        const events: Array<ReadProgress> = []
        const { stats } = yield* ask(common).pipe(Progress.observe((event) => events.push(event)))
        expect(events.map(({ done }) => done)).toEqual([...events.slice(1).map(() => false), true])
        expect(events.at(-1)).toMatchObject({ ...stats, table: "shapes.s_analyzed", pushed: "3 columns, filter" })
      }),
    )
  },
)

it.scoped("indexConcurrency bounds the lookups in flight", () =>
  Effect.gen(function* () {
    const schema = yield* currentSchema
    const isLookup = ({ request }: { request: unknown }) =>
      tipb.DAGRequest.decode((request as Call["request"]).data).executors[0]!.tblScan !== undefined
    yield* (yield* EmbeddedCluster).inject({
      method: "Coprocessor",
      times: 1000,
      when: isLookup,
      fault: Fault.lateReply("1 second"),
    })
    for (const indexConcurrency of [1, 3]) {
      const { source, plan } = yield* planFor(schema, common, {
        index: "by_flag",
        settings: { indexBatchSize: 100, indexConcurrency },
      })
      let rows = 0
      const reading = yield* Effect.fork(
        Stream.runForEach(runRead(source, plan), ({ length }) => Effect.sync(() => (rows += length))),
      )
      yield* TestClock.adjust("1500 millis")
      expect(rows).toBe(100 * indexConcurrency)
      yield* reading.interruptAsFork(reading.id())
    }
  }).pipe(Effect.provide(embedded({ dump: shapesDump }))),
)

it.scoped.each([1, 3])("scanConcurrency %i caps the scans in flight, over all queries", (scanConcurrency) =>
  Effect.gen(function* () {
    const { source, plan } = yield* planFor(yield* currentSchema, { database: "test", table: "t" })
    yield* (yield* EmbeddedCluster).inject({ method: "Coprocessor", times: 4, fault: Fault.lateReply("1 second") })
    let finished = 0
    const scan = Effect.map(Stream.runDrain(runRead(source, plan)), () => finished++)
    yield* Effect.forkScoped(Effect.replicateEffect(scan, 4, { concurrency: "unbounded" }))
    yield* TestClock.adjust("1500 millis")
    expect(finished).toBe(scanConcurrency)
  }).pipe(Effect.provide(TestCluster.layer({ setup: "CREATE TABLE test.t (a INT)", scanConcurrency }))),
)

it.scoped("staleRead reads the data and the schema of its time", () =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    const { info } = yield* (yield* currentSchema).table("shapes", "k_int")
    const before = yield* ask({ table: "k_int" })
    yield* TestClock.adjust("2 seconds")
    yield* cluster.put([[recordKey(info.id, BigInt(before.rows[0]![0]!)), null]])
    yield* changeTable("shapes", "k_int", (table) => ({ ...table, name: { O: "renamed", L: "renamed" } }))
    expect((yield* ask({ table: "renamed" })).rows).toEqual(before.rows.slice(1))
    const settings = { ...(yield* Settings), staleRead: 1000 }
    expect((yield* Effect.provideService(ask({ table: "k_int" }), Settings, settings)).rows).toEqual(before.rows)
  }).pipe(Effect.provide(embedded({ dump: shapesDump }))),
)
