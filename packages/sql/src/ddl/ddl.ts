import { Context, Effect } from "effect"
import { Unsupported } from "#core/errors"
import type { Environment } from "#core/expr/environment"
import { privilegeLogin } from "../privileges/privileges.js"
import type { SqlError } from "../session/errors.js"
import type { Services } from "../session/state.js"
import { Settings } from "../settings/settings.js"
import { quoteName } from "../syntax/quote.js"
import { connectTidb } from "../tidb/connection.js"
import { Tidb } from "../tidb/tidb.js"

export interface DdlRequest {
  /** One statement, in TiDB's syntax. */
  readonly text: string
  /** The database of names that have none. */
  readonly database: string | undefined
  readonly environment: Environment
}

export interface DdlService {
  readonly run: (request: DdlRequest) => Effect.Effect<void, SqlError>
}

/** Runs DDL. Where no layer provides it, DDL goes to TiDB. */
export class Ddl extends Context.Tag("tistream/Ddl")<Ddl, DdlService>() {}

const UNKNOWN_DATABASE = 1049

/** Only TiDB can change the schema of a real cluster: its servers must agree on every step. */
export const ddlThroughTidb = (services: Services): DdlService => ({
  run: ({ text, database, environment }) =>
    Effect.gen(function* () {
      const settings = Context.get(services, Settings)
      const tidb = Context.get(services, Tidb)
      if (!tidb.configured) {
        return yield* new Unsupported({
          construct: "DDL without TiDB",
          advice: "Set tidbHost (tidb.addr), or pass --tidb",
        })
      }
      // With privileges checked, TiDB must judge the statement by that user's grants.
      const login = settings.checkPrivileges ? privilegeLogin(settings) : undefined
      const connection = yield* login === undefined ? tidb.connection : connectTidb(login, settings)
      yield* connection.execute("SET time_zone = ?", [environment.timeZone.name])
      if (database !== undefined) {
        // The database in use may be the one that this statement creates.
        yield* Effect.catchIf(
          connection.execute(`USE ${quoteName(database)}`),
          ({ code }) => code === UNKNOWN_DATABASE,
          () => Effect.void,
        )
      }
      yield* connection.execute(text)
    }).pipe(Effect.scoped),
})
