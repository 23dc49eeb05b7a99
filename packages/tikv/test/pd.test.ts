import { expect, it } from "@effect/vitest"
import { Context, Effect, ExecutionStrategy, Exit, Fiber, Layer, Scope } from "effect"
import { EmbeddedCluster } from "#embedded/cluster"
import { Fault } from "#embedded/faults/fault"
import { serveGrpc } from "#embedded/grpc-server"
import { Pd, timestampShortcuts } from "#tikv/pd/pd"
import { Tso } from "#tikv/pd/tso"
import { clientOf, clusterTest, grpcClient, timed } from "./support/client.js"
import { count } from "./support/table.js"

clusterTest("concurrent callers share a request and get distinct timestamps", {}, function* ({ services, calls }) {
  const { next } = Context.get(services, Tso)
  const before = yield* next
  const given = yield* Effect.forEach(count(500), () => next, { concurrency: "unbounded" })
  expect(new Set(given).size).toBe(500)
  const after = yield* next
  expect(given.every((ts) => ts > before && ts < after)).toBe(true)
  expect((yield* calls("Tso")).length).toBeLessThan(10)
})

clusterTest("a caller never gets a timestamp from before it asked", {}, function* ({ cluster, services }) {
  const { next } = Context.get(services, Tso)
  yield* cluster.inject({ method: "Tso", fault: Fault.lateReply("1 second") })
  yield* Effect.fork(next)
  yield* Effect.sleep(500)
  const meanwhile = yield* cluster.timestamp
  expect(yield* next).toBeGreaterThan(meanwhile)
})

clusterTest(
  "the client follows PD's leader to a member that it was not given",
  { client: { pd: ["pd-1"] } },
  function* ({ cluster, open, calls }) {
    const first = yield* open()
    yield* cluster.stopPdLeader
    const [second, millis] = yield* timed(open())
    expect(second.ts).toBeGreaterThan(first.ts)
    expect(millis).toBeLessThan(1000)
    expect((yield* calls("Tso")).at(-1).address).not.toBe("pd-1:2379")
  },
)

clusterTest("a call waits for PD to come back, but not for ever", {}, function* ({ cluster, open }) {
  yield* open()
  yield* cluster.stopPd
  yield* Effect.fork(Effect.delay(cluster.startPd, "20 seconds"))
  expect((yield* timed(open()))[1]).toBeGreaterThanOrEqual(20_000)
  yield* cluster.stopPd
  const [error, millis] = yield* timed(Effect.flip(open()))
  expect([error._tag, millis]).toEqual(["PdUnavailable", 30_000])
})

clusterTest("a PD that never answers is reported within ten seconds", {}, function* ({ cluster, open }) {
  yield* cluster.inject({ times: Infinity, fault: Fault.loseRequest })
  const [error, millis] = yield* timed(Effect.flip(open()))
  expect(error.message).toMatch(/^Cannot reach PD at pd-1:2379, pd-2:2379, pd-3:2379: /)
  expect(millis).toBeLessThanOrEqual(10_000)
})

clusterTest("advertised addresses are mapped, and one that cannot be reached is named", {}, function* ({ cluster }) {
  const { open } = yield* clientOf(cluster, { pd: ["pd-2"], hostMapping: { "pd-1": "elsewhere" } })
  expect((yield* Effect.flip(open())).message).toMatch(/its leader at elsewhere:2379.*host mapping/)
})

/** Only on the network does a caller who is alone take the short cut. */
const networkTest = (name, body) =>
  it.scopedLive(`over gRPC, ${name}`, () =>
    Effect.gen(function* () {
      const cluster = yield* EmbeddedCluster.make({ dump: [], recordCalls: true })
      const served = yield* serveGrpc(cluster)
      const scope = yield* Scope.fork(yield* Effect.scope, ExecutionStrategy.sequential)
      const { services } = yield* Scope.extend(grpcClient(served), scope)
      const tso = Context.get(services, Tso)
      yield* tso.next
      yield* body({ cluster, services, tso, close: Scope.close(scope, Exit.void) })
    }),
  )

networkTest("callers alone and in batches get distinct timestamps from after they asked", function* ({ cluster, tso }) {
  const ask = Effect.gen(function* () {
    const before = yield* cluster.timestamp
    const ts = yield* tso.next
    expect([ts > before, ts <= tso.latest()]).toEqual([true, true])
    return ts
  })
  const given = []
  for (const concurrency of [1, 2, 50]) given.push(...(yield* Effect.forEach(count(200), () => ask, { concurrency })))
  expect(new Set(given).size).toBe(600)
  expect((yield* cluster.calls).filter(({ method }) => method === "Tso").length).toBeLessThan(500)
})

networkTest("a caller who is alone follows PD's leader", function* ({ cluster, tso }) {
  const first = yield* tso.next
  yield* cluster.stopPdLeader
  const second = yield* tso.next
  expect([second > first, (yield* tso.next) > second]).toEqual([true, true])
})

networkTest("a caller who is alone hears that the client has closed", function* ({ cluster, tso, close }) {
  yield* cluster.inject({ method: "Tso", fault: Fault.loseRequest })
  const asking = yield* Effect.fork(Effect.flip(tso.next))
  yield* Effect.yieldNow()
  yield* close
  for (const error of [yield* Fiber.join(asking), yield* Effect.flip(tso.next)]) expect(error.message).toMatch(/closed/)
})

networkTest("a wrapper of PD's timestamps sees every request", function* ({ services }) {
  const pd = Context.get(services, Pd)
  const counts = []
  const wrapped = { ...pd, timestamps: (asked) => Effect.tap(pd.timestamps(asked), () => counts.push(asked)) }
  const { next } = Context.get(
    yield* Layer.build(Layer.provide(Layer.fresh(Tso.layer), Layer.succeed(Pd, wrapped))),
    Tso,
  )
  yield* Effect.zip(next, next)
  expect(counts).toEqual([1, 1])
})

it.scoped("a timestamp from before the latest is refused, also on the short cut", () =>
  Effect.gen(function* () {
    const pd = { timestamps: () => Effect.succeed(90n) }
    const answers = [100n, 100n, undefined, 101n]
    timestampShortcuts.set(pd.timestamps, (_now, respond) => respond(answers.shift()))
    const { next } = Context.get(yield* Layer.build(Layer.provide(Tso.layer, Layer.succeed(Pd, pd))), Tso)
    const outcomes = yield* Effect.replicateEffect(Effect.merge(Effect.mapError(next, ({ message }) => message)), 4)
    const wentBack = (to) => expect.stringContaining(`went back from 100 to ${to}`)
    expect(outcomes).toEqual([100n, wentBack(100), wentBack(90), 101n])
  }),
)
