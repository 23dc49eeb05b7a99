import { Effect, identity, Random, Scope, Sink } from "effect"
import { type Field, RowChunk } from "#core/chunk/row-chunk"
import { Unsupported } from "#core/errors"
import { TimeZone } from "#core/values/time-zone"
import { UnknownTable } from "../../catalog/errors.js"
import { InvalidSetting } from "../../settings/invalid-setting.js"
import { Settings } from "../../settings/settings.js"
import { quoteName } from "../../syntax/quote.js"
import { Tidb, type TidbConnection, type TidbError } from "../../tidb/tidb.js"
import { attemptRows } from "../attempt-rows.js"
import { batchSink } from "../batcher.js"
import { type RowError, TableExists } from "../errors.js"
import type { InputBatch, WriteInput } from "../input.js"
import { fullTableName, type TableNameInput } from "../table-name.js"
import { Inserter } from "./inserter.js"
import { textLiteral } from "./literals.js"
import { createTableSql, describeTable, hasForeignKey } from "./tables.js"

/** How a write through TiDB treats its table, and sends its rows. */
export interface ThroughTidbOptions {
  /** What to do if the table exists; Spark's save modes. One that does not exist is created. Default `append`. */
  readonly mode?: "append" | "overwrite" | "errorIfExists" | "ignore" | undefined
  /** With `overwrite`, empties the table first and keeps its definition, rather than putting a new one in its place. */
  readonly truncate?: boolean | undefined
  /** Sends REPLACE rather than INSERT. */
  readonly replace?: boolean | undefined
  /** Rows per statement. Default 1000. */
  readonly batchSize?: number | undefined
  /** With `none` each statement commits by itself; otherwise all rows are one transaction. Default `repeatableRead`. */
  readonly isolation?: "none" | "readCommitted" | "repeatableRead" | undefined
  /** The columns of a table that must be created. Default: those of the first `RowChunk`. */
  readonly fields?: ReadonlyArray<Field> | undefined
  /** The zone of the rows' TIMESTAMP values. Default: the `timeZone` setting. */
  readonly timeZone?: string | undefined
  /** For a table that is named without one. Default: the `database` setting. */
  readonly database?: string | undefined
}

/** How a write through TiDB can fail. */
export type ThroughTidbError = RowError | TidbError | TableExists | UnknownTable | InvalidSetting

const MODES: ReadonlyArray<string> = ["append", "overwrite", "errorIfExists", "ignore"]
const LEVELS = { none: undefined, readCommitted: "READ COMMITTED", repeatableRead: "REPEATABLE READ" } as const

function checkOptions({
  mode = "append",
  batchSize = 1,
  isolation = "none",
}: ThroughTidbOptions): Effect.Effect<void, InvalidSetting> {
  const invalid = (key: string, wanted: string) =>
    Effect.fail(new InvalidSetting({ key, message: `${key} must be ${wanted}` }))
  if (!MODES.includes(mode)) return invalid("mode", `one of ${MODES.join(", ")}`)
  if (!Object.hasOwn(LEVELS, isolation)) return invalid("isolation", `one of ${Object.keys(LEVELS).join(", ")}`)
  return Number.isInteger(batchSize) && batchSize > 0 ? Effect.void : invalid("batchSize", "a whole number above 0")
}

/** The table that the rows go to, quoted, and what remains to be done once they are committed. */
interface Destination {
  readonly table: string
  readonly publish: Effect.Effect<void, TidbError>
}

/** An overwrite fills a new table first, so that the old rows outlive a failure. */
const stageReplacement = (
  connection: TidbConnection,
  database: string,
  table: string,
  fields: ReadonlyArray<Field> | undefined,
): Effect.Effect<Destination, TidbError | Unsupported, Scope.Scope> =>
  Effect.gen(function* () {
    if (fields === undefined && (yield* hasForeignKey(connection, table))) {
      const construct = `putting a copy in the place of ${table}, since TiDB copies no foreign keys`
      return yield* new Unsupported({ construct, advice: "Overwrite it with truncate: true" })
    }
    const staged = `${quoteName(database)}.${quoteName(`_tistream_new_${Math.abs(yield* Random.nextInt).toString(36)}`)}`
    let oldIsGone = false
    // DDL commits whatever is open.
    const discard = Effect.zipRight(connection.execute("ROLLBACK"), connection.execute(`DROP TABLE ${staged}`))
    yield* Effect.acquireRelease(
      connection.execute(
        fields === undefined ? `CREATE TABLE ${staged} LIKE ${table}` : createTableSql(staged, fields),
      ),
      () => (oldIsGone ? Effect.void : Effect.ignoreLogged(discard)),
    )
    const publish = connection.execute(`DROP TABLE ${table}`).pipe(
      Effect.tapBoth({
        onSuccess: () => Effect.sync(() => (oldIsGone = true)),
        onFailure: ({ lost }) => Effect.sync(() => (oldIsGone = lost)),
      }),
      Effect.zipRight(connection.execute(`RENAME TABLE ${staged} TO ${table}`)),
    )
    return { table: staged, publish: Effect.uninterruptible(publish) }
  })

const open = (
  name: TableNameInput,
  options: ThroughTidbOptions,
): Effect.Effect<
  Sink.Sink<number, WriteInput, never, ThroughTidbError>,
  ThroughTidbError,
  Tidb | Settings | Scope.Scope
> =>
  Effect.gen(function* () {
    yield* checkOptions(options)
    const settings = yield* Settings
    const scope = yield* Effect.scope
    const { mode = "append", replace = settings.replace, batchSize = 1000, isolation = "repeatableRead" } = options
    const { database: prefixed, name: tableName } = yield* attemptRows(() =>
      fullTableName(name, options.database ?? settings.database),
    )
    const database = prefixed.startsWith(settings.databasePrefix)
      ? prefixed.slice(settings.databasePrefix.length)
      : prefixed
    const table = yield* attemptRows(() => `${quoteName(database)}.${quoteName(tableName)}`)
    const timeZone = yield* attemptRows(() => TimeZone.parse(options.timeZone ?? settings.timeZone ?? "UTC"))

    const connection = yield* (yield* Tidb).connection
    yield* connection.execute(`SET time_zone = ${textLiteral(timeZone.name)}`)
    // On a cluster with a lenient mode, a NULL or a missing value in a NOT NULL column would silently become 0.
    yield* connection.execute("SET sql_mode = CONCAT(@@sql_mode, ',STRICT_TRANS_TABLES')")
    const existing = yield* describeTable(connection, table)
    if (existing !== undefined && mode === "errorIfExists")
      return yield* new TableExists({ table: `${database}.${tableName}` })
    if (existing !== undefined && mode === "ignore") return Sink.succeed(0)

    const prepare = (fields: ReadonlyArray<Field> | undefined): Effect.Effect<Destination, ThroughTidbError> => {
      const inPlace = { table, publish: Effect.void }
      if (existing === undefined) {
        if (fields === undefined) return Effect.fail(new UnknownTable({ database, table: tableName }))
        return Effect.as(
          Effect.flatMap(
            attemptRows(() => createTableSql(table, fields)),
            connection.execute,
          ),
          inPlace,
        )
      }
      if (mode !== "overwrite") return Effect.succeed(inPlace)
      if (options.truncate) return Effect.as(connection.execute(`TRUNCATE TABLE ${table}`), inPlace)
      return Scope.extend(stageReplacement(connection, database, table, fields), scope)
    }

    const begin = (first: InputBatch | undefined) =>
      Effect.gen(function* () {
        const destination = yield* prepare(options.fields ?? (first instanceof RowChunk ? first.fields : undefined))
        const fields =
          destination.table === table && existing !== undefined
            ? existing
            : ((yield* describeTable(connection, destination.table)) ?? [])
        const level = LEVELS[isolation]
        yield* connection.execute("SET autocommit = 1")
        if (level !== undefined) yield* connection.execute(`SET SESSION TRANSACTION ISOLATION LEVEL ${level}`)
        if (level !== undefined) yield* connection.execute("BEGIN")
        const command = `${replace ? "REPLACE" : "INSERT"} INTO ${destination.table}`
        return {
          destination,
          inserter: new Inserter(connection, { command, fields, batchSize, environment: { timeZone, strict: true } }),
        }
      })

    // Nothing is created or emptied until the source has given a row, or ended well.
    let begun: Effect.Effect.Success<ReturnType<typeof begin>> | undefined
    const ready = (first?: InputBatch) =>
      Effect.gen(function* () {
        begun ??= yield* begin(first)
        return begun
      })
    const finish = Effect.flatMap(ready(), ({ inserter, destination }) =>
      Effect.all([inserter.flush, connection.execute("COMMIT"), destination.publish]),
    )
    return batchSink(
      (batch, firstRow) => Effect.flatMap(ready(batch), ({ inserter }) => inserter.add(batch, firstRow)),
      identity,
    ).pipe(Sink.mapEffect((rows) => Effect.as(finish, rows)))
  })

/** Writes with INSERT statements through TiDB, which keeps every rule of every table itself. */
export const ThroughTidb = {
  /** A sink that gives the number of rows that it wrote. */
  into: (
    table: TableNameInput,
    options: ThroughTidbOptions = {},
  ): Sink.Sink<number, WriteInput, never, ThroughTidbError, Tidb | Settings> => Sink.unwrapScoped(open(table, options)),
} as const
