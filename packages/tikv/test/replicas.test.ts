import { expect } from "@effect/vitest"
import { Effect } from "effect"
import { Fault } from "#embedded/faults/fault"
import { CommandPri } from "#tikv/generated/kvrpcpb"
import { bytes, clusterTest, text, timed } from "./support/client.js"
import {
  collect,
  count,
  rowKey,
  rows,
  rowsOf,
  rowValue,
  scanHandles,
  scanPlan,
  scanRows,
  wholeTable,
} from "./support/table.js"

const data = { dump: [["a", "1"]] }
const a = bytes("a")

/** Reads a key some times, and gives the contexts that were sent. */
const contextsOf = (cluster, snapshot, times = 6) =>
  Effect.gen(function* () {
    const before = (yield* cluster.calls).length
    for (const _ of count(times)) expect(yield* text(snapshot.get(a))).toBe("1")
    return (yield* cluster.calls).slice(before).flatMap(({ request }) => request.context ?? [])
  })
const storesOf = (contexts) => [...new Set(contexts.map(({ peer }) => Number(peer.storeId)))].sort()

clusterTest(
  "reads go to the wanted roles and labels",
  { ...data, stores: 4, learners: 1 },
  function* ({ cluster, open }) {
    yield* cluster.moveLeader("a", 1)
    const snapshot = yield* open()
    const storesFor = (options) => Effect.map(contextsOf(cluster, snapshot.with(options)), storesOf)
    expect(yield* storesFor({})).toEqual([1])
    expect(yield* storesFor({ replicas: ["follower"] })).toEqual([2, 3])
    expect(yield* storesFor({ replicas: ["learner", "follower"] })).toEqual([4])
    expect(yield* storesFor({ replicas: ["leader", "follower"], labels: { zone: "z3" } })).toEqual([3])
    expect(yield* storesFor({ replicas: ["follower"], labels: { zone: "nowhere" } })).toEqual([1])
  },
)

clusterTest(
  "a dead replica is tried once, not first every time, and comes back into use",
  data,
  function* ({ cluster, open }) {
    yield* cluster.moveLeader("a", 1)
    const snapshot = yield* open({ replicas: ["follower"], labels: { zone: "z2" } })
    const when = (call) => call.address.startsWith("tikv-2")
    yield* cluster.inject({ when, times: Infinity, fault: Fault.loseRequest })
    const [, millis] = yield* timed(contextsOf(cluster, snapshot, 20))
    expect(millis).toBe(10_000)
    yield* cluster.heal
    yield* Effect.sleep("2 minutes")
    expect(storesOf(yield* contextsOf(cluster, snapshot))).toEqual([2])
  },
)

clusterTest("a stale read asks a replica alone, and the leader if that lags", data, function* ({ cluster, open }) {
  yield* cluster.moveLeader("a", 1)
  const ts = yield* cluster.timestamp
  yield* cluster.put([["a", "2"]])
  yield* Effect.sleep("1 minute")
  const snapshot = yield* open({ ts, stale: true, replicas: ["follower"] })
  expect(yield* contextsOf(cluster, snapshot, 1)).toMatchObject([{ staleRead: true, replicaRead: false }])
  yield* cluster.inject({ times: 2, fault: Fault.regionError("DataIsNotReady") })
  expect((yield* contextsOf(cluster, snapshot, 1)).at(-1)).toMatchObject({ staleRead: false, peer: { storeId: 1n } })
})

clusterTest(
  "requests carry their priority and our name",
  { ...data, client: { requestSource: "nightly" } },
  function* ({ cluster, open }) {
    const snapshot = yield* open()
    expect(yield* contextsOf(cluster, snapshot, 1)).toMatchObject([
      { priority: CommandPri.Low, requestSource: "external_nightly" },
    ])
    expect(yield* contextsOf(cluster, snapshot.with({ priority: "high" }), 1)).toMatchObject([
      { priority: CommandPri.High },
    ])
  },
)

const withTiflash = { dump: rows(100), tiflash: 1 }
const viaTiflash = (fallback) => ({ tiflash: { schemaVersion: 1n, fallback } })
const enginesOf = (snapshot, request) =>
  Effect.map(collect(snapshot.coprocess({ dag: scanPlan(), ranges: wholeTable(), ...request })), (pages) => {
    expect(pages.flatMap(rowsOf)).toHaveLength(100)
    return [...new Set(pages.map((page) => page.engine))]
  })

clusterTest(
  "TiFlash serves a scan through splits and locks, and nothing else",
  withTiflash,
  function* ({ cluster, open, calls }) {
    expect(yield* enginesOf(yield* open({ replicas: ["learner"] }), {})).toEqual(["tikv"])
    const writes = [
      [rowKey(1), rowValue(-1)],
      [rowKey(70), rowValue(-70)],
    ]
    yield* (yield* cluster.otherClient({ writes })).commitPrimary
    yield* cluster.split(rowKey(50))
    const snapshot = yield* open()
    expect(yield* scanRows(snapshot, viaTiflash(false))).toContainEqual([70, -70])
    expect(yield* enginesOf(snapshot, viaTiflash(false))).toEqual(["tiflash"])
    expect((yield* calls("Coprocessor")).at(-1)).toMatchObject({
      address: "tiflash-1:3930",
      request: { schemaVer: 1n },
    })
  },
)

clusterTest(
  "TiKV takes over from a dead TiFlash only where that is allowed",
  withTiflash,
  function* ({ cluster, open }) {
    yield* cluster.inject({
      when: (call) => call.address.startsWith("tiflash"),
      times: Infinity,
      fault: Fault.loseRequest,
    })
    const snapshot = yield* open()
    const [engines, millis] = yield* timed(enginesOf(snapshot, viaTiflash(true)))
    expect(engines).toEqual(["tikv"])
    expect(millis).toBeLessThan(4000)
    expect(yield* timed(enginesOf(snapshot, viaTiflash(true)))).toEqual([["tikv"], 0])
    expect((yield* Effect.flip(scanHandles(snapshot, viaTiflash(false))))._tag).toBe("StoreUnavailable")
  },
)

clusterTest(
  "a store is found again after TiFlash has taken over its address",
  { ...data, stores: 1, tiflash: 1 },
  function* ({ cluster, open }) {
    const snapshot = yield* open()
    const before = yield* snapshot.get(a)
    const [{ address }] = yield* cluster.stores
    yield* Effect.forEach([1, 2], cluster.readdressStore)
    expect((yield* cluster.stores)[1].address).toBe(address)
    expect(before).toBeDefined()
    expect(yield* snapshot.get(a)).toEqual(before)
  },
)
