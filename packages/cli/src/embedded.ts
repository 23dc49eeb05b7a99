import { access, constants } from "node:fs/promises"
import { dirname } from "node:path"
import { Effect, Layer, type Scope } from "effect"
import { EmbeddedCluster, type EmbeddedOptions } from "#embedded/cluster"
import { Cluster, type ClusterServices } from "#sql/cluster"
import { storedDdl } from "#sql/ddl/stored-ddl"
import { Settings } from "#sql/settings/settings"
import type { SettingValues } from "#sql/settings/values"
import type { Transport } from "#tikv/transport/transport"
import type { Failure } from "./failure.js"
import { UsageError } from "./usage/usage-error.js"

/** The client on an embedded cluster. A TiDB named in the environment belongs to another cluster, so it is left out. */
export const clientLayer = (settings: SettingValues): Layer.Layer<ClusterServices, Failure, Transport> =>
  storedDdl.pipe(
    Layer.provideMerge(Cluster.services),
    Layer.provide(
      Layer.succeed(Settings, {
        ...settings,
        pd: EmbeddedCluster.pd,
        hostMapping: {},
        tls: false,
        keyStores: false,
        tidbHost: undefined,
      }),
    ),
  )

/** Runs `body` on an embedded cluster, and saves what was committed however it ends. */
export const withEmbedded = <A, R>(
  options: EmbeddedOptions,
  save: string | undefined,
  body: Effect.Effect<A, Failure, R>,
): Effect.Effect<A, Failure, Exclude<Exclude<R, Scope.Scope>, EmbeddedCluster | Transport>> =>
  Effect.gen(function* () {
    if (save === undefined) return yield* Effect.scoped(body)
    // Found out now, before there is work to lose.
    yield* Effect.tryPromise({
      try: () => access(dirname(save), constants.W_OK),
      catch: () => new UsageError(`Cannot save to ${save}: its folder is missing or cannot be written to`),
    })
    const cluster = yield* EmbeddedCluster
    return yield* Effect.uninterruptibleMask((restore) =>
      Effect.flatMap(Effect.exit(restore(Effect.scoped(body))), (exit) => Effect.zipRight(cluster.save(save), exit)),
    )
  }).pipe(Effect.provide(EmbeddedCluster.layer(options)))
