import { expect } from "@effect/vitest"
import { Effect, Metric } from "effect"
import { Fault } from "#embedded/faults/fault"
import * as metrics from "#tikv/metrics"
import { bytes, clusterTest, text } from "./support/client.js"
import { collect, count } from "./support/table.js"

const name = (n) => `k${String(n).padStart(4, "0")}`
const data = { dump: count(1000).map((n) => [name(n), `v${n}`]), regionKeys: 300 }
const keysOf = (stream) => Effect.map(collect(stream), (pairs) => pairs.map(({ key }) => `${key}`))

clusterTest("a snapshot does not see later writes", data, function* ({ cluster, open }) {
  const snapshot = yield* open()
  yield* cluster.put([
    ["k0001", "new"],
    ["k0002", null],
    ["z", "added"],
  ])
  const keys = ["z", "k0002", "k0900", "k0001", "k0002"].map(bytes)
  expect((yield* snapshot.batchGet(keys)).map((value) => value?.toString())).toEqual([
    undefined,
    "v2",
    "v900",
    "v1",
    "v2",
  ])
  expect(yield* text((yield* open()).get(bytes("k0001")))).toBe("new")
  expect(yield* (yield* open()).get(bytes("k0002"))).toBeUndefined()
  expect(yield* text((yield* open({ ts: snapshot.ts })).get(bytes("k0001")))).toBe("v1")
})

clusterTest("a key scan crosses regions in either direction, while they split", data, function* ({ cluster, open }) {
  const snapshot = yield* open()
  const everything = { start: bytes(""), end: bytes("") }
  const names = count(1000).map(name)
  yield* cluster.inject({ method: "KvScan", skip: 1, fault: Fault.before(cluster.split("k0270", "k0555x")) })
  expect(yield* keysOf(snapshot.scan(everything))).toEqual(names)
  yield* cluster.inject({ method: "KvScan", skip: 1, fault: Fault.before(cluster.split("k0100")) })
  expect(yield* keysOf(snapshot.scan(everything, { reverse: true }))).toEqual(names.toReversed())
  const some = { start: bytes("k0090"), end: bytes("k0800") }
  expect(yield* keysOf(snapshot.scan(some, { limit: 400 }))).toEqual(names.slice(90, 490))
  expect(yield* keysOf(snapshot.scan(some, { limit: 3, reverse: true }))).toEqual(["k0799", "k0798", "k0797"])
})

clusterTest("a warm client reads a key in two calls", data, function* ({ cluster, open }) {
  const read = Effect.scoped(Effect.flatMap(open(), (snapshot) => snapshot.get(bytes("k0001"))))
  yield* read
  const before = (yield* cluster.calls).length
  yield* read
  expect((yield* cluster.calls).slice(before).map((call) => call.method)).toEqual(["Tso", "KvGet"])
})

const passing =
  "NotLeader RegionNotFound KeyNotInRegion EpochNotMatch ServerIsBusy StaleCommand StoreNotMatch MaxTimestampNotSynced ReadIndexNotReady ProposalInMergingMode DataIsNotReady RegionNotInitialized DiskFull RecoveryInProgress IsWitness MismatchPeerId BucketVersionNotMatch"

for (const kind of passing.split(" ")) {
  clusterTest(`${kind} is retried, and reported if it lasts`, data, function* ({ cluster, open }) {
    const read = (yield* open()).get(bytes("k0001"))
    const retries = Effect.map(Metric.value(Metric.tagged(metrics.retries, "cause", kind)), (state) => state.count)
    const before = yield* retries
    yield* cluster.inject({ method: "KvGet", times: 2, fault: Fault.regionError(kind) })
    expect(yield* text(read)).toBe("v1")
    expect(yield* retries).toBeGreaterThan(before)
    yield* cluster.inject({ method: "KvGet", times: Infinity, fault: Fault.regionError(kind) })
    expect(yield* Effect.flip(read)).toMatchObject({ _tag: "RegionError", kind })
  })
}

clusterTest("a flashback fails the read at once", data, function* ({ cluster, open, calls }) {
  yield* cluster.inject({ method: "KvGet", fault: Fault.regionError("FlashbackInProgress") })
  expect(yield* Effect.flip((yield* open()).get(bytes("a")))).toMatchObject({ kind: "FlashbackInProgress" })
  expect(yield* calls("KvGet")).toHaveLength(1)
})

for (const fault of [Fault.regionHole, Fault.staleRegions, Fault.unknownLeader, Fault.headerError]) {
  clusterTest(`no key is skipped when PD answers with ${fault.name}`, data, function* ({ cluster, open }) {
    yield* cluster.split("k0100", "k0200")
    yield* cluster.inject({ method: "ScanRegions", times: 3, fault })
    expect(yield* keysOf((yield* open()).scan({ start: bytes("k"), end: bytes("l") }))).toEqual(count(1000).map(name))
    expect((yield* cluster.fired)[fault.name]).toBeGreaterThan(0)
  })
}

clusterTest("with every store down, the error names one", data, function* ({ cluster, open }) {
  yield* Effect.forEach([1, 2, 3], cluster.stopStore)
  const error = yield* Effect.flip((yield* open()).get(bytes("a")))
  expect(error._tag).toBe("StoreUnavailable")
  expect(error.message).toMatch(/tikv-\d:20160/)
})
