import { Context, Effect, Layer, type Scope } from "effect"
import { Settings } from "../settings/settings.js"
import { connectTidb, type TidbConnection } from "./connection.js"
import { TidbError } from "./errors.js"

export type { TidbConnection }
export { TidbError }

export interface TidbService {
  /** Whether the settings name a TiDB. */
  readonly configured: boolean
  /** A new connection for each scope. */
  readonly connection: Effect.Effect<TidbConnection, TidbError, Scope.Scope>
}

const notConfigured: TidbService = {
  configured: false,
  connection: Effect.fail(
    new TidbError({
      message: "No TiDB is configured. Set tidbHost (tidb.addr), or pass --tidb HOST:PORT",
      lost: false,
    }),
  ),
}

/** The way to TiDB's SQL port, for what TiKV cannot do: DDL, table locks and writes through TiDB. */
export class Tidb extends Context.Tag("tistream/Tidb")<Tidb, TidbService>() {
  static readonly layer: Layer.Layer<Tidb, never, Settings> = Layer.effect(
    Tidb,
    Effect.map(Settings, (settings): TidbService => {
      const { tidbHost: host, tidbPort: port, tidbUser: user, tidbPassword: password } = settings
      if (host === undefined) return notConfigured
      return { configured: true, connection: connectTidb({ host, port, user, password }, settings) }
    }),
  )
}
