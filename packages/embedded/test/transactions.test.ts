import { describe, expect, it } from "@effect/vitest"
import { Cause, Effect, Exit, TestClock } from "effect"
import { Action, Assertion, AssertionLevel, IsolationLevel, Op, WriteConflictReason } from "#tikv/generated/kvrpcpb"
import { Tikv } from "#tikv/generated/tikvpb"
import { bytes, smallCluster } from "./support/wire.js"

describe("a read", () => {
  it.scoped("sees the version of its timestamp", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const before = yield* cluster.timestamp
      const after = yield* cluster.put([
        ["a", "new"],
        ["b", null],
      ])
      expect(`${(yield* wire.get("a", before)).value}`).toBe("old a")
      expect(`${(yield* wire.get("a", after)).value}`).toBe("new")
      expect((yield* wire.get("b", after)).notFound).toBe(true)
    }),
  )

  it.scoped("is blocked only by a lock that might commit before it", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const early = yield* cluster.timestamp
      const startTs = yield* cluster.timestamp
      yield* wire.prewrite(["a"], startTs)
      yield* wire.prewrite(["b"], startTs, { mutations: [{ op: Op.Lock, key: bytes("b") }] })
      yield* (yield* cluster.otherClient({ mode: "pessimistic", writes: [["c", "x"]] })).lock
      const ts = yield* cluster.timestamp
      expect((yield* wire.get("a", ts)).error?.locked).toMatchObject({ lockVersion: startTs, lockTtl: 3000n })
      expect(`${(yield* wire.get("a", early)).value}`).toBe("old a")
      expect(`${(yield* wire.get("b", ts)).value}`).toBe("old b")
      expect(`${(yield* wire.get("c", ts)).value}`).toBe("old c")
      expect(`${(yield* wire.get("a", ts, { resolvedLocks: [startTs] })).value}`).toBe("old a")
      expect(`${(yield* wire.get("a", ts, { committedLocks: [startTs] })).value}`).toBe("new a")
      expect(`${(yield* wire.get("a", ts, { isolationLevel: IsolationLevel.RC })).value}`).toBe("old a")
    }),
  )

  it.scoped("scans both ways, with a lock in place of its pair, and is not clipped to the region", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      yield* wire.prewrite(["bb"], yield* cluster.timestamp)
      yield* cluster.split("d")
      const version = yield* cluster.timestamp
      const scan = (rest: object) =>
        Effect.map(wire.kv("a", Tikv.KvScan, { version, limit: 10, ...rest }), (reply) => ({
          keys: reply.pairs.map((pair) => (pair.error ? `locked ${pair.error.locked?.key}` : `${pair.key}`)),
          abort: reply.error?.abort,
        }))
      expect((yield* scan({ startKey: bytes("b") })).keys).toEqual(["b", "locked bb", "c"])
      expect((yield* scan({ startKey: bytes("c"), reverse: true })).keys).toEqual(["locked bb", "b", "a"])
      expect((yield* scan({ limit: 1 })).keys).toEqual(["a"])
      expect((yield* scan({ endKey: bytes("e") })).abort).toContain("InvalidReqRange")
    }),
  )
})

describe("a prewrite", () => {
  it.scoped("conflicts with any newer record, its own rollback included", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const startTs = yield* cluster.timestamp
      yield* wire.rollBack(["a"], yield* cluster.timestamp)
      yield* wire.rollBack(["b"], startTs)
      const [foreign] = (yield* wire.prewrite(["a"], startTs)).errors
      expect(foreign?.conflict?.reason).toBe(WriteConflictReason.Optimistic)
      expect(foreign?.retryable).not.toBe("")
      const [own] = (yield* wire.prewrite(["c", "b"], startTs)).errors
      expect(own?.conflict?.reason).toBe(WriteConflictReason.SelfRolledBack)
      expect(yield* cluster.locks).toEqual([])
    }),
  )

  it.scoped("lists every lock in its way and writes nothing", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      yield* (yield* cluster.otherClient({
        mode: "pessimistic",
        writes: [
          ["a", "x"],
          ["c", "x"],
        ],
      })).lock
      const { errors } = yield* wire.prewrite(["a", "b", "c"], yield* cluster.timestamp)
      expect(errors.map(({ locked }) => [`${locked?.key}`, locked?.lockType])).toEqual([
        ["a", 5],
        ["c", 5],
      ])
      expect(yield* cluster.locks).toHaveLength(2)
    }),
  )

  it.scoped("can be repeated, keeps the first value, and goes on to the other keys", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const startTs = yield* cluster.timestamp
      yield* wire.prewrite(["a"], startTs, { mutations: [{ key: bytes("a"), value: bytes("first") }] })
      expect((yield* wire.prewrite(["a", "b"], startTs)).errors).toEqual([])
      yield* wire.commit(["a", "b"], startTs, yield* cluster.timestamp)
      expect((yield* wire.prewrite(["a", "b"], startTs)).errors).toEqual([])
      expect((yield* cluster.scan("a", "c")).map(([, value]) => `${value}`)).toEqual(["first", "new b"])
      expect(yield* cluster.locks).toEqual([])
    }),
  )

  it.scoped("counts an empty value as live, and checks assertions only when asked", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      yield* cluster.put([["a", ""]])
      const one = (mutation: object, assertionLevel?: AssertionLevel) =>
        Effect.flatMap(cluster.timestamp, (ts) => wire.prewrite(["a"], ts, { mutations: [mutation], assertionLevel }))
      expect((yield* one({ op: Op.Insert, key: bytes("a") })).errors[0]?.alreadyExist).toBeDefined()
      expect((yield* one({ op: Op.CheckNotExists, key: bytes("z") })).errors).toEqual([])
      expect(yield* cluster.locks).toEqual([])
      const asserting = { key: bytes("z"), assertion: Assertion.Exist }
      expect((yield* one(asserting, AssertionLevel.Fast)).errors[0]?.assertionFailed).toBeDefined()
      expect((yield* one(asserting)).errors).toEqual([])
    }),
  )

  it.scoped("enforces the limits on keys, entries and the region", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const ts = yield* cluster.timestamp
      expect((yield* wire.prewrite(["k".repeat(7279)], ts)).errors).toEqual([])
      expect((yield* wire.prewrite(["k".repeat(7280)], ts)).errors[0]?.abort).toContain("KeyTooLarge")
      const mutations = [{ key: bytes("a"), value: Buffer.alloc(8 * 2 ** 20) }]
      expect((yield* wire.prewrite(["a"], ts, { mutations })).regionError?.raftEntryTooLarge).toBeDefined()
      yield* cluster.split("c")
      expect((yield* wire.prewrite(["a", "d"], ts)).regionError?.keyNotInRegion).toBeDefined()
    }),
  )

  it.scoped("puts an async or one-phase commit after every read so far", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const startTs = yield* cluster.timestamp
      yield* TestClock.adjust(5)
      const readTs = yield* cluster.timestamp
      yield* wire.get("e", readTs)
      expect((yield* wire.prewrite(["a"], startTs, { useAsyncCommit: true })).minCommitTs).toBe(readTs + 1n)
      expect((yield* wire.prewrite(["b"], startTs, { tryOnePc: true })).onePcCommitTs).toBe(readTs + 1n)
      expect((yield* cluster.locks).map(({ key }) => `${key}`)).toEqual(["a"])
    }),
  )
})

describe("the end of a transaction", () => {
  it.scoped("a reader pushes a live primary, whose commit must then take a later timestamp", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const lockTs = yield* cluster.timestamp
      yield* wire.prewrite(["a"], lockTs)
      const early = yield* cluster.timestamp
      const ts = yield* cluster.timestamp
      const check = { primaryKey: bytes("a"), lockTs, callerStartTs: ts, currentTs: ts }
      expect(yield* wire.kv("a", Tikv.KvCheckTxnStatus, check)).toMatchObject({ action: Action.MinCommitTSPushed })
      expect((yield* wire.commit(["a"], lockTs, early)).error?.commitTsExpired?.minCommitTs).toBe(ts + 1n)
      expect((yield* wire.commit(["a"], lockTs, lockTs)).error?.abort).toContain("InvalidTxnTso")
      expect((yield* wire.commit(["a"], lockTs, ts + 1n)).error).toBeUndefined()
      expect((yield* wire.commit(["a"], lockTs, ts + 1n)).error).toBeUndefined()
      expect((yield* wire.kv("a", Tikv.KvCheckTxnStatus, check)).commitVersion).toBe(ts + 1n)
      expect((yield* wire.rollBack(["a"], lockTs)).error?.abort).toContain("Committed")
    }),
  )

  it.scoped("the TTL counts from the start ts, and heartbeats only raise it", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const lockTs = yield* cluster.timestamp
      yield* TestClock.adjust(2000)
      yield* wire.prewrite(["a"], lockTs, { minCommitTs: 0n })
      const beat = (adviseLockTtl: bigint) =>
        wire.kv("a", Tikv.KvTxnHeartBeat, { primaryLock: bytes("a"), startVersion: lockTs, adviseLockTtl })
      const check = Effect.flatMap(cluster.timestamp, (ts) =>
        wire.kv("a", Tikv.KvCheckTxnStatus, { primaryKey: bytes("a"), lockTs, callerStartTs: ts, currentTs: ts }),
      )
      expect((yield* beat(1n)).lockTtl).toBe(3000n)
      expect(yield* check).toMatchObject({ action: Action.NoAction, lockTtl: 3000n })
      yield* TestClock.adjust(1001)
      expect(yield* check).toMatchObject({ action: Action.TTLExpireRollback, lockTtl: 0n })
      expect((yield* beat(9000n)).error?.txnNotFound).toBeDefined()
      expect((yield* wire.commit(["a"], lockTs, yield* cluster.timestamp)).error?.retryable).toContain(
        "TxnLockNotFound",
      )
    }),
  )

  it.scoped("a missing primary is rolled back only on request", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const lockTs = yield* cluster.timestamp
      const check = (rest: object) => wire.kv("a", Tikv.KvCheckTxnStatus, { primaryKey: bytes("a"), lockTs, ...rest })
      expect((yield* check({})).error?.txnNotFound).toBeDefined()
      const pessimistic = yield* check({ rollbackIfNotExist: true, resolvingPessimisticLock: true })
      expect(pessimistic.action).toBe(Action.LockNotExistDoNothing)
      expect((yield* check({ rollbackIfNotExist: true })).action).toBe(Action.LockNotExistRollback)
      expect((yield* wire.prewrite(["a"], lockTs)).errors[0]?.conflict).toBeDefined()
    }),
  )

  it.scoped("an async primary never expires, and checking its secondaries early kills it", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      const txn = yield* cluster.otherClient({
        mode: "async",
        writes: [
          ["a", "x"],
          ["b", "x"],
        ],
      })
      yield* txn.prewritePrimary
      yield* TestClock.adjust("1 minute")
      const check = { primaryKey: bytes("a"), lockTs: txn.startTs, currentTs: yield* cluster.timestamp }
      const { lockInfo } = yield* wire.kv("a", Tikv.KvCheckTxnStatus, check)
      expect(lockInfo).toMatchObject({ useAsyncCommit: true, secondaries: [bytes("b")] })
      const secondaries = { keys: [bytes("b")], startVersion: txn.startTs }
      expect(yield* wire.kv("b", Tikv.KvCheckSecondaryLocks, secondaries)).toMatchObject({ locks: [], commitTs: 0n })
      expect((yield* Effect.flip(txn.prewriteSecondaries))._tag).toBe("OtherClientFailed")
      expect(yield* txn.committedAt).toBeUndefined()
    }),
  )

  it.scoped("ResolveLock without keys sweeps its own region only", () =>
    Effect.gen(function* () {
      const { cluster, wire } = yield* smallCluster()
      yield* cluster.split("d")
      const txn = yield* cluster.otherClient({ writes: [..."abcd"].map((key) => [key, "x"]) })
      const commitVersion = yield* txn.commitPrimary
      yield* wire.kv("a", Tikv.KvResolveLock, { startVersion: txn.startTs, commitVersion })
      expect((yield* cluster.locks).map(({ key }) => `${key}`)).toEqual(["d"])
      expect(`${yield* cluster.get("d")}`).toBe("x")
    }),
  )
})

describe("a request that would crash TiKV", () => {
  type Wire = Effect.Effect.Success<ReturnType<typeof smallCluster>>["wire"]
  const requests: Record<string, (wire: Wire) => Effect.Effect<unknown, unknown>> = {
    "an unknown operation": (wire) => wire.prewrite(["a"], 5n, { mutations: [{ op: Op.Rollback, key: bytes("a") }] }),
    "ResolveLock with keys and no start ts": (wire) => wire.kv("a", Tikv.KvResolveLock, { keys: [bytes("a")] }),
    "a read far in the future": (wire) => wire.get("a", 60_001n << 18n),
  }
  for (const [name, request] of Object.entries(requests)) {
    it.effect(`fails the test even if the client swallows it: ${name}`, () =>
      Effect.gen(function* () {
        const swallowed = Effect.flatMap(smallCluster(), ({ wire }) => Effect.exit(request(wire)))
        const exit = yield* Effect.exit(Effect.scoped(swallowed))
        expect(Exit.isFailure(exit) && Cause.squash(exit.cause)).toMatchObject({ _tag: "StorePanic" })
      }),
    )
  }
})

it.scoped("takes a bulk write in batches and splits the regions that it fills", () =>
  Effect.gen(function* () {
    const { cluster, wire } = yield* smallCluster({ regionKeys: 1000 })
    const batches = Array.from({ length: 20 }, (_, batch) =>
      Array.from({ length: 250 }, (_, index) => `k${String(batch * 250 + index).padStart(5, "0")}`),
    )
    const startTs = yield* cluster.timestamp
    for (const keys of batches) yield* wire.prewrite(keys, startTs)
    const commitTs = yield* cluster.timestamp
    for (const keys of batches) expect((yield* wire.commit(keys, startTs, commitTs)).regionError).toBeUndefined()
    expect(yield* cluster.scan("k", "l")).toHaveLength(5000)
    expect((yield* cluster.regions).length).toBeGreaterThanOrEqual(5)
  }),
)
