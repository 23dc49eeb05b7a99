import { Chunk, Effect, Layer, Stream } from "effect"
import { prefixNext } from "#core/codec/bytes"
import { tablePrefix } from "#core/codec/table-key"
import { parseTableInfo } from "#core/model/schema-json"
import { Snapshots } from "#tikv/read/snapshot"
import { Transactions } from "#tikv/txn/transactions"
import { invalid } from "../bind/context.js"
import { Catalog } from "../catalog/catalog.js"
import type { CatalogTable, SchemaView } from "../catalog/schema-view.js"
import { attempt } from "../session/attempt.js"
import type { SqlError } from "../session/errors.js"
import { requireDatabase } from "../session/lookup.js"
import type { TableName } from "../syntax/ast.js"
import { parseDdl } from "../syntax/ddl.js"
import type { DdlStatement } from "../syntax/definition.js"
import { resolveCharset } from "./column-types.js"
import { checkName } from "./columns.js"
import { Ddl, type DdlRequest, type DdlService } from "./ddl.js"
import { checkNoChildren, checkParents, tablesOf } from "./foreign-keys.js"
import { Action, SchemaChange } from "./schema-change.js"
import { decodeTableJson, encodeJson, storedName, type TableJson } from "./stored-form.js"
import { buildTable } from "./table-definition.js"

const DELETES_PER_TRANSACTION = 10_000
const SERVER_CHARSET = { charset: "utf8mb4", collation: "utf8mb4_bin" }

interface Step extends DdlRequest {
  readonly schema: SchemaView
  readonly change: SchemaChange
}

type Done = Effect.Effect<void, SqlError>
type Of<Kind> = DdlStatement & { readonly kind: Kind }

const isUnknown = (error: SqlError): boolean => error._tag === "UnknownTable" || error._tag === "UnknownDatabase"
const ifKnown = <A>(found: Effect.Effect<A, SqlError>) =>
  Effect.catchIf(found, isUnknown, () => Effect.succeed(undefined))

const openTable = (step: Step, { database = step.database, name }: TableName): Effect.Effect<CatalogTable, SqlError> =>
  Effect.flatMap(
    attempt(() => requireDatabase(database)),
    (known) => step.schema.table(known, name),
  )

/** A table's definition with its counters started afresh. */
const emptied = ({ definition }: CatalogTable): TableJson => ({
  ...decodeTableJson(definition),
  auto_inc_id: 0,
  auto_rand_id: 0,
  old_schema_id: undefined,
})

const requireKind = ({ info }: CatalogTable, kind: "table" | "view"): Done =>
  info.kind === kind ? Effect.void : invalid(`'${info.name}' is a ${info.kind}, not a ${kind}`)

const protectSystem = (database: string): Done =>
  database === "mysql"
    ? invalid("The database mysql belongs to the cluster, and DDL cannot remove anything from it")
    : Effect.void

const createDatabase = ({ schema, change }: Step, { name, ifNotExists, options }: Of<"create database">): Done =>
  Effect.gen(function* () {
    if (yield* ifKnown(schema.database(name)))
      return yield* ifNotExists ? Effect.void : invalid(`The database '${name}' already exists`)
    const charset = yield* attempt(() => {
      checkName(requireDatabase(name), "database")
      return resolveCharset(options, SERVER_CHARSET)
    })
    yield* change.publish(Action.createDatabase, yield* change.addDatabase(name, charset))
  })

const dropDatabase = ({ schema, change }: Step, { name, ifExists }: Of<"drop database">): Done =>
  Effect.gen(function* () {
    const database = yield* ifExists ? ifKnown(schema.database(name)) : schema.database(name)
    if (database === undefined) return
    yield* protectSystem(database.name)
    const tables = yield* tablesOf(schema, name)
    yield* checkNoChildren(schema, tables)
    for (const table of tables) yield* change.removeTable(table)
    yield* change.removeDatabase(database)
    yield* change.publish(Action.dropDatabase, database.id)
  })

const createTable = (step: Step, { table, ifNotExists, definition }: Of<"create table">): Done =>
  Effect.gen(function* () {
    const { schema, change, environment } = step
    const { name } = table
    if (yield* ifKnown(openTable(step, table)))
      return yield* ifNotExists ? Effect.void : invalid(`Table '${name}' already exists`)
    const database = yield* schema.database(table.database ?? step.database!)
    let stored: TableJson
    if ("like" in definition) {
      const model = yield* Effect.tap(openTable(step, definition.like), (found) => requireKind(found, "table"))
      yield* attempt(() => checkName(name, "table"))
      stored = { ...emptied(model), name: storedName(name), fk_info: null }
    } else {
      stored = yield* attempt(() => buildTable(name, definition, database, environment))
      yield* checkParents(schema, database.name, yield* attempt(() => parseTableInfo(encodeJson(stored))))
    }
    yield* change.publish(Action.createTable, database.id, yield* change.addTable(database, stored))
  })

const dropTables = (step: Step, { kind, tables: names, ifExists }: Of<"drop table" | "drop view">): Done =>
  Effect.gen(function* () {
    const found = yield* Effect.forEach(names, (name) =>
      ifExists ? ifKnown(openTable(step, name)) : openTable(step, name),
    )
    const tables = found.filter((table) => table !== undefined)
    yield* checkNoChildren(step.schema, tables)
    for (const table of tables) {
      yield* requireKind(table, kind === "drop view" ? "view" : "table")
      yield* protectSystem(table.database.name)
      yield* step.change.removeTable(table)
      yield* step.change.publish(Action.dropTable, table.database.id, table.info.id)
    }
  })

/** As in TiDB, the table gets new ids, and its old rows are left behind. */
const truncate = (step: Step, name: TableName): Done =>
  Effect.gen(function* () {
    const { schema, change } = step
    const table = yield* Effect.tap(openTable(step, name), (found) => requireKind(found, "table"))
    yield* protectSystem(table.database.name)
    yield* checkNoChildren(schema, [table])
    yield* change.removeTable(table)
    yield* change.publish(
      Action.truncateTable,
      table.database.id,
      yield* change.addTable(table.database, emptied(table)),
    )
  })

function apply(step: Step, statement: DdlStatement): Done {
  switch (statement.kind) {
    case "create database":
      return createDatabase(step, statement)
    case "drop database":
      return dropDatabase(step, statement)
    case "create table":
      return createTable(step, statement)
    case "truncate":
      return truncate(step, statement.table)
    default:
      return dropTables(step, statement)
  }
}

export const makeStoredDdl: Effect.Effect<DdlService, never, Catalog | Snapshots | Transactions> = Effect.gen(
  function* () {
    const catalog = yield* Catalog
    const snapshots = yield* Snapshots
    const transactions = yield* Transactions

    /** TiDB's garbage collector would do this later. Done at once, it keeps dead rows out of a saved dump. */
    const deleteRows = (id: number): Done =>
      Stream.unwrapScoped(
        Effect.map(snapshots.open(), (snapshot) =>
          snapshot.scan({ start: tablePrefix(id), end: prefixNext(tablePrefix(id)) }, { keyOnly: true }),
        ),
      ).pipe(
        Stream.grouped(DELETES_PER_TRANSACTION),
        Stream.runForEach((pairs) =>
          transactions.run((txn) =>
            Effect.forEach(Chunk.toArray(pairs), ({ key }) => txn.delete(key), { discard: true }),
          ),
        ),
      )

    return {
      run: (request) =>
        Effect.gen(function* () {
          const statement = yield* attempt(() => parseDdl(request.text))
          const orphaned = yield* transactions.run((txn) =>
            Effect.gen(function* () {
              const change = new SchemaChange(txn)
              yield* apply({ ...request, change, schema: yield* catalog.at(txn.snapshot) }, statement)
              return change.orphaned
            }),
          )
          yield* Effect.forEach(orphaned, deleteRows, { discard: true })
        }),
    }
  },
)

/**
 * DDL that writes the definitions into the meta keys itself. It is for the embedded cluster alone: a TiDB server would
 * neither take part in the change nor expect it.
 */
export const storedDdl: Layer.Layer<Ddl, never, Catalog | Snapshots | Transactions> = Layer.effect(Ddl, makeStoredDdl)
