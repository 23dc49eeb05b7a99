import { expect } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { Fault } from "#embedded/faults/fault"
import { bytes, clientOf, clusterTest, text } from "./support/client.js"
import { count, rowKey, rows, rowsOf, scanPlan, wholeTable } from "./support/table.js"

const data = { dump: [["a", "old"]] }
const a = bytes("a")

clusterTest("an open snapshot holds GC back for as long as it is open", data, function* ({ cluster, open }) {
  const ts = yield* Effect.scoped(
    Effect.gen(function* () {
      const snapshot = yield* open()
      yield* cluster.put([["a", "new"]])
      yield* Effect.sleep("30 minutes")
      expect(yield* cluster.collectGarbage()).toBeLessThan(snapshot.ts)
      expect(yield* text(snapshot.get(a))).toBe("old")
      return snapshot.ts
    }),
  )
  yield* Effect.sleep("2 minutes")
  expect(yield* cluster.serviceSafePoints).toEqual([])
  expect(yield* cluster.collectGarbage()).toBeGreaterThan(ts)
})

clusterTest("a snapshot behind the safe point cannot be opened", data, function* ({ cluster, open }) {
  const ts = yield* cluster.timestamp
  yield* cluster.put([["a", "new"]])
  yield* Effect.sleep("11 minutes")
  const current = yield* open()
  const safePoint = yield* cluster.collectGarbage()
  expect(yield* Effect.flip(open({ ts }))).toMatchObject({ _tag: "GcExpired", ts, safePoint })
  expect(yield* text(current.get(a))).toBe("new")
})

clusterTest("a snapshot from the future is refused", data, function* ({ cluster, open }) {
  expect((yield* Effect.flip(open({ ts: (yield* cluster.timestamp) + 2n ** 30n })))._tag).toBe("FutureSnapshot")
})

clusterTest(
  "snapshots share one safe point, at the oldest, and a closed client leaves none",
  data,
  function* ({ cluster }) {
    const past = yield* cluster.timestamp
    yield* Effect.sleep("1 minute")
    yield* Effect.scoped(
      Effect.gen(function* () {
        const { open } = yield* clientOf(cluster)
        yield* Effect.all([open(), open(), open()], { concurrency: 3 })
        yield* open({ ts: past })
        expect((yield* cluster.serviceSafePoints).map((hold) => hold.safePoint)).toEqual([past - 1n])
      }),
    )
    expect(yield* cluster.serviceSafePoints).toEqual([])
  },
)

clusterTest(
  "a renewal that arrives late does not lift the hold of an older snapshot",
  data,
  function* ({ cluster, open }) {
    const past = yield* cluster.timestamp
    yield* cluster.put([["a", "new"]])
    yield* cluster.inject({ method: "UpdateServiceGCSafePoint", fault: Fault.repeatRequest("10 seconds") })
    yield* open()
    const snapshot = yield* open({ ts: past })
    yield* Effect.sleep("20 seconds")
    yield* cluster.collectGarbage({ lifeTime: 0 })
    expect(yield* text(snapshot.get(a))).toBe("old")
  },
)

clusterTest("no page is handed out once the hold may have lapsed", { dump: rows(200) }, function* ({ cluster, open }) {
  const snapshot = yield* open()
  yield* cluster.put(count(100, 100).map((n) => [rowKey(n), null]))
  yield* cluster.inject({ method: "UpdateServiceGCSafePoint", times: Infinity, fault: Fault.refuseConnection })
  const lapse = Effect.zipRight(Effect.sleep("11 minutes"), cluster.collectGarbage())
  const seen = []
  const error = yield* snapshot.coprocess({ dag: scanPlan(), ranges: wholeTable(), paging: { first: 1, max: 1 } }).pipe(
    Stream.runForEach((page) => (seen.push(...rowsOf(page)) === rowsOf(page).length ? lapse : Effect.void)),
    Effect.flip,
  )
  expect(error._tag).toBe("GcExpired")
  expect(seen.map(([handle]) => handle)).toEqual(count(seen.length))
  yield* cluster.heal
  expect((yield* Effect.flip(snapshot.get(rowKey(150))))._tag).toBe("GcExpired")
})

clusterTest("a snapshot outlives a PD outage during which GC did not pass it", data, function* ({ cluster, open }) {
  const snapshot = yield* open()
  expect(yield* text(snapshot.get(a))).toBe("old")
  yield* cluster.stopPd
  yield* Effect.sleep("6 minutes")
  expect((yield* Effect.flip(snapshot.get(a)))._tag).toBe("GcExpired")
  yield* cluster.startPd
  expect(yield* text(snapshot.get(a))).toBe("old")
})

clusterTest(
  "the hold ends at its cap",
  { ...data, client: { maxGcHoldMillis: 600_000 } },
  function* ({ cluster, open }) {
    const snapshot = yield* open()
    yield* Effect.sleep("9 minutes")
    expect(yield* text(snapshot.get(a))).toBe("old")
    yield* Effect.sleep("4 minutes")
    expect(yield* cluster.collectGarbage()).toBeGreaterThan(snapshot.ts)
    expect((yield* Effect.flip(snapshot.get(a))).message).toMatch(/open for over 600 s/)
  },
)

clusterTest("a snapshot cannot be read after its scope", data, function* ({ open }) {
  const snapshot = yield* Effect.scoped(open())
  expect((yield* Effect.flip(snapshot.get(a))).message).toMatch(/scope has been closed/)
})

clusterTest(
  "an unanswered commit whose record GC has removed stays undetermined",
  { ...data, client: { maxGcHoldMillis: 5000 } },
  function* ({ cluster, txns }) {
    const forget = cluster
      .put([[a, "later"]])
      .pipe(
        Effect.andThen(Effect.sleep("1 second")),
        Effect.andThen(cluster.collectGarbage({ lifeTime: 0, ignoreHolds: true })),
      )
    yield* cluster.inject({ method: "KvCommit", fault: Fault.loseReply })
    yield* cluster.inject({ method: "KvCommit", fault: Fault.before(forget) })
    expect((yield* Effect.flip(txns.run((txn) => txn.put(a, bytes("ours")))))._tag).toBe("CommitUndetermined")
  },
)
