import { Effect, type Scope } from "effect"
import { quoteName } from "../syntax/quote.js"
import { Tidb, type TidbConnection, type TidbError } from "../tidb/tidb.js"
import { TableLocked } from "./errors.js"
import type { WriteTarget } from "./target.js"

const TABLE_LOCKED = 8020

/** A TiDB in enhanced security mode hides its configuration, and then counts as having none. */
const hasTableLocks = (connection: TidbConnection): Effect.Effect<boolean, TidbError> =>
  connection.query(`SELECT JSON_EXTRACT(NULLIF(@@tidb_config, ''), '$."enable-table-lock"')`).pipe(
    Effect.map((rows) => String(rows[0]?.[0]) === "true"),
    Effect.catchIf(
      ({ lost }) => !lost,
      () => Effect.succeed(false),
    ),
  )

/**
 * Keeps TiDB's own sessions from writing the table until the scope closes, so that they cannot make a long write
 * conflict. They can still read. Gives false if no TiDB is configured, or it has table locks turned off.
 */
export const lockTable = ({
  table,
  name,
}: WriteTarget): Effect.Effect<boolean, TidbError | TableLocked, Tidb | Scope.Scope> =>
  Effect.gen(function* () {
    const tidb = yield* Tidb
    if (!tidb.configured) return false
    const connection = yield* tidb.connection
    if (!(yield* hasTableLocks(connection))) return false
    const lock = connection.execute(
      `LOCK TABLES ${quoteName(table.database.name)}.${quoteName(table.info.name)} WRITE LOCAL`,
    )
    // Dropping the connection unlocks too, but only some time after the scope has closed.
    const unlock = connection
      .execute("UNLOCK TABLES")
      .pipe(Effect.interruptible, Effect.timeout("20 seconds"), Effect.ignoreLogged)
    yield* Effect.acquireRelease(lock, () => unlock).pipe(
      Effect.mapError((error) => (error.code === TABLE_LOCKED ? new TableLocked({ table: name }) : error)),
    )
    return true
  })
