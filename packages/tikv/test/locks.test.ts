import { expect } from "@effect/vitest"
import { Effect, Fiber, Stream, Tracer } from "effect"
import { clusterTest, timed } from "./support/client.js"
import { collect, rowKey, rows, rowValue, scanRows, wholeTable } from "./support/table.js"

const table = { dump: rows(3) }
const OLD = [0, 10, 20]
const NEW = [1, 10, 21]
const cell = (row) => Number(row.readBigInt64LE(9))

const readers = {
  coprocessor: (snapshot) =>
    Effect.map(scanRows(snapshot, { ordered: true }), (found) => found.map(([, value]) => value)),
  get: (snapshot) =>
    Effect.map(
      Effect.forEach([2, 1, 0], (n) => snapshot.get(rowKey(n))),
      (found) => found.reverse().map(cell),
    ),
  batchGet: (snapshot) => Effect.map(snapshot.batchGet([0, 1, 2].map((n) => rowKey(n))), (found) => found.map(cell)),
  scan: (snapshot) =>
    Effect.map(collect(snapshot.scan(wholeTable()[0])), (found) => found.map(({ value }) => cell(value))),
}

/** Another client's write of rows 0 and 2, which lie in different regions. Row 0 is the primary. */
const otherWrite = (cluster, mode, ttl = "3 seconds") =>
  Effect.zipRight(
    cluster.split(rowKey(1)),
    cluster.otherClient({
      mode,
      ttl,
      writes: [
        [rowKey(0), rowValue(1)],
        [rowKey(2), rowValue(21)],
      ],
    }),
  )

for (const [name, read] of Object.entries(readers)) {
  clusterTest(
    `${name} passes a live lock without waiting, and its owner commits later`,
    table,
    function* ({ cluster, open }) {
      const other = yield* otherWrite(cluster, "optimistic")
      yield* other.prewrite
      const snapshot = yield* open()
      expect(yield* timed(read(snapshot))).toEqual([OLD, 0])
      expect(yield* other.commit).toBeGreaterThan(snapshot.ts)
      expect(yield* read(snapshot)).toEqual(OLD)
      expect(yield* read(yield* open())).toEqual(NEW)
    },
  )

  clusterTest(`${name} rolls back an expired lock`, table, function* ({ cluster, open }) {
    const other = yield* otherWrite(cluster, "optimistic")
    yield* other.prewrite
    yield* Effect.sleep("4 seconds")
    expect(yield* read(yield* open())).toEqual(OLD)
    expect((yield* Effect.flip(other.commit))._tag).toBe("OtherClientFailed")
  })

  clusterTest(`${name} finishes a transaction whose primary has committed`, table, function* ({ cluster, open }) {
    const other = yield* otherWrite(cluster, "pessimistic")
    yield* other.prewrite
    const early = yield* open()
    yield* other.commitPrimary
    expect(yield* read(yield* open())).toEqual(NEW)
    expect(yield* read(early)).toEqual(OLD)
    expect(yield* cluster.locks).toEqual([])
  })

  clusterTest(
    `${name} commits a dead async-commit transaction that locked all its keys`,
    table,
    function* ({ cluster, open }) {
      yield* (yield* otherWrite(cluster, "async")).prewrite
      yield* cluster.timestamp
      const [found, millis] = yield* timed(read(yield* open()))
      expect(found).toEqual(NEW)
      expect(millis).toBeGreaterThan(3000)
      expect(yield* cluster.locks).toEqual([])
    },
  )

  clusterTest(
    `${name} rolls back a dead async-commit transaction that lacks a key`,
    table,
    function* ({ cluster, open }) {
      const other = yield* otherWrite(cluster, "async")
      yield* other.prewritePrimary
      yield* cluster.timestamp
      expect(yield* read(yield* open())).toEqual(OLD)
      expect(yield* cluster.locks).toEqual([])
      expect((yield* Effect.flip(other.prewriteSecondaries))._tag).toBe("OtherClientFailed")
    },
  )
}

clusterTest(
  "a reader does not kill an async-commit transaction that is still prewriting",
  table,
  function* ({ cluster, open, calls }) {
    const other = yield* otherWrite(cluster, "async")
    yield* other.prewritePrimary
    yield* cluster.timestamp
    const snapshot = yield* open()
    const reading = yield* Effect.fork(readers.coprocessor(snapshot))
    yield* Effect.sleep("2 seconds")
    const commitTs = yield* other.commit
    expect(yield* Fiber.join(reading)).toEqual(commitTs <= snapshot.ts ? NEW : OLD)
    expect(yield* calls("KvCheckSecondaryLocks")).toEqual([])
  },
)

clusterTest(
  "a lock whose primary is not written yet is waited for until it expires",
  table,
  function* ({ cluster, open }) {
    const other = yield* otherWrite(cluster, "optimistic")
    yield* other.prewriteSecondaries
    const [found, millis] = yield* timed(readers.coprocessor(yield* open()))
    expect(found).toEqual(OLD)
    expect(millis).toBeGreaterThan(3000)
    expect(millis).toBeLessThan(3100)
    expect((yield* Effect.flip(other.prewritePrimary))._tag).toBe("OtherClientFailed")
  },
)

clusterTest("a lock that outlasts the budget ends in LockTimeout", table, function* ({ cluster, open }) {
  const other = yield* otherWrite(cluster, "async", "1 hour")
  yield* other.prewrite
  yield* cluster.timestamp
  const snapshot = yield* open()
  const [error, millis] = yield* timed(Effect.flip(readers.get(snapshot)))
  expect(error).toMatchObject({ _tag: "LockTimeout", lockTs: other.startTs })
  expect(millis).toBe(40_000)
  expect(yield* timed(readers.coprocessor(snapshot.with({ isolation: "RC" })))).toEqual([OLD, 0])
})

clusterTest(
  "a writer waits out a dead client's pessimistic locks, which readers ignore",
  table,
  function* ({ cluster, open, txns }) {
    yield* (yield* otherWrite(cluster, "pessimistic")).lock
    const snapshot = yield* open()
    expect(yield* timed(readers.coprocessor(snapshot))).toEqual([OLD, 0])
    const mutations = Stream.succeed([{ op: "put", key: rowKey(2), value: rowValue(7) }])
    const [, millis] = yield* timed(txns.commit(snapshot, { mutations }))
    expect(millis).toBeGreaterThan(3000)
    expect(yield* readers.get(yield* open())).toEqual([0, 10, 7])
    expect(yield* cluster.locks).toEqual([])
  },
)

clusterTest("a scan's span holds those of its locks, and ends with it", table, function* ({ cluster, open }) {
  yield* (yield* otherWrite(cluster, "optimistic")).prewrite
  const tracer = yield* Effect.tracer
  const spans = []
  const noting = Tracer.make({
    context: (run) => run(),
    span: (...options) => spans[spans.push(tracer.span(...options)) - 1],
  })
  yield* readers.coprocessor(yield* open()).pipe(Effect.withSpan("outer"), Effect.withTracer(noting))
  const described = spans.map(({ name, parent, status }) => `${parent.value?.name} > ${name}: ${status.exit?._tag}`)
  expect([...new Set(described)]).toEqual([
    "undefined > outer: Success",
    "outer > tistream.scan: Success",
    "tistream.scan > tistream.resolveLocks: Success",
  ])
})
