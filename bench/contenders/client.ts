import { Effect, Layer } from "effect"
import { Cluster, type ClusterServices, Settings } from "tistream"
import { type Call, grpcTransport, Transport, type TransportError } from "tistream/tikv"
import { type Measurement, startStopwatch, type Timing } from "../stopwatch.js"
import type { Target } from "../target.js"

export type Contender = (target: Target) => Promise<Measurement>

export type Send = (call: Call) => Effect.Effect<Uint8Array, TransportError>

/**
 * Runs on the target's cluster with default settings. `intercept` stands between the client and the network, and
 * `scanConcurrency` caps the scan requests that it sees at once.
 */
export function onCluster<A, E>(
  { pd, database }: Target,
  program: Effect.Effect<A, E, ClusterServices>,
  intercept?: (send: Send) => Send,
  scanConcurrency?: number,
): Promise<A> {
  if (intercept === undefined) return Effect.runPromise(Effect.provide(program, Cluster.layer({ pd, database })))
  const transport = Layer.effect(
    Transport,
    Effect.map(Transport, (real) => ({ ...real, call: intercept(real.call) })),
  ).pipe(Layer.provide(grpcTransport({})))
  const services = Cluster.services.pipe(Layer.provide([transport, Settings.layer({ pd, database, scanConcurrency })]))
  return Effect.runPromise(Effect.provide(program, services))
}

export const timed = <A, E, R>(work: Effect.Effect<A, E, R>): Effect.Effect<Timing, E, R> =>
  Effect.suspend(() => {
    const stop = startStopwatch()
    return Effect.map(work, stop)
  })
