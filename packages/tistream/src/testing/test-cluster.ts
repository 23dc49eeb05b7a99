import { Effect, Layer } from "effect"
import { EmbeddedCluster, type EmbeddedOptions } from "#embedded/cluster"
import type { DumpError } from "#embedded/errors"
import { Cluster, type ClusterServices } from "#sql/cluster"
import type { Ddl } from "#sql/ddl/ddl"
import { storedDdl } from "#sql/ddl/stored-ddl"
import type { SqlError } from "#sql/session/errors"
import * as Sql from "#sql/session/sql"
import type { InvalidSetting } from "#sql/settings/invalid-setting"
import { Settings } from "#sql/settings/settings"
import type { Options } from "#sql/settings/values"
import { Transport } from "#tikv/transport/transport"

/** The cluster's layout and the client's settings, side by side. */
export type TestClusterOptions = EmbeddedOptions &
  Options & {
    /** SQL statements that run first: the tables and rows that the test starts from. */
    readonly setup?: string | undefined
  }

/** Everything that `TestCluster.layer` provides. */
export type TestClusterServices = ClusterServices | Ddl | EmbeddedCluster

const client = (options: Options = {}): Layer.Layer<ClusterServices | Ddl, InvalidSetting, EmbeddedCluster> =>
  storedDdl.pipe(
    Layer.provideMerge(Cluster.services),
    Layer.provide(Settings.layer({ ...options, pd: EmbeddedCluster.pd })),
    Layer.provide(
      Layer.effect(
        Transport,
        Effect.map(EmbeddedCluster, ({ transport }) => transport),
      ),
    ),
    Layer.fresh,
  )

function layer(
  options: TestClusterOptions = {},
): Layer.Layer<TestClusterServices, DumpError | InvalidSetting | SqlError> {
  const { dump, stores, replicas, learners, tiflash, pdMembers, regionKeys, recordCalls, setup, ...settings } = options
  const cluster = EmbeddedCluster.layer({
    dump,
    stores,
    replicas,
    learners,
    tiflash,
    pdMembers,
    regionKeys,
    recordCalls,
  })
  const services = Layer.provideMerge(client(settings), cluster)
  return setup === undefined ? services : Layer.provideMerge(Layer.scopedDiscard(Sql.script(setup)), services)
}

/** Stands in for `Cluster` in tests. Nothing leaves the process, and all time comes from Effect's Clock. */
export const TestCluster = {
  /** The whole client on a new embedded cluster. `EmbeddedCluster` is the handle for its faults. */
  layer,
  /** A further client of the same cluster, with its own caches and settings, as another process would be. */
  client,
} as const
