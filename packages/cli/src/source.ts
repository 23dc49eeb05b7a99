import { Config, type Context, Effect, Layer, Option, type Scope } from "effect"
import { Cluster, type ClusterServices } from "#sql/cluster"
import { defaultSettings, loadSettings } from "#sql/settings/settings"
import type { SettingValues } from "#sql/settings/values"
import type { Failure } from "./failure.js"
import type { Flags } from "./usage/commands.js"
import { UsageError } from "./usage/usage-error.js"

const NO_SOURCE = `Name a source:
  --pd HOST:PORT      a running cluster (or set TISTREAM_PD)
  --embedded sample   the shipped sample; also "empty", or the path of a dump`

const variable = (name: string): Effect.Effect<string | undefined> =>
  Effect.map(Effect.option(Config.nonEmptyString(name)), Option.getOrUndefined)

/** The settings that the flags give, by their keys. Messages never repeat a value, which may hold a password. */
const keysOf = (flags: Flags): Effect.Effect<Record<string, string>, UsageError> =>
  Effect.gen(function* () {
    const pairs = (flags.conf ?? []).map((pair) => /^([^=]+)=(.*)$/s.exec(pair))
    if (pairs.includes(null)) return yield* Effect.fail(new UsageError("--conf takes KEY=VALUE"))
    const tidb = /^(?:([^:@]+)@)?(\[[^\]]+\]|[^:@/]+)(?::(\d+))?$/.exec(flags.tidb ?? "")
    if (flags.tidb !== undefined && tidb === null) {
      return yield* Effect.fail(
        new UsageError("--tidb takes [USER@]HOST[:PORT]; put a password in TISTREAM_TIDB_PASSWORD"),
      )
    }
    const named = {
      pd: flags.pd,
      database: flags.database,
      time_zone: flags["time-zone"],
      "tidb.user": tidb?.[1],
      "tidb.addr": tidb?.[2],
      "tidb.port": tidb?.[3],
    }
    const given = Object.entries(named).filter(([, value]) => value !== undefined)
    return Object.fromEntries([...pairs.map((pair) => [pair![1]!.trim(), pair![2]!]), ...given])
  })

export interface Source {
  readonly settings: SettingValues
  /** The dump to open, when the cluster is embedded. */
  readonly dump: string | undefined
  readonly save: string | undefined
}

/** Flags beat the `TISTREAM_*` variables, which beat the properties file. */
export const chooseSource = (flags: Flags): Effect.Effect<Source, Failure> =>
  Effect.gen(function* () {
    const propertiesFile = flags["properties-file"] ?? (yield* variable("TISTREAM_PROPERTIES_FILE"))
    const settings = yield* loadSettings(
      { conf: yield* keysOf(flags), propertiesFile },
      { ...defaultSettings, fileAccess: true },
    )
    const dump = flags.embedded ?? (flags.pd === undefined ? yield* variable("TISTREAM_EMBEDDED") : undefined)
    const refuse = (message: string) => Effect.fail(new UsageError(message))
    if (flags.pd !== undefined && dump !== undefined) return yield* refuse("Give --pd or --embedded, not both")
    if (dump === undefined && settings.pd.length === 0) return yield* refuse(NO_SOURCE)
    if (dump === undefined && flags.save !== undefined) return yield* refuse("--save works only with --embedded")
    if (dump !== undefined && flags.tidb !== undefined) return yield* refuse("--tidb works only with --pd")
    return { settings, dump, save: flags.save }
  })

/** Runs `body` on the source's cluster. */
export const withCluster = <A, R>(
  { settings, dump, save }: Source,
  body: Effect.Effect<A, Failure, R>,
): Effect.Effect<A, Failure, Exclude<R, ClusterServices> | Scope.Scope> =>
  Effect.gen(function* () {
    const on = (services: Context.Context<ClusterServices>) => Effect.provide(body, services)
    if (dump === undefined) return yield* Effect.flatMap(Cluster.connect(settings), on)
    const { clientLayer, withEmbedded } = yield* Effect.promise(() => import("./embedded.js"))
    return yield* withEmbedded({ dump }, save, Effect.flatMap(Layer.build(clientLayer(settings)), on))
  }) as Effect.Effect<A, Failure, Exclude<R, ClusterServices> | Scope.Scope>
