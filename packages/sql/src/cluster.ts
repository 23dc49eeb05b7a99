import { type Context, Effect, Layer, type Scope } from "effect"
import type { TlsError } from "#tikv/errors"
import { type TikvServices, layer as tikvLayer } from "#tikv/layer"
import { Transport } from "#tikv/transport/transport"
import { Catalog } from "./catalog/catalog.js"
import { Privileges } from "./privileges/privileges.js"
import { InvalidSetting } from "./settings/invalid-setting.js"
import { type ConfigOptions, Settings } from "./settings/settings.js"
import { tikvOptionsOf } from "./settings/tikv-options.js"
import type { Options, SettingValues } from "./settings/values.js"
import { Tidb } from "./tidb/tidb.js"

/** Everything that reads, writes and SQL need. `Cluster.layer` provides it. */
export type ClusterServices = Settings | Transport | TikvServices | Catalog | Tidb | Privileges

/** Why a cluster's layer could not be built. It connects on first use, so an unreachable PD is not among these. */
export type ConnectError = InvalidSetting | TlsError

const services: Layer.Layer<ClusterServices, InvalidSetting, Settings | Transport> = Layer.unwrapEffect(
  Effect.map(Effect.all([Settings, Transport]), ([settings, transport]) =>
    // Fresh, or two clusters in one program would share the first one's catalog.
    Layer.mergeAll(Catalog.layer, Tidb.layer, Privileges.layer).pipe(
      Layer.provideMerge(tikvLayer(tikvOptionsOf(settings))),
      Layer.provideMerge(Layer.merge(Layer.succeed(Settings, settings), Layer.succeed(Transport, transport))),
      Layer.fresh,
    ),
  ),
)

const transportFor = (settings: SettingValues): Effect.Effect<Layer.Layer<Transport, TlsError>, InvalidSetting> => {
  if (settings.pd.length === 0) {
    const message = "No cluster is named: set pd (spark.tispark.pd.addresses, TISTREAM_PD) to PD's host:port"
    return Effect.fail(new InvalidSetting({ key: "pd", message }))
  }
  // gRPC is slow to load, and tests on the embedded cluster never need it.
  const loaded = Effect.promise(() => import("#tikv/transport/grpc"))
  return Effect.map(loaded, ({ grpcTransport }) => grpcTransport(tikvOptionsOf(settings)))
}

const overGrpc = (settings: Layer.Layer<Settings, InvalidSetting>): Layer.Layer<ClusterServices, ConnectError> =>
  services.pipe(
    Layer.provide(Layer.unwrapEffect(Effect.flatMap(Settings, transportFor))),
    Layer.provide(settings),
    Layer.fresh,
  )

export interface ClusterModule {
  /** A cluster with settings from code alone. */
  readonly layer: (options: Options) => Layer.Layer<ClusterServices, ConnectError>
  /** The same, with what `options` leave open taken from `TISTREAM_*` in Effect Config, then from the properties file. */
  readonly layerConfig: (options?: ConfigOptions) => Layer.Layer<ClusterServices, ConnectError>
  /** The services on a transport of your own. */
  readonly services: Layer.Layer<ClusterServices, InvalidSetting, Settings | Transport>
  /** Opens a further cluster for the length of a scope. */
  readonly connect: (
    settings: SettingValues,
  ) => Effect.Effect<Context.Context<ClusterServices>, ConnectError, Scope.Scope>
}

/** Layers that connect to a TiDB cluster. */
export const Cluster: ClusterModule = {
  layer: (options) => overGrpc(Settings.layer(options)),
  layerConfig: (options) => overGrpc(Settings.layerConfig(options)),
  services,
  connect: (settings) => Layer.build(overGrpc(Layer.succeed(Settings, settings))),
}
