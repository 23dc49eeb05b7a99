import { Context, Effect, Equal, Layer, type Scope } from "effect"
import { Unsupported } from "#core/errors"
import { invalid } from "../bind/context.js"
import { Cluster } from "../cluster.js"
import { defaultSettings, Settings } from "../settings/settings.js"
import { fromKeys, type Overrides } from "../settings/sources.js"
import { settingTable } from "../settings/table.js"
import type { SettingName, SettingValues } from "../settings/values.js"
import type { CreateLink } from "../syntax/statement.js"
import { Tidb } from "../tidb/tidb.js"
import type { SqlError } from "./errors.js"
import { isPerStatement } from "./set.js"
import type { Link, Services, SessionState } from "./state.js"

const NAMES_A_FILE = /^(tls(Ca|Certificate|Key)|(tidb)?([tT]rust|[kK]ey)Store|tempDirectory)$/
const isTidbLogin = (name: SettingName): boolean => settingTable[name].group === "TiDB"
const sameValue = (a: unknown, b: unknown): boolean =>
  Equal.equals(a, b) || (Array.isArray(a) && String(a) === String(b))

/** Options that would loosen what the program has decided for its session. */
function refusalOf(changed: ReadonlyArray<SettingName>, settings: SettingValues): string | undefined {
  for (const name of changed) {
    const { key, group } = settingTable[name]
    if (name === "fileAccess" || name === "timeZone" || group === "Privileges") return `${key} in OPTIONS`
    if (settings.checkPrivileges) return `${key} in OPTIONS while privileges are checked`
    if (!settings.fileAccess && NAMES_A_FILE.test(name)) return `${key} in OPTIONS while file access is off`
  }
  return undefined
}

/** What says where the first cluster is, or lets us into its TiDB, must not reach the second. */
function secondClusterSettings(settings: SettingValues, overrides: Overrides): SettingValues {
  const { hostMapping, databasePrefix, newCollations, tidbHost, tidbPort, tidbUser, tidbPassword } = defaultSettings
  return {
    ...settings,
    hostMapping,
    databasePrefix,
    newCollations,
    tidbHost,
    tidbPort,
    tidbUser,
    tidbPassword,
    ...overrides,
  }
}

const connect = (state: SessionState, overrides: Overrides): Effect.Effect<Services, SqlError, Scope.Scope> =>
  Effect.gen(function* () {
    const { settings, services } = state
    const sameCluster = overrides.pd === undefined || overrides.pd.some((address) => settings.pd.includes(address))
    const changed = (Object.keys(overrides) as Array<SettingName>).filter(
      (name) => !isPerStatement(name) && !(sameCluster && name === "pd") && !sameValue(overrides[name], settings[name]),
    )
    const refusal = refusalOf(changed, settings)
    if (refusal !== undefined) return yield* new Unsupported({ construct: refusal })
    if (!sameCluster) return yield* Cluster.connect(secondClusterSettings(settings, overrides))
    const fixed = changed.find((name) => !isTidbLogin(name))
    if (fixed !== undefined) {
      const construct = `${settingTable[fixed].key} in the OPTIONS of a table in the session's own cluster`
      return yield* new Unsupported({ construct, advice: "Give it when you connect" })
    }
    if (changed.length === 0) return services
    const login = { ...settings, tidbPassword: undefined, ...overrides }
    const tidb = yield* Layer.build(Layer.fresh(Layer.provide(Tidb.layer, Layer.succeed(Settings, login))))
    return Context.merge(services, tidb)
  })

/** A second cluster stays connected until the scope closes. */
export const openLink = (
  state: SessionState,
  { name, options }: CreateLink,
): Effect.Effect<Link, SqlError, Scope.Scope> =>
  Effect.gen(function* () {
    const { database = state.database, table, ...overrides } = yield* fromKeys(options)
    if (database === undefined || table === undefined) return yield* invalid("OPTIONS must name a database and a table")
    return { kind: "link", name, database, table, overrides, services: yield* connect(state, overrides) }
  })
