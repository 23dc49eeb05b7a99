import { expect, it } from "@effect/vitest"
import { Effect, Fiber, TestClock } from "effect"
import { Fault } from "#embedded/faults/fault"
import { regionErrorKinds } from "#embedded/faults/region-errors"
import { PD } from "#tikv/generated/pdpb"
import { GrpcStatus } from "#tikv/transport/transport"
import { smallCluster } from "./support/wire.js"

/** What a prewrite's caller learns, and how many locks there are then and a minute later. */
const prewriteUnder = (fault: Fault) =>
  Effect.gen(function* () {
    const { cluster, wire } = yield* smallCluster()
    const lockCount = Effect.map(cluster.locks, (locks) => locks.length)
    yield* cluster.inject({ fault })
    const call = yield* wire
      .prewrite(["a"], yield* cluster.timestamp)
      .pipe(
        Effect.match({ onFailure: ({ code }) => code, onSuccess: (reply) => (reply.regionError ? "refused" : "ok") }),
        Effect.zip(lockCount),
        Effect.fork,
      )
    yield* TestClock.adjust("1 minute")
    return [...(yield* Fiber.join(call)), yield* lockCount]
  })

const { DeadlineExceeded, Unavailable } = GrpcStatus

it.scoped.each([
  ["a lost request", Fault.loseRequest, [DeadlineExceeded, 0, 0]],
  ["a lost reply", Fault.loseReply, [DeadlineExceeded, 1, 1]],
  ["a refused connection", Fault.refuseConnection, [Unavailable, 0, 0]],
  ["a broken connection", Fault.breakConnection, [Unavailable, 1, 1]],
  ["a slow request", Fault.lateRequest("1 second"), ["ok", 1, 1]],
  ["a request that arrives after its deadline", Fault.lateRequest("20 seconds"), [DeadlineExceeded, 0, 1]],
  ["a reply that arrives after its deadline", Fault.lateReply("20 seconds"), [DeadlineExceeded, 1, 1]],
  ["a region error", Fault.regionError("StaleCommand"), ["refused", 0, 0]],
  ["a region error on an applied write", Fault.regionError("StaleCommand", { applied: true }), ["refused", 1, 1]],
] as const)("%s", ([, fault, expected]) => Effect.map(prewriteUnder(fault), (seen) => expect(seen).toEqual(expected)))

it.scoped("every region error sets its own field and no other", () =>
  Effect.gen(function* () {
    const { cluster, wire } = yield* smallCluster()
    for (const kind of regionErrorKinds) {
      yield* cluster.inject({ fault: Fault.regionError(kind) })
      const { message, ...fields } = (yield* wire.get("a", 1n)).regionError!
      const set = Object.entries(fields).flatMap(([name, value]) => (value ? [name.toLowerCase()] : []))
      expect(set).toEqual(kind === "MessageOnly" ? [] : [kind.toLowerCase()])
      expect(message).not.toBe("")
    }
  }),
)

it.scoped("a script strikes only the calls that it names, and counts them", () =>
  Effect.gen(function* () {
    const { cluster, wire } = yield* smallCluster({ recordCalls: true })
    yield* cluster.inject({ method: "KvGet", skip: 1, times: 2, fault: Fault.regionError("ServerIsBusy") })
    yield* wire.pd(PD.GetAllStores)
    const replies = yield* Effect.replicateEffect(wire.get("a", 1n), 4)
    expect(replies.map(({ regionError }) => regionError !== undefined)).toEqual([false, true, true, false])
    expect(yield* cluster.fired).toEqual({ ServerIsBusy: 2 })
    expect((yield* cluster.calls).map(({ method }) => method)).toEqual(["GetAllStores", ...Array(4).fill("KvGet")])
  }),
)

it.scoped("chaos is repeatable by its seed, keeps the data, and heals when it ends", () =>
  Effect.gen(function* () {
    const run = (seed: number) =>
      Effect.gen(function* () {
        const { cluster, wire } = yield* smallCluster()
        const before = yield* cluster.scan()
        const kinds = ["split", "merge", "moveLeader", "asyncClientDies", "NotLeader", "stopPdLeader"] as const
        yield* Effect.scoped(
          Effect.zipRight(cluster.chaos({ seed, kinds, rate: 0.5 }), Effect.replicateEffect(wire.get("a", 1n), 100)),
        )
        expect(yield* cluster.scan()).toEqual(before)
        expect((yield* wire.pd(PD.GetAllStores)).stores).toHaveLength(3)
        return [yield* cluster.fired, yield* cluster.regions]
      })
    expect(yield* run(1)).toEqual(yield* run(1))
    expect(yield* run(1)).not.toEqual(yield* run(2))
  }),
)

it.scoped("a one-phase commit shows readers a lock that no one can find, and only briefly", () =>
  Effect.gen(function* () {
    const { cluster, wire } = yield* smallCluster()
    const txn = yield* cluster.otherClient({ mode: "onePhase", writes: [["a", "x"]] })
    yield* txn.lock
    const ts = (yield* cluster.timestamp) + 1n
    expect((yield* wire.get("a", ts)).error?.locked?.lockVersion).toBe(txn.startTs)
    yield* TestClock.adjust(100)
    expect(`${(yield* wire.get("a", ts)).value}`).toBe("old a")
    expect(yield* txn.commit).toBeGreaterThan(ts)
  }),
)
