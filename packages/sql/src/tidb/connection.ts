import { connect, type Socket } from "node:net"
import { Duration, Effect, Redacted, type Scope } from "effect"
import type { Connection, ExecuteValues, ResultSetHeader, SslOptions } from "mysql2/promise"
import { loadTlsMaterial } from "#tikv/tls/material"
import type { SettingValues } from "../settings/values.js"
import { TidbError } from "./errors.js"

/** One connection to TiDB. With `parameters` a statement is prepared on the server, so values never become SQL. */
export interface TidbConnection {
  /** Rows are arrays. Big numbers, dates and JSON come as text. */
  readonly query: (
    sql: string,
    parameters?: ReadonlyArray<unknown>,
  ) => Effect.Effect<ReadonlyArray<ReadonlyArray<unknown>>, TidbError>
  readonly execute: (
    sql: string,
    parameters?: ReadonlyArray<unknown>,
  ) => Effect.Effect<{ readonly affectedRows: number }, TidbError>
}

export interface TidbLogin {
  readonly host: string
  readonly port: number
  readonly user: string
  readonly password: Redacted.Redacted | undefined
}

/** Keeps the message alone: mysql2's error also holds the statement, and with it the user's data. */
const failure =
  ({ host, port }: TidbLogin) =>
  (cause: unknown): TidbError => {
    const { errno, sqlState, message, code } = cause as {
      errno?: number
      sqlState?: string
      message: string
      code?: string
    }
    if (errno !== undefined && errno > 0 && sqlState !== undefined) {
      return new TidbError({ message: `TiDB: ${message}`, code: errno, lost: false })
    }
    return new TidbError({
      message: `The connection to TiDB at ${host}:${port} failed: ${message || code}`,
      lost: true,
    })
  }

/** The files are read for each connection, so new certificates are picked up without a restart. */
const tlsOptions = (settings: SettingValues): Effect.Effect<SslOptions, TidbError> => {
  const store = (path: string | undefined, password: Redacted.Redacted | undefined) =>
    path === undefined ? undefined : { path, password }
  return loadTlsMaterial({
    trustStore: store(settings.tidbTrustStore, settings.tidbTrustStorePassword),
    keyStore: store(settings.tidbKeyStore, settings.tidbKeyStorePassword),
  }).pipe(
    Effect.mapBoth({
      onFailure: ({ message }) => new TidbError({ message, lost: false }),
      onSuccess: (material) => ({
        ...material,
        minVersion: "TLSv1.2",
        rejectUnauthorized: settings.tidbVerify,
        verifyIdentity: settings.tidbVerify,
      }),
    }),
  )
}

/** mysql2 gives TLS no name for an IP address, so Node would check the certificate against "localhost" without `_host`. */
function openSocket(host: string, port: number): Socket {
  const socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 10_000 })
  return Object.assign(socket, { _host: host })
}

function wrap(connection: Connection, login: TidbLogin): TidbConnection {
  const send = (sql: string, parameters: ReadonlyArray<unknown> | undefined): Effect.Effect<unknown, TidbError> =>
    Effect.tryPromise({
      try: async () => {
        const sent =
          parameters === undefined ? connection.query(sql) : connection.execute(sql, parameters as ExecuteValues)
        return (await sent)[0]
      },
      catch: failure(login),
    })
  return {
    query: (sql, parameters) => Effect.map(send(sql, parameters), (rows) => (Array.isArray(rows) ? rows : [])),
    execute: (sql, parameters) =>
      Effect.map(send(sql, parameters), (header) => ({
        affectedRows: Number((header as ResultSetHeader).affectedRows ?? 0),
      })),
  }
}

/** Closing the scope drops the connection, which ends its transaction and its table locks. */
export const connectTidb = (
  login: TidbLogin,
  settings: SettingValues,
): Effect.Effect<TidbConnection, TidbError, Scope.Scope> =>
  Effect.gen(function* () {
    const ssl = settings.tidbTls ? { ssl: yield* tlsOptions(settings) } : {}
    const open = async (): Promise<Connection> => {
      const { createConnection } = await import("mysql2/promise")
      const host = login.host.replace(/^\[(.*)\]$/, "$1")
      const connection = await createConnection({
        host,
        port: login.port,
        stream: () => openSocket(host, login.port),
        user: login.user,
        password: login.password === undefined ? "" : Redacted.value(login.password),
        connectTimeout: Duration.toMillis(settings.callTimeout),
        charset: "utf8mb4_bin",
        rowsAsArray: true,
        dateStrings: true,
        jsonStrings: true,
        supportBigNumbers: true,
        bigNumberStrings: true,
        flags: ["-LOCAL_FILES"],
        ...ssl,
      })
      // A connection that breaks while idle fails its next statement; without a listener it would end the process.
      connection.on("error", () => {})
      return connection
    }
    const connection = yield* Effect.acquireRelease(Effect.tryPromise({ try: open, catch: failure(login) }), (opened) =>
      Effect.sync(() => opened.destroy()),
    )
    return wrap(connection, login)
  })
