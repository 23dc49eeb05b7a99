import { type Context, Effect, RcMap, type Scope } from "effect"
import { Cluster, type ClusterServices, type ConnectError } from "#sql/cluster"
import { loadSettings, Settings } from "#sql/settings/settings"
import { settingNamed } from "#sql/settings/sources"
import type { SettingValues } from "#sql/settings/values"
import type { ClusterRequest } from "./requests.js"

export type Connect = (
  settings: SettingValues,
) => Effect.Effect<Context.Context<ClusterServices>, ConnectError, Scope.Scope>

/** The cluster of a request, kept open at least for the scope. */
export type Clusters = (
  request: ClusterRequest,
) => Effect.Effect<Context.Context<ClusterServices>, ConnectError, Scope.Scope>

const namesTable = (key: string): boolean => ["database", "table"].includes(settingNamed(key) ?? "")

/** Calls with the same settings share connections and caches, whichever table they are about. */
export const makeClusters = (connect: Connect = Cluster.connect): Effect.Effect<Clusters, never, Scope.Scope> =>
  Effect.map(
    RcMap.make({
      // In UTC every TIMESTAMP is one instant. The session's zone is applied where values meet Spark.
      lookup: (conf: string) => Effect.flatMap(loadSettings({ conf: JSON.parse(conf), timeZone: "UTC" }), connect),
      idleTimeToLive: "10 minutes",
    }),
    (open): Clusters =>
      ({ settings }) => {
        const conf = JSON.stringify(Object.fromEntries(Object.entries(settings).filter(([key]) => !namesTable(key))))
        return Effect.tapError(RcMap.get(open, conf), () => RcMap.invalidate(open, conf))
      },
  )

/** Equal for requests that can share a snapshot. */
export const identifySource: Effect.Effect<string, never, Settings> = Effect.map(Settings, ({ pd, staleRead }) =>
  JSON.stringify([[...pd].sort(), staleRead ?? null]),
)
