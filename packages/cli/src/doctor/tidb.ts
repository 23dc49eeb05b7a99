import { Effect } from "effect"
import { Privileges } from "#sql/privileges/privileges"
import { Settings } from "#sql/settings/settings"
import { Tidb, type TidbError } from "#sql/tidb/tidb"
import { byVersion, type Finding, failed, ok } from "./finding.js"

function adviceFor({ code, message }: TidbError): string {
  if (code === 3159) return "TiDB demands TLS: set jdbc.tls_enable"
  if (code !== undefined) return "Check tidb.user and the password (TISTREAM_TIDB_PASSWORD)"
  if (/does not support secure/.test(message))
    return "We use TLS, and TiDB does not: turn jdbc.tls_enable off, or set up TLS in TiDB"
  if (/expired/.test(message)) return "Renew the certificate"
  if (/certificate|key store/i.test(message))
    return "Set jdbc.server_cert_store to TiDB's CA, and connect by a name that its certificate holds"
  return "Check --tidb, and that TiDB is running"
}

const checkLogin: Effect.Effect<Finding, never, Settings | Tidb> = Effect.gen(function* () {
  const { tidbHost, tidbPort, tidbUser, tidbTls, callTimeout } = yield* Settings
  if (tidbHost === undefined)
    return ok("TiDB", "not configured; only DDL, table locks, privileges and --via tidb need it")
  const subject = `TiDB ${tidbHost}:${tidbPort}`
  const detail = `logged in as ${tidbUser}${tidbTls ? " over TLS" : ""}`
  return yield* (yield* Tidb).connection.pipe(
    Effect.flatMap((connection) => connection.query("SELECT VERSION()")),
    Effect.scoped,
    Effect.match({
      // TiDB's version follows the version of MySQL that it stands in for.
      onSuccess: (rows) => byVersion(subject, detail, String(rows[0]?.[0]).split("TiDB-")[1] ?? ""),
      onFailure: (error) => failed(subject, error.message, adviceFor(error)),
    }),
    Effect.timeoutTo({
      duration: callTimeout,
      onSuccess: (finding) => finding,
      onTimeout: () => failed(subject, "no answer in time"),
    }),
  )
})

const checkGrants: Effect.Effect<Array<Finding>, never, Privileges> = Effect.flatMap(
  Privileges,
  ({ enforced, visibility }) =>
    enforced
      ? Effect.match(visibility, {
          onSuccess: () => [ok("Privileges", "the user's grants were read and understood")],
          onFailure: ({ message }) => [
            failed("Privileges", message, "Check spark.sql.tidb.addr, .port, .user and .password"),
          ],
        })
      : Effect.succeed([]),
)

export const checkTidb: Effect.Effect<Array<Finding>, never, Settings | Tidb | Privileges> = Effect.zipWith(
  checkLogin,
  checkGrants,
  (login, grants) => [login, ...grants],
)
