// Long reads and writes while a real cluster changes under them.
import { exec } from "node:child_process"
import { promisify } from "node:util"
import { expect, it } from "@effect/vitest"
import { Array as Arrays, Context, Effect, Schedule, Stream } from "effect"
import { makeReadStats } from "#tikv/options"
import { Pd } from "#tikv/pd/pd"
import { liveClient, liveTable } from "./support/live.js"
import { count, rowKey, rowsOf, rowValue, scanPlan, wholeTable } from "./support/table.js"

/** A shell command that restarts the cluster's PD. Give it only for a cluster that nothing else uses. */
const restartCommand = process.env.TISTREAM_TEST_RESTART_PD

const ROWS = 30_000
const evenIds = count(ROWS).map((n) => n * 2)
const mutationsFor = (table) =>
  Stream.fromIterable(
    Arrays.chunksOf(
      evenIds.map((id) => ({ op: "put", key: rowKey(id, table), value: rowValue(id) })),
      1000,
    ),
  )

/** Splits the table's region: on request where the store takes one, and else by filling it with rows at odd ids. */
const splitTable = ({ table, run }, services) =>
  Effect.gen(function* () {
    const [range] = wholeTable(table)
    const isSplit = Effect.map(Context.get(services, Pd).scanRegions(range, 2), (regions) => regions.length > 1)
    yield* Effect.exit(run(`SPLIT TABLE t BETWEEN (0) AND (${ROWS * 2}) REGIONS 4`))
    if (yield* isSplit) return
    for (const ids of Arrays.chunksOf(count(ROWS / 20), 100)) {
      yield* run(`INSERT INTO t VALUES ${ids.map((n) => `(${n * 40 + 1}, NULL, REPEAT(RANDOM_BYTES(1024), 64))`)}`)
    }
    yield* isSplit.pipe(
      Effect.repeat({ until: (done) => done, schedule: Schedule.spaced("1 second") }),
      Effect.timeout("3 minutes"),
    )
  })

const paddedTable = (name) => Effect.tap(liveTable(name), ({ run }) => run("ALTER TABLE t ADD COLUMN padding LONGBLOB"))

const scanThrough = (name, change) =>
  Effect.gen(function* () {
    const live = yield* paddedTable(name)
    const { open, txns, services } = yield* liveClient
    yield* txns.commit(yield* open(), { mutations: mutationsFor(live.table) })
    const expected = (yield* live.ask("SELECT id, n FROM t ORDER BY id")).map((row) => row.map(Number))
    expect(expected).toHaveLength(ROWS)
    const stats = makeReadStats()
    const request = { dag: scanPlan({ table: live.table }), ranges: wholeTable(live.table), ordered: true }
    const found = yield* (yield* open({ stats })).coprocess({ ...request, paging: { first: 500, max: 500 } }).pipe(
      Stream.zipWithIndex,
      Stream.tap(([, index]) => (index === 2 ? change(live, services) : Effect.void)),
      Stream.mapConcat(([page]) => rowsOf(page)),
      Stream.runCollect,
    )
    expect([...found]).toEqual(expected)
    expect(stats.retries).toBeGreaterThan(0)
    return { open, txns, live }
  })

it.scopedLive("a scan survives region splits", () => scanThrough("scan_splits", splitTable))

it.scopedLive.skipIf(!restartCommand)("a scan survives a restart of PD and region splits, and the client goes on", () =>
  Effect.gen(function* () {
    const restart = Effect.promise(() => promisify(exec)(restartCommand))
    // unistore reports a region only once, so a split that a dying PD had not saved would be lost for good.
    const { open, txns, live } = yield* scanThrough("pd_restart", (...given) =>
      Effect.zipRight(restart, splitTable(...given)),
    )
    const before = yield* open()
    yield* txns.run((txn) => txn.put(rowKey(0, live.table), rowValue(-1)))
    expect(yield* before.get(rowKey(0, live.table))).toEqual(rowValue(0))
    expect(yield* live.ask("SELECT n FROM t WHERE id = 0")).toEqual([["-1"]])
  }),
)

it.scopedLive("a write that is prewritten twice, across a split, loses no key", () =>
  Effect.gen(function* () {
    const live = yield* paddedTable("write_splits")
    const { open, txns, services } = yield* liveClient
    const mutations = mutationsFor(live.table)
    const primary = yield* txns.lockPrimary(yield* open(), { op: "lock", key: rowKey(-1, live.table) })
    const broken = Stream.concat(
      Stream.take(mutations, 17),
      Stream.zipRight(Effect.sleep("1 second"), Stream.fail("executor lost")),
    )
    expect(yield* Effect.flip(txns.prewrite(primary.id, broken))).toBe("executor lost")
    yield* splitTable(live, services)
    yield* txns.prewrite(primary.id, mutations)
    expect(yield* live.ask("SELECT COUNT(n) FROM t")).toEqual([["0"]])
    const commitTs = yield* primary.commit()
    expect(yield* txns.outcome(primary.id)).toEqual({ _tag: "Committed", commitTs })
    // TiDB finishes the second half.
    yield* txns.finish(primary.id, { _tag: "Committed", commitTs }, Stream.take(mutations, 15))
    expect(yield* live.ask("SELECT COUNT(n), SUM(n = id) FROM t")).toEqual([[`${ROWS}`, `${ROWS}`]])
  }),
)

it.scopedLive("a write that conflicts with TiDB's leaves nothing", () =>
  Effect.gen(function* () {
    const { table, run, ask } = yield* liveTable("conflict")
    const { open, txns } = yield* liveClient
    const snapshot = yield* open()
    yield* run(`INSERT INTO t VALUES (${evenIds.at(-1)}, 7)`)
    expect((yield* Effect.flip(txns.commit(snapshot, { mutations: mutationsFor(table) })))._tag).toBe("WriteConflict")
    expect(yield* ask("SELECT n FROM t")).toEqual([["7"]])
  }),
)

it.scopedLive("PD refuses a snapshot behind its safe point, or holds GC back for it", () =>
  Effect.gen(function* () {
    const { open, services } = yield* liveClient
    const pd = Context.get(services, Pd)
    const snapshot = yield* open()
    const least = yield* pd.setServiceSafePoint({ id: "tistream_test_probe", ts: 0n, ttlSeconds: 0 })
    expect(least).toBeLessThan(snapshot.ts)
    const ancient = yield* Effect.either(open({ ts: 2n }))
    expect(ancient.left?._tag).toBe(least > 1n ? "GcExpired" : undefined)
  }),
)
