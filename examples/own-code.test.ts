// How to test your own code that uses tistream: on a cluster in the process, with a clock that the test moves.
import { expect, it } from "@effect/vitest"
import { Effect, Fiber, Option, TestClock } from "effect"
import { agg, col, Query } from "tistream"
import { EmbeddedCluster, Fault, TestCluster } from "tistream/testing"
import { openOrders } from "./orders.js"

/** The code under test. */
const ordersByStatus = (customer: number) =>
  Effect.flatMap(openOrders, (orders) =>
    orders.pipe(
      Query.where(col("o_custkey").eq(customer)),
      Query.groupBy(["o_orderstatus"], { orders: agg.count() }),
      Query.orderBy("o_orderstatus"),
      Query.toArray,
    ),
  ).pipe(Effect.timeoutOption("20 seconds"))

const sample = Effect.provide(TestCluster.layer({ dump: "sample" }))

const customer37 = Option.some([
  { o_orderstatus: "F", orders: 15n },
  { o_orderstatus: "O", orders: 11n },
])

it.effect("counts a customer's orders", () =>
  Effect.gen(function* () {
    expect(yield* ordersByStatus(37)).toEqual(customer37)
  }).pipe(sample),
)

it.effect("waits out a busy store", () =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    yield* cluster.inject({ method: "Coprocessor", times: 3, fault: Fault.regionError("ServerIsBusy") })
    const counting = yield* Effect.fork(ordersByStatus(37))
    yield* TestClock.adjust("19 seconds")
    expect(yield* Fiber.join(counting)).toEqual(customer37)
  }).pipe(sample),
)

it.effect("gives up on a slow store", () =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    yield* cluster.inject({ method: "Coprocessor", fault: Fault.lateReply("30 seconds") })
    const counting = yield* Effect.fork(ordersByStatus(37))
    yield* TestClock.adjust("21 seconds")
    expect(yield* Fiber.join(counting)).toEqual(Option.none())
  }).pipe(sample),
)
