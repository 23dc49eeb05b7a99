import { Effect } from "effect"
import { askTidb, freshDatabase, liveOptions } from "../../../sql/test/support/live.js"
import { grpcClient } from "./client.js"

/** For a cluster with TLS: a folder that holds ca.pem, cert.pem and key.pem. */
const tlsFolder = process.env.TISTREAM_TEST_TLS

export const liveTls = tlsFolder
  ? { caFile: `${tlsFolder}/ca.pem`, certFile: `${tlsFolder}/cert.pem`, keyFile: `${tlsFolder}/key.pem` }
  : undefined

export const liveClient = Effect.suspend(() => grpcClient({ pd: liveOptions().pd, tls: liveTls }))

/** An empty table `t` of the shape that table.ts describes, in a database that lasts as long as the scope. */
export const liveTable = (name) =>
  Effect.gen(function* () {
    const { database, tidb } = yield* Effect.acquireRelease(
      Effect.promise(() => freshDatabase(name)),
      ({ drop }) => Effect.promise(drop),
    )
    const run = (sql) => Effect.promise(() => tidb.query(sql))
    const ask = (sql) => Effect.promise(async () => (await askTidb(tidb, sql)).rows)
    yield* run("CREATE TABLE t (id BIGINT PRIMARY KEY CLUSTERED, n BIGINT)")
    const [[id]] = yield* ask("SELECT tidb_table_id FROM information_schema.tables WHERE table_schema = DATABASE()")
    return { database, table: BigInt(id), run, ask }
  })
