import { expect } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { prefixNext } from "#core/codec/bytes"
import { Fault } from "#embedded/faults/fault"
import { subtractRange } from "#tikv/keys"
import { makeReadStats } from "#tikv/options"
import { clusterTest, timed } from "./support/client.js"
import {
  ascending,
  collect,
  count,
  rowKey,
  rowPrefix,
  rows,
  rowsOf,
  scanHandles,
  scanPlan,
  scanRows,
  wholeTable,
} from "./support/table.js"

const ROWS = 2000
const table = { dump: rows(ROWS) }
const all = count(ROWS)
const smallPages = { paging: { first: 32, max: 32 } }
const descending = { dag: scanPlan({ desc: true }), descending: true }
const inRegions = (cluster, size) => cluster.split(...count(ROWS / size).map((part) => rowKey(part * size)))

clusterTest("a scan gives every row once, in key order on request", table, function* ({ cluster, open }) {
  yield* inRegions(cluster, 250)
  const snapshot = yield* open()
  expect(yield* scanRows(snapshot, { ...smallPages, ordered: true })).toEqual(all.map((n) => [n, n * 10]))
  expect(yield* scanHandles(snapshot, { ...smallPages, ...descending, ordered: true })).toEqual(all.toReversed())
  expect(ascending(yield* scanHandles(snapshot, smallPages))).toEqual(all)
  expect(ascending(yield* scanHandles(snapshot, { paging: false }))).toEqual(all)
})

clusterTest("many ranges are clipped to their regions", table, function* ({ cluster, open }) {
  yield* inRegions(cluster, 125)
  const ranges = count(200).map((n) => ({ start: rowKey(n * 10), end: rowKey(n * 10 + 7) }))
  const wanted = all.filter((n) => n % 10 < 7)
  const snapshot = yield* open()
  expect(yield* scanHandles(snapshot, { ...smallPages, ranges, ordered: true })).toEqual(wanted)
  expect(yield* scanHandles(snapshot, { ...smallPages, ...descending, ranges, ordered: true })).toEqual(
    wanted.toReversed(),
  )
})

const changes = {
  "a split": (cluster) =>
    cluster.split(rowKey(50), rowKey(700), Buffer.concat([rowKey(1500), Buffer.of(7)]), rowKey(1950)),
  "a merge": (cluster) => cluster.merge(rowKey(0)),
  "a leader move": (cluster) => Effect.all([cluster.moveLeader(rowKey(0)), cluster.moveLeader(rowKey(1000))]),
  "new peers": (cluster) => Effect.all([cluster.movePeers(rowKey(0)), cluster.movePeers(rowKey(1000))]),
  "a dead store": (cluster) =>
    Effect.flatMap(cluster.regions, (found) => cluster.stopStore(found.at(-1).leaderStoreId)),
  "stores that swap addresses": (cluster) => Effect.forEach([1, 2, 3], cluster.readdressStore),
  "a split while PD elects a leader": (cluster) =>
    Effect.all([cluster.stopPdLeader, cluster.movePeers(rowKey(1000)), cluster.split(rowKey(1500))]),
}

for (const [name, change] of Object.entries(changes)) {
  for (const desc of [false, true]) {
    clusterTest(
      `${name} in mid-scan loses and repeats no row${desc ? ", descending" : ""}`,
      table,
      function* ({ cluster, open }) {
        yield* cluster.split(rowKey(1000))
        yield* cluster.inject({ method: "Coprocessor", skip: 3, fault: Fault.before(change(cluster)) })
        const stats = makeReadStats()
        const found = yield* scanHandles(yield* open({ stats }), {
          ...smallPages,
          ...(desc && descending),
          ordered: true,
        })
        expect(found).toEqual(desc ? all.toReversed() : all)
        expect(stats.retries).toBeGreaterThan(0)
        expect(stats.keysScanned).toBe(ROWS)
      },
    )
  }
}

clusterTest("a page whose reply is lost is asked for again", table, function* ({ cluster, open }) {
  yield* cluster.inject({ method: "Coprocessor", skip: 2, fault: Fault.breakConnection })
  expect(yield* scanHandles(yield* open(), smallPages)).toEqual(all)
})

clusterTest("a busy store is given time, and then serves the scan", table, function* ({ cluster, open }) {
  yield* cluster.inject({ method: "Coprocessor", skip: 1, times: 2, fault: Fault.regionError("ServerIsBusy") })
  const [found, millis] = yield* timed(scanHandles(yield* open(), smallPages))
  expect(found).toEqual(all)
  // Half to all of 2 s, then of 4 s.
  expect(millis).toBeGreaterThanOrEqual(3000)
  expect(millis).toBeLessThan(6000)
})

clusterTest("one timeout does not use up a scan's retries, but several do", table, function* ({ cluster, open }) {
  const snapshot = yield* open()
  yield* cluster.inject({ method: "Coprocessor", fault: Fault.regionError("ServerIsBusy") })
  yield* cluster.inject({ method: "Coprocessor", fault: Fault.loseReply })
  expect(yield* scanHandles(snapshot, { ordered: true })).toEqual(all)
  yield* cluster.inject({ method: "Coprocessor", times: Infinity, fault: Fault.loseReply })
  const [error, millis] = yield* timed(Effect.flip(scanHandles(snapshot)))
  expect(error._tag).toBe("StoreUnavailable")
  expect(millis).toBeLessThan(5 * 60_000)
})

clusterTest("a store that stays busy ends the scan with its error", table, function* ({ cluster, open }) {
  yield* cluster.inject({ method: "Coprocessor", times: Infinity, fault: Fault.regionError("ServerIsBusy") })
  const [error, millis] = yield* timed(Effect.flip(scanHandles(yield* open())))
  expect(error).toMatchObject({ _tag: "RegionError", kind: "ServerIsBusy" })
  expect(millis).toBe(40_000)
})

clusterTest("ranges that TiKV would take for one key give all their rows", table, function* ({ cluster, open }) {
  const snapshot = yield* open()
  const prefix = { start: rowPrefix(), end: prefixNext(rowPrefix()) }
  expect(yield* scanHandles(snapshot, { ranges: [prefix] })).toEqual(all)
  // A region between two boundaries that are one apart, and a byte short of a row key.
  yield* cluster.split(rowKey(256).subarray(0, -1), rowKey(512).subarray(0, -1))
  expect(ascending(yield* scanHandles(snapshot))).toEqual(all)
})

clusterTest("a scan resumes from the keys that its pages covered", table, function* ({ cluster, open }) {
  yield* inRegions(cluster, 250)
  const snapshot = yield* open()
  const pages = yield* collect(
    Stream.take(snapshot.coprocess({ dag: scanPlan(), ranges: wholeTable(), ...smallPages }), 11),
  )
  const ranges = pages.reduce((left, page) => subtractRange(left, page.covered), wholeTable())
  const before = pages.flatMap(rowsOf).map(([handle]) => handle)
  expect(before.length).toBeGreaterThan(300)
  expect(ascending([...before, ...(yield* scanHandles(snapshot, { ranges }))])).toEqual(all)
})

clusterTest(
  "a slow consumer holds the scan back, and one that leaves ends it",
  table,
  function* ({ cluster, open, calls }) {
    yield* inRegions(cluster, 250)
    const pages = (yield* open()).coprocess({ dag: scanPlan(), ranges: wholeTable(), ...smallPages, concurrency: 3 })
    yield* pages.pipe(
      Stream.tap(() => Effect.sleep("1 minute")),
      Stream.take(1),
      Stream.runDrain,
    )
    const sent = (yield* calls("Coprocessor")).length
    expect(sent).toBeGreaterThanOrEqual(3)
    expect(sent).toBeLessThanOrEqual(6)
    yield* Effect.sleep("1 minute")
    expect(yield* calls("Coprocessor")).toHaveLength(sent)
  },
)

for (const [scanConcurrency, seconds] of [
  [512, 1],
  [2, 4],
]) {
  clusterTest(
    `eight regions take ${seconds} turns with ${scanConcurrency} calls in flight`,
    { ...table, client: { scanConcurrency } },
    function* ({ cluster, open }) {
      yield* inRegions(cluster, 250)
      yield* cluster.inject({ method: "Coprocessor", times: Infinity, fault: Fault.lateReply("1 second") })
      const [found, millis] = yield* timed(
        scanHandles(yield* open(), { ranges: [{ start: rowKey(0), end: rowKey(ROWS) }] }),
      )
      expect(found).toHaveLength(ROWS)
      expect(millis).toBe(seconds * 1000)
    },
  )
}

clusterTest("bad ranges and plans are refused", table, function* ({ open, calls }) {
  const snapshot = yield* open()
  const overlapping = [
    { start: rowKey(0), end: rowKey(9) },
    { start: rowKey(5), end: rowKey(20) },
  ]
  for (const ranges of [overlapping, [{ start: rowKey(0), end: Buffer.alloc(0) }]]) {
    expect((yield* Effect.flip(scanHandles(snapshot, { ranges })))._tag).toBe("RequestRejected")
  }
  expect(yield* scanHandles(snapshot, { ranges: [] })).toEqual([])
  expect(yield* calls("Coprocessor")).toEqual([])
  expect((yield* Effect.flip(scanHandles(snapshot, { dag: scanPlan({ outputOffsets: [9] }) })))._tag).toBe(
    "RequestRejected",
  )
})

clusterTest(
  "the rate limit spreads a scan over time",
  { ...table, client: { readBytesPerSecond: 4000 } },
  function* ({ open }) {
    const stats = makeReadStats()
    const [found, millis] = yield* timed(scanHandles(yield* open({ stats }), smallPages))
    expect(found).toEqual(all)
    expect(millis).toBeGreaterThanOrEqual(stats.bytesReceived / 4 - 100)
  },
)
