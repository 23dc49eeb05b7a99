import { Clock, Context, Duration, Effect, Layer, type Scope } from "effect"
import { InvalidSetting } from "../settings/invalid-setting.js"
import { Settings } from "../settings/settings.js"
import type { SettingValues } from "../settings/values.js"
import { quoteName } from "../syntax/quote.js"
import { connectTidb, type TidbConnection, type TidbLogin } from "../tidb/connection.js"
import type { TidbError } from "../tidb/errors.js"
import { AccessDenied } from "./errors.js"
import { type Detail, type Grant, type Privilege, parseGrant, seesDatabase, seesTable, verdictOf } from "./grants.js"

export type { Privilege }
export { AccessDenied }

export interface Access {
  readonly privilege: Privilege
  readonly database: string
  readonly table: string
  /** The columns that are read or written; none for COUNT(*) and DELETE. */
  readonly columns: ReadonlyArray<string>
  /** A view also depends on the grants of its definer, which only TiDB knows. */
  readonly view?: boolean
}

export interface Visibility {
  readonly database: (name: string) => boolean
  readonly table: (database: string, table: string, detail?: Detail) => boolean
}

export interface PrivilegesService {
  readonly enforced: boolean
  readonly require: (access: Access) => Effect.Effect<void, AccessDenied>
  /** What SHOW and DESCRIBE may reveal. */
  readonly visibility: Effect.Effect<Visibility, AccessDenied>
}

const everything: PrivilegesService = {
  enforced: false,
  require: () => Effect.void,
  visibility: Effect.succeed({ database: () => true, table: () => true }),
}

/** A statement that needs the access, and reads and writes nothing. */
function probeFor({ privilege, database, table, columns }: Access): string {
  const target = `${quoteName(database)}.${quoteName(table)}`
  const names = columns.map(quoteName)
  switch (privilege) {
    case "SELECT":
      return `SELECT ${names.join(", ") || "COUNT(*)"} FROM ${target} LIMIT 0`
    case "INSERT":
      return `EXPLAIN INSERT INTO ${target} (${names.join(", ")}) VALUES (${names.map(() => "DEFAULT").join(", ")})`
    case "UPDATE":
      return `EXPLAIN UPDATE ${target} SET ${names.map((name) => `${name} = NULL`).join(", ")} WHERE FALSE`
    case "DELETE":
      return `EXPLAIN DELETE FROM ${target}`
  }
}

/** TiDB looks at table locks, our own among them, only once it has found the privileges in order. */
const TABLE_LOCKED = 8020

interface Known {
  readonly grants: ReadonlyArray<Grant>
  readonly askedAt: number
  /** The probes that TiDB has accepted since. */
  readonly accepted: Set<string>
}

/** Enforces the grants that `connect`'s user has. Each refresh logs in anew, so a locked account loses its access. */
export const makePrivileges = (
  user: string,
  connect: Effect.Effect<TidbConnection, TidbError, Scope.Scope>,
  settings: Pick<SettingValues, "callTimeout" | "grantRefreshInterval">,
): Effect.Effect<PrivilegesService> =>
  Effect.gen(function* () {
    const refreshing = yield* Effect.makeSemaphore(1)
    let known: Known | undefined

    const ask = (sql: string): Effect.Effect<ReadonlyArray<ReadonlyArray<unknown>>, AccessDenied> =>
      connect.pipe(
        // ANSI_QUOTES would change how the grants are printed.
        Effect.tap((connection) => connection.execute("SET sql_mode = ''")),
        Effect.flatMap((connection) => connection.query(sql)),
        Effect.scoped,
        Effect.catchIf(
          ({ code }) => code === TABLE_LOCKED,
          () => Effect.succeed([]),
        ),
        Effect.mapError(({ message }) => new AccessDenied({ message: `Access denied. ${message}` })),
        Effect.timeoutFail({
          duration: settings.callTimeout,
          onTimeout: () => new AccessDenied({ message: "Access denied. TiDB did not say in time what is granted" }),
        }),
      )

    const current = Effect.gen(function* () {
      const askedAt = yield* Clock.currentTimeMillis
      if (known !== undefined && askedAt - known.askedAt < Duration.toMillis(settings.grantRefreshInterval))
        return known
      const grants: Array<Grant> = []
      for (const [line] of yield* ask("SHOW GRANTS")) {
        const parsed = parseGrant(String(line))
        if (parsed === undefined) {
          return yield* new AccessDenied({ message: `Access denied. This grant is not understood: ${line}` })
        }
        grants.push(...parsed)
      }
      known = { grants, askedAt, accepted: new Set() }
      return known
    }).pipe(refreshing.withPermits(1))

    const require = (access: Access): Effect.Effect<void, AccessDenied> =>
      Effect.gen(function* () {
        const { privilege, database, table } = access
        const { grants, accepted } = yield* current
        const verdict = verdictOf(grants, privilege, database, table)
        if (verdict === "deny") {
          return yield* new AccessDenied({ message: `${privilege} on ${database}.${table} is not granted to ${user}` })
        }
        const probe = verdict === "ask" || access.view ? probeFor(access) : undefined
        if (probe === undefined || accepted.has(probe)) return
        yield* ask(probe)
        accepted.add(probe)
      })

    const visibility = Effect.map(
      current,
      ({ grants }): Visibility => ({
        database: (name) => seesDatabase(grants, name),
        table: (database, table, detail = "name") => seesTable(grants, database, table, detail),
      }),
    )
    return { enforced: true, require, visibility }
  })

/** Whose grants count, and where to ask. A user of its own never borrows the other user's password. */
export function privilegeLogin(settings: SettingValues): TidbLogin | undefined {
  const host = settings.authHost ?? settings.tidbHost
  if (host === undefined) return undefined
  const password = settings.authPassword ?? (settings.authUser === undefined ? settings.tidbPassword : undefined)
  return { host, port: settings.authPort ?? settings.tidbPort, user: settings.authUser ?? settings.tidbUser, password }
}

const fromSettings = (settings: SettingValues): Effect.Effect<PrivilegesService, InvalidSetting> => {
  if (!settings.checkPrivileges) return Effect.succeed(everything)
  const login = privilegeLogin(settings)
  if (login !== undefined) return makePrivileges(login.user, connectTidb(login, settings), settings)
  const message = "Checking privileges needs a TiDB to ask: set spark.sql.tidb.addr (authHost) or tidb.addr (tidbHost)"
  return Effect.fail(new InvalidSetting({ key: "spark.sql.tidb.addr", message }))
}

/** Checks access against the user's grants in TiDB, when `checkPrivileges` is on. The check runs in this client. */
export class Privileges extends Context.Tag("tistream/Privileges")<Privileges, PrivilegesService>() {
  static readonly layer: Layer.Layer<Privileges, InvalidSetting, Settings> = Layer.effect(
    Privileges,
    Effect.flatMap(Settings, fromSettings),
  )

  static readonly allowAll: Layer.Layer<Privileges> = Layer.succeed(Privileges, everything)
}
