import { expect } from "@effect/vitest"
import { Array as Arrays, Effect, Exit, Fiber, Scope, Stream } from "effect"
import { Fault } from "#embedded/faults/fault"
import { chooseSplitKeys } from "#tikv/txn/presplit"
import { bytes, clientOf, clusterTest, text, timed } from "./support/client.js"
import { count } from "./support/table.js"

const key = (n) => bytes(`k${String(n).padStart(5, "0")}`)
const put = (n, size = 1) => ({ op: "put", key: key(n), value: Buffer.alloc(size, "v") })
const puts = (length, size = 1) =>
  Stream.fromIterable(
    Arrays.chunksOf(
      count(length).map((n) => put(n, size)),
      100,
    ),
  )
/** Too large to be kept in memory between the passes. */
const LARGE = 3000
const large = puts(LARGE, 2000)
const written = (cluster) => Effect.map(cluster.scan("k", "l"), (pairs) => pairs.length)

const expectOnly = (cluster, keys) =>
  Effect.gen(function* () {
    expect(yield* written(cluster)).toBe(keys)
    expect(yield* cluster.locks).toEqual([])
  })

clusterTest("a small write in one region takes one prewrite and one commit", {}, function* ({ cluster, open, txns }) {
  yield* txns.run((txn) => txn.put(bytes("a"), bytes("1")))
  const before = (yield* cluster.calls).length
  expect(yield* txns.commit(yield* open(), { mutations: puts(5) })).toMatchObject({ keys: 5, bytes: 35 })
  expect((yield* cluster.calls).slice(before).map((call) => call.method)).toEqual([
    "Tso",
    "KvPrewrite",
    "Tso",
    "KvCommit",
  ])
  yield* expectOnly(cluster, 5)
})

clusterTest(
  "a large write is invisible until it commits, whatever happens to its regions",
  {},
  function* ({ cluster, open, txns, calls }) {
    yield* cluster.inject({
      method: "KvPrewrite",
      skip: 2,
      fault: Fault.after(cluster.split(key(50), key(1000), key(2001))),
    })
    yield* cluster.inject({ method: "KvPrewrite", skip: 4, times: 3, fault: Fault.breakConnection })
    yield* cluster.inject({ method: "KvCommit", skip: 1, fault: Fault.before(cluster.split(key(2500))) })
    const progress = {}
    const { commitTs } = yield* txns.commit(yield* open(), {
      mutations: large,
      beforeCommit: () => Effect.map(written(cluster), (keys) => expect(keys).toBe(0)),
      onProgress: ({ phase, keys }) => Object.assign(progress, { [phase]: keys }),
    })
    yield* expectOnly(cluster, LARGE)
    expect(yield* cluster.scan("k", "l", commitTs - 1n)).toEqual([])
    expect(progress.prewrite).toBe(LARGE)
    expect((yield* calls("KvPrewrite"))[0].request.mutations[0].key).toEqual(key(0))
  },
)

clusterTest("batches grow on a fast store and shrink on a busy one", {}, function* ({ cluster, open, txns, calls }) {
  yield* cluster.inject({ method: "KvPrewrite", skip: 12, times: Infinity, fault: Fault.lateReply("2 seconds") })
  yield* txns.commit(yield* open(), { mutations: large, concurrency: 1 })
  const sizes = (yield* calls("KvPrewrite")).map(({ request }) => request.mutations.length)
  expect(Math.max(...sizes)).toBeGreaterThan(sizes[0] * 4)
  expect(sizes.at(-2)).toBeLessThan(sizes[0] / 2)
})

clusterTest(
  "a later adaptive prewrite keeps the size, and a fixed one does not",
  {},
  function* ({ open, txns, calls }) {
    const primary = yield* txns.lockPrimary(yield* open(), put(0))
    const firstSizeOf = function* (part, batchSize) {
      const before = (yield* calls("KvPrewrite")).length
      const mutations = Array.from({ length: 2000 }, (_, at) => ({
        ...put(2000 * part + at),
        value: Buffer.alloc(500),
      }))
      yield* txns.prewrite(primary.id, Stream.succeed(mutations), { batchSize, concurrency: 1 })
      return (yield* calls("KvPrewrite"))[before].request.mutations.length
    }
    const first = yield* firstSizeOf(1, "adaptive")
    expect(yield* firstSizeOf(2, "adaptive")).toBeGreaterThan(4 * first)
    expect(yield* firstSizeOf(3, "fixed")).toBe(first)
  },
)

clusterTest("a conflict on the last key undoes everything", {}, function* ({ cluster, open, txns }) {
  const snapshot = yield* open()
  yield* cluster.put([[key(LARGE - 1), "theirs"]])
  expect(yield* Effect.flip(txns.commit(snapshot, { mutations: large }))).toMatchObject({
    _tag: "WriteConflict",
    key: key(LARGE - 1),
  })
  yield* expectOnly(cluster, 1)
})

clusterTest("inserts and checks fail on a live key", { dump: [[key(1), "x"]] }, function* ({ cluster, open, txns }) {
  const write = (...mutations) =>
    Effect.flatMap(open(), (snapshot) => txns.commit(snapshot, { mutations: Stream.succeed(mutations) }))
  const check = (n) => ({ op: "checkNotExists", key: key(n) })
  for (const mutations of [
    [put(0), { ...put(1), op: "insert" }],
    [check(1), put(2)],
    [put(0), check(1)],
  ]) {
    expect(yield* Effect.flip(write(...mutations))).toMatchObject({ _tag: "KeyExists", key: key(1) })
  }
  expect((yield* write(check(0))).commitTs).toBeUndefined()
  expect((yield* write()).commitTs).toBeUndefined()
  yield* expectOnly(cluster, 1)
  yield* write(check(0), { op: "delete", key: key(1) }, put(2), check(3), { op: "lock", key: key(4) }, put(5))
  yield* expectOnly(cluster, 2)
})

clusterTest(
  "mutations that cannot be written are refused, and what was sent is undone",
  {},
  function* ({ cluster, open, txns }) {
    const value = bytes("v")
    const bad = [
      put(5),
      { op: "put", key: bytes("z") },
      { op: "put", key: Buffer.alloc(7280, "z"), value },
      put(9999, 9 << 20),
    ]
    for (const mutation of bad) {
      const mutations = Stream.concat(puts(200, 1000), Stream.succeed([mutation]))
      expect(yield* Effect.flip(txns.commit(yield* open(), { mutations }))).toMatchObject({
        _tag: "InvalidMutation",
        key: mutation.key,
      })
      yield* expectOnly(cluster, 0)
    }
  },
)

clusterTest(
  "a snapshot starts only one transaction, and only if its timestamp is its own",
  {},
  function* ({ open, txns }) {
    const snapshot = yield* open()
    yield* txns.commit(snapshot, { mutations: puts(1) })
    for (const again of [snapshot.with({}), yield* open({ ts: snapshot.ts })]) {
      expect((yield* Effect.flip(txns.commit(again, { mutations: puts(1) })))._tag).toBe("RequestRejected")
    }
  },
)

clusterTest(
  "a source that fails, a failed check and interruption all roll back",
  {},
  function* ({ cluster, open, txns }) {
    const broken = Stream.concat(large, Stream.fail("no more"))
    expect(yield* Effect.flip(txns.commit(yield* open(), { mutations: broken }))).toBe("no more")
    yield* expectOnly(cluster, 0)
    expect(
      yield* Effect.flip(txns.commit(yield* open(), { mutations: large, beforeCommit: () => Effect.fail("DDL") })),
    ).toBe("DDL")
    yield* expectOnly(cluster, 0)
    const writer = yield* Effect.fork(txns.commit(yield* open(), { mutations: Stream.concat(large, Stream.never) }))
    yield* Effect.sleep("1 second")
    expect((yield* cluster.locks).length).toBeGreaterThan(LARGE / 2)
    expect(Exit.isInterrupted(yield* Fiber.interrupt(writer))).toBe(true)
    yield* expectOnly(cluster, 0)
  },
)

clusterTest(
  "a reader pushes the commit, and the check runs again at the new timestamp",
  {},
  function* ({ cluster, open, txns }) {
    yield* cluster.split(key(1))
    const checked = []
    const read = Effect.scoped(Effect.flatMap(open(), (snapshot) => snapshot.get(key(1))))
    const beforeCommit = (at) =>
      checked.push(at.ts) === 1 ? Effect.map(read, (value) => expect(value).toBeUndefined()) : Effect.void
    const { commitTs } = yield* txns.commit(yield* open(), { mutations: puts(2), beforeCommit })
    expect(checked).toHaveLength(2)
    expect(commitTs).toBe(checked[1])
    expect(yield* cluster.scan("k", "l", commitTs - 1n)).toEqual([])
    yield* expectOnly(cluster, 2)
  },
)

clusterTest(
  "heartbeats keep a slow write alive among readers, up to its limit",
  {},
  function* ({ cluster, open, txns }) {
    const pause = Effect.zipRight(
      Effect.sleep("5 minutes"),
      Effect.scoped(Effect.flatMap(open(), (now) => now.get(key(1)))),
    )
    const slow = Stream.concat(puts(100, 1000), Stream.as(pause, [put(500)]))
    const error = yield* Effect.flip(txns.commit(yield* open(), { mutations: slow, maxLifeMillis: 60_000 }))
    expect(error.message).toMatch(/rolled back.*over 60 s/)
    yield* expectOnly(cluster, 0)
    yield* txns.commit(yield* open(), { mutations: slow })
    yield* expectOnly(cluster, 101)
  },
)

clusterTest("a commit whose reply is lost is repeated", {}, function* ({ cluster, open, txns }) {
  yield* cluster.inject({ method: "KvCommit", times: 2, fault: Fault.loseReply })
  yield* txns.commit(yield* open(), { mutations: puts(3) })
  yield* expectOnly(cluster, 3)
})

for (const [fault, landed] of [
  [Fault.loseReply, true],
  [Fault.loseRequest, false],
  [Fault.regionError("StaleCommand", { applied: true }), true],
]) {
  clusterTest(
    `after ${fault.name} on every commit, nothing is undone and the outcome can be found`,
    {},
    function* ({ cluster, open, txns, calls }) {
      yield* cluster.split(key(1))
      yield* cluster.inject({ method: "KvCommit", times: Infinity, fault })
      const error = yield* Effect.flip(txns.commit(yield* open(), { mutations: puts(3) }))
      expect(error._tag).toBe("CommitUndetermined")
      expect([...(yield* calls("KvBatchRollback")), ...(yield* calls("KvCheckTxnStatus"))]).toEqual([])
      yield* cluster.heal
      expect((yield* txns.outcome(error))._tag).toBe(landed ? "Committed" : "RolledBack")
      expect(yield* text((yield* open()).get(key(2)))).toBe(landed ? "v" : undefined)
    },
  )
}

clusterTest("an outcome that GC may have erased is not guessed", {}, function* ({ cluster, open, txns }) {
  const { startTs } = yield* Effect.scoped(
    Effect.flatMap(open(), (snapshot) => txns.commit(snapshot, { mutations: puts(1) })),
  )
  yield* cluster.put([[key(0), "newer"]])
  yield* Effect.sleep("20 minutes")
  yield* cluster.collectGarbage()
  expect((yield* Effect.flip(txns.outcome({ startTs, primary: key(0) })))._tag).toBe("GcExpired")
})

clusterTest("a commit that every attempt refused is a plain failure", {}, function* ({ cluster, open, txns }) {
  yield* cluster.inject({ method: "KvCommit", times: Infinity, fault: Fault.regionError("ServerIsBusy") })
  expect(yield* Effect.flip(txns.commit(yield* open(), { mutations: puts(3) }))).toMatchObject({ kind: "ServerIsBusy" })
  yield* expectOnly(cluster, 0)
})

clusterTest(
  "secondaries that are skipped or cannot be reached are finished by readers",
  {},
  function* ({ cluster, open, txns }) {
    yield* cluster.split(key(1))
    yield* txns.commit(yield* open(), { mutations: puts(3), skipSecondaries: true })
    expect(yield* cluster.locks).toHaveLength(2)
    expect((yield* (yield* open()).batchGet([key(1), key(2)])).map(String)).toEqual(["v", "v"])
    yield* expectOnly(cluster, 3)
  },
)

clusterTest("others go on within 30 s of a writer's death", {}, function* ({ cluster, open, txns }) {
  let isDead = false
  const call = (request) =>
    isDead ? Effect.fail({ _tag: "TransportError", code: 14, details: "dead" }) : cluster.transport.call(request)
  const doomed = yield* clientOf({ transport: { ...cluster.transport, call } })
  const die = () =>
    Effect.zipRight(
      Effect.sync(() => {
        isDead = true
      }),
      Effect.never,
    )
  const writer = yield* Effect.fork(
    doomed.txns.commit(yield* doomed.open(), { mutations: puts(300, 1000), beforeCommit: die }),
  )
  yield* Effect.sleep(1)
  expect(yield* cluster.locks).toHaveLength(300)
  expect(yield* timed((yield* open()).get(key(200)))).toEqual([undefined, 0])
  const [, millis] = yield* timed(txns.run((txn) => txn.put(key(200), bytes("mine"))))
  expect(millis).toBeLessThan(30_000)
  expect(yield* written(cluster)).toBe(1)
  isDead = false
  yield* Fiber.interrupt(writer)
})

clusterTest("concurrent small transactions never hand out a number twice", {}, function* ({ cluster, txns }) {
  const counter = bytes("counter")
  const next = txns.run((txn) =>
    Effect.gen(function* () {
      yield* txn.put(counter, bytes(`${Number((yield* text(txn.get(counter))) ?? 0) + 1}`))
      return Number(yield* text(txn.get(counter)))
    }),
  )
  const numbers = yield* Effect.forEach(count(30), () => next, { concurrency: "unbounded" })
  expect(numbers.sort((a, b) => a - b)).toEqual(count(30, 1))
  expect(yield* cluster.locks).toEqual([])
})

clusterTest("regions are split and scattered before a write", {}, function* ({ cluster, open, txns, calls }) {
  const splitKeys = chooseSplitKeys(count(100).map(key), 0, 4)
  expect(chooseSplitKeys(count(100).map(key), 1000)).toEqual([])
  yield* txns.commit(yield* open(), { mutations: puts(100), splitKeys })
  expect((yield* cluster.regions).map((region) => `${region.start}`)).toEqual(["", "k00025", "k00050", "k00075"])
  expect(yield* calls("ScatterRegion")).toHaveLength(1)
  yield* expectOnly(cluster, 100)
})

clusterTest(
  "the rate limit spreads a write over time",
  { client: { writeBytesPerSecond: 100_000 } },
  function* ({ open, txns }) {
    const [result, millis] = yield* timed(txns.commit(yield* open(), { mutations: puts(500, 1000) }))
    expect(millis).toBeGreaterThanOrEqual(result.bytes / 100 - 100)
    expect(millis).toBeLessThan(result.bytes / 100 + 200)
  },
)

for (const commits of [true, false]) {
  clusterTest(
    `other processes write under a driver's primary, which ${commits ? "commits" : "gives up"}`,
    {},
    function* ({ cluster, open, txns }) {
      const executor = yield* clientOf(cluster)
      const driver = yield* Scope.make()
      const primary = yield* Scope.extend(
        txns.lockPrimary(yield* open(), { op: "lock", key: bytes("primary") }),
        driver,
      )
      yield* executor.txns.prewrite(primary.id, Stream.take(puts(300, 1000), 2))
      yield* Effect.sleep("2 minutes")
      expect(yield* (yield* open()).get(key(7))).toBeUndefined()
      expect((yield* executor.txns.prewrite(primary.id, puts(300, 1000))).keys).toBe(300)
      if (commits) yield* primary.commit()
      yield* Scope.close(driver, Exit.void)
      yield* executor.txns.finish(primary.id, yield* executor.txns.outcome(primary.id), puts(300))
      yield* expectOnly(cluster, commits ? 300 : 0)
    },
  )
}
