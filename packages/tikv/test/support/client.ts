import { it } from "@effect/vitest"
import { Clock, Context, Effect, Fiber, Layer, TestClock } from "effect"
import { EmbeddedCluster } from "#embedded/cluster"

import { layer } from "#tikv/layer"
import { Snapshots } from "#tikv/read/snapshot"
import { grpcTransport } from "#tikv/transport/grpc"
import { Transport } from "#tikv/transport/transport"
import { Transactions } from "#tikv/txn/transactions"

const build = (options, transport) =>
  Effect.map(Layer.build(Layer.provideMerge(layer(options), transport)), (services) => ({
    services,
    open: Context.get(services, Snapshots).open,
    txns: Context.get(services, Transactions),
  }))

/** A client of an embedded cluster, in memory. */
export const clientOf = (cluster, options = {}) =>
  build({ pd: EmbeddedCluster.pd, ...options }, Layer.succeed(Transport, cluster.transport))

export const grpcClient = (options) => build(options, grpcTransport(options))

/** A test on a cluster and a client of its own, under TestClock. Whenever everything sleeps, time jumps ahead. */
export const clusterTest = (name, { client = {}, ...shape }, body) =>
  it.effect(name, () =>
    Effect.gen(function* () {
      // Far enough from the epoch that there is a past to collect.
      yield* TestClock.setTime(3600_000)
      const test = yield* Effect.gen(function* () {
        const cluster = yield* EmbeddedCluster.make({ dump: [], recordCalls: true, ...shape })
        const calls = (method) => Effect.map(cluster.calls, (all) => all.filter((call) => call.method === method))
        yield* body({ cluster, calls, ...(yield* clientOf(cluster, client)) })
      }).pipe(Effect.scoped, Effect.fork)
      yield* TestClock.adjust("1 day")
      yield* Fiber.join(test)
    }),
  )

/** The effect's result and the milliseconds of Clock time that it took. */
export const timed = (effect) =>
  Effect.gen(function* () {
    const started = yield* Clock.currentTimeMillis
    const result = yield* effect
    return [result, (yield* Clock.currentTimeMillis) - started]
  })

export const bytes = (text) => Buffer.from(text)

export const text = (effect) => Effect.map(effect, (value) => value?.toString())
