import { expect } from "@effect/vitest"
import { Context, Effect } from "effect"
import { Fault } from "#embedded/faults/fault"
import { Tso } from "#tikv/pd/tso"
import { clientOf, clusterTest, timed } from "./support/client.js"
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
