import { describe, expect, it } from "@effect/vitest"
import { Effect, TestClock } from "effect"
import { encodeBytes } from "#core/codec/memcomparable"
import { EmbeddedCluster } from "#embedded/cluster"
import { Fault } from "#embedded/faults/fault"
import { PD } from "#tikv/generated/pdpb"
import { Tikv } from "#tikv/generated/tikvpb"
import { GrpcStatus } from "#tikv/transport/transport"
import { bytes, smallCluster } from "./support/wire.js"

const encoded = (text: string) => Buffer.from(encodeBytes(bytes(text)))

describe("PD", () => {
  it.scoped("lets any member name the leader, and only the leader serve its own cluster", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const { header, leader } = yield* wire.call("pd-2:2379", PD.GetMembers, {})
      expect(leader?.clientUrls).toEqual(["http://pd-1:2379"])
      const codeOf = (call: Effect.Effect<unknown, { code: number }>) =>
        Effect.map(Effect.flip(call), ({ code }) => code)
      expect(yield* codeOf(wire.call("pd-2:2379", PD.GetAllStores, { header }))).toBe(GrpcStatus.Unavailable)
      expect(yield* codeOf(wire.call("pd-2:2379", PD.Tso, { header, count: 1 }))).toBe(GrpcStatus.Unknown)
      expect(yield* codeOf(wire.call("pd-1:2379", PD.GetAllStores, {}))).toBe(GrpcStatus.FailedPrecondition)
      expect((yield* wire.pd(PD.GetStore, { storeId: 9n })).header?.error?.message).toBe(
        "invalid store ID 9, not found",
      )

      yield* cluster.stopPdLeader
      expect((yield* wire.call("pd-3:2379", PD.GetMembers, {})).leader?.clientUrls).toEqual(["http://pd-2:2379"])
      yield* cluster.stopPdLeader
      expect((yield* wire.call("pd-3:2379", PD.GetMembers, {})).leader).toBeUndefined()
    }),
  )

  it.scoped("gives the last of the timestamps asked for, by the clock", () =>
    Effect.gen(function* () {
      const { wire } = yield* smallCluster()
      yield* TestClock.adjust(1234)
      const tso = (count: number) => Effect.map(wire.pd(PD.Tso, { count }), ({ timestamp }) => timestamp)
      expect(yield* tso(5)).toEqual({ physical: 1234n, logical: 5n })
      expect(yield* tso(1)).toEqual({ physical: 1234n, logical: 6n })
      expect(yield* tso(2 ** 18 - 1)).toEqual({ physical: 1235n, logical: 2n ** 18n - 1n })
      expect((yield* Effect.flip(tso(0))).code).toBe(GrpcStatus.Unknown)
    }),
  )

  it.scoped("speaks of regions in encoded keys, and can be stale or leave holes", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      yield* cluster.split("b", "c", "d")
      const starts = (request: object) =>
        Effect.map(wire.pd(PD.ScanRegions, request), ({ regions }) => regions.map(({ region }) => region?.startKey))
      expect(yield* starts({ startKey: encoded("bb"), endKey: encoded("d") })).toEqual([encoded("b"), encoded("c")])
      expect(yield* starts({ limit: 1 })).toEqual([bytes("")])
      // A raw key is not an error: it just sorts elsewhere.
      expect((yield* wire.pd(PD.GetRegion, { regionKey: bytes("c") })).region?.startKey).toEqual(encoded("b"))
      yield* cluster.inject({ fault: Fault.regionHole })
      expect(yield* starts({})).toEqual([bytes(""), encoded("c"), encoded("d")])
      yield* cluster.inject({ fault: Fault.staleRegions })
      expect(yield* starts({})).toEqual([bytes("")])
      yield* wire.pd(PD.SplitRegions, { splitKeys: [encoded("e")] })
      expect((yield* cluster.regions).map(({ start }) => `${start}`)).toEqual(["", "b", "c", "d", "e"])
    }),
  )
})

describe("a store", () => {
  it.scoped("checks the context as TiKV does", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster({ stores: 4 })
      const { address, context } = wire.routeTo("a")
      const errorAt = (to: string, changes: object) =>
        Effect.map(
          wire.call(to, Tikv.KvGet, { key: bytes("a"), version: 1n, context: { ...context, ...changes } }),
          (reply) => reply.regionError,
        )
      expect(yield* errorAt(address, { regionEpoch: { version: 1n, confVer: 99n } })).toBeUndefined()
      expect((yield* errorAt("tikv-2:20160", {}))?.storeNotMatch).toBeDefined()
      expect((yield* errorAt(address, { regionId: 1n }))?.regionNotFound).toBeDefined()
      expect((yield* errorAt("tikv-4:20160", { peer: { storeId: 4n } }))?.regionNotFound).toBeDefined()
      expect((yield* errorAt(address, { peer: { storeId: 1n } }))?.mismatchPeerId).toBeDefined()
      expect((yield* errorAt(address, { regionEpoch: undefined }))?.message).toBe("missing epoch")
      expect((yield* Effect.flip(errorAt(address, { clusterId: 5n }))).code).toBe(GrpcStatus.InvalidArgument)

      yield* cluster.split("c")
      const { currentRegions } = (yield* errorAt(address, {}))!.epochNotMatch!
      expect(currentRegions.map(({ startKey }) => startKey)).toEqual([encoded("c"), bytes("")])
      yield* cluster.moveLeader("c", 3)
      expect((yield* errorAt(address, {}))?.notLeader?.leader?.storeId).toBe(3n)
    }),
  )

  it.scoped("serves a follower's read only if it is marked, and a stale one only below every lock", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const { address, context } = wire.routeTo("a", 2)
      const read = (version: bigint, flags: object) =>
        wire.call(address, Tikv.KvGet, { key: bytes("a"), version, context: { ...context, ...flags } })
      const beforeLock = yield* cluster.timestamp
      yield* wire.prewrite(["e"], yield* cluster.timestamp)
      const afterLock = yield* cluster.timestamp
      expect((yield* read(afterLock, {})).regionError?.notLeader).toBeDefined()
      expect(`${(yield* read(afterLock, { replicaRead: true })).value}`).toBe("old a")
      expect((yield* read(beforeLock, { staleRead: true })).regionError?.dataIsNotReady).toBeDefined()
      yield* TestClock.adjust("5 seconds")
      expect(`${(yield* read(beforeLock, { staleRead: true })).value}`).toBe("old a")
      expect((yield* read(afterLock, { staleRead: true })).regionError?.dataIsNotReady).toBeDefined()
    }),
  )

  it.scoped("loses its regions' leadership when it stops, and they have none without a majority", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const leader = Effect.map(cluster.regions, ([region]) => region?.leaderStoreId)
      yield* cluster.stopStore(1)
      expect(yield* leader).toBe(2)
      expect((yield* Effect.flip(wire.call("tikv-1:20160", Tikv.KvGet, {}))).code).toBe(GrpcStatus.Unavailable)
      yield* cluster.stopStore(2)
      expect(yield* leader).toBeUndefined()
      yield* cluster.heal
      expect(`${(yield* wire.get("a", 1n)).value}`).toBe("old a")
    }),
  )
})

describe("garbage collection", () => {
  it.scoped("silently ignores a hold below the minimum, and drops one that expires", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const hold = (id: string, safePoint: bigint, ttl = 60n) =>
        wire.pd(PD.UpdateServiceGCSafePoint, { serviceId: bytes(id), safePoint, ttl })
      yield* TestClock.adjust("1 second")
      const held = yield* cluster.timestamp
      expect(`${(yield* hold("early", held)).serviceId}`).toBe("gc_worker")
      yield* TestClock.adjust("30 seconds")
      expect(yield* cluster.collectGarbage({ lifeTime: "1 second" })).toBe(held)
      const reply = yield* hold("late", held - 1n)
      expect(reply).toMatchObject({ serviceId: bytes("early"), minSafePoint: held, ttl: 30n })
      expect(reply.header?.error).toBeUndefined()
      expect((yield* cluster.serviceSafePoints).map(({ serviceId }) => serviceId)).toEqual(["early"])
      yield* TestClock.adjust("31 seconds")
      expect(yield* cluster.collectGarbage({ lifeTime: "1 second" })).toBe(61_000n << 18n)
      expect((yield* wire.pd(PD.GetGCSafePoint)).safePoint).toBe(61_000n << 18n)
    }),
  )

  it.scoped("finishes old transactions, and lets an older read miss rows without an error", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const old = yield* cluster.timestamp
      yield* cluster.put([
        ["a", "new"],
        ["b", null],
      ])
      yield* (yield* cluster.otherClient({
        writes: [
          ["c", "kept"],
          ["d", "kept"],
        ],
      })).commitPrimary
      yield* (yield* cluster.otherClient({ writes: [["e", "lost"]], ttl: "1 day" })).prewrite
      yield* TestClock.adjust("11 minutes")
      yield* cluster.collectGarbage()
      expect(yield* cluster.locks).toEqual([])
      expect((yield* cluster.scan()).map(([, value]) => `${value}`)).toEqual(["new", "kept", "kept", "old e"])
      expect(yield* wire.get("a", old)).toMatchObject({ notFound: true, error: undefined })
    }),
  )

  it.scoped("keeps the safe point in mysql.tidb on this cluster's clock, not the recording's", () =>
    Effect.gen(function* () {
      const cluster = yield* EmbeddedCluster.make({ dump: "sample" })
      const recorded = Effect.map(cluster.scan("t"), (pairs) =>
        pairs.flatMap(([, row]) => /tikv_gc_safe_point(\d.{26})/.exec(row.toString("latin1"))?.[1] ?? []),
      )
      expect(yield* recorded).toEqual(["19700101-00:00:00.000 +0000"])
      yield* TestClock.adjust("1 hour")
      yield* cluster.collectGarbage()
      expect(yield* recorded).toEqual(["19700101-00:50:00.000 +0000"])
    }),
  )
})
