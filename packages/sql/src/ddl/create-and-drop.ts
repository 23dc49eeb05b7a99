import { Effect } from "effect"
import { parseTableInfo } from "#core/model/schema-json"
import { invalid } from "../bind/context.js"
import type { CatalogTable } from "../catalog/schema-view.js"
import { attempt } from "../session/attempt.js"
import type { SqlError } from "../session/errors.js"
import { requireDatabase } from "../session/lookup.js"
import type { TableName } from "../syntax/ast.js"
import type { DdlStatement } from "../syntax/definition.js"
import { resolveCharset } from "./column-types.js"
import { checkName } from "./columns.js"
import { checkNoChildren, checkParents, tablesOf } from "./foreign-keys.js"
import { Action } from "./schema-change.js"
import { type Done, openAny, openTable, type Step } from "./step.js"
import { decodeTableJson, encodeJson, storedName, type TableJson } from "./stored-form.js"
import { buildTable } from "./table-definition.js"

const SERVER_CHARSET = { charset: "utf8mb4", collation: "utf8mb4_bin" }

type Of<Kind> = DdlStatement & { readonly kind: Kind }

const isUnknown = (error: SqlError): boolean => error._tag === "UnknownTable" || error._tag === "UnknownDatabase"
const ifKnown = <A>(found: Effect.Effect<A, SqlError>) =>
  Effect.catchIf(found, isUnknown, () => Effect.succeed(undefined))

/** A table's definition with its counters started afresh. */
const emptied = ({ definition }: CatalogTable): TableJson => ({
  ...decodeTableJson(definition),
  auto_inc_id: 0,
  auto_rand_id: 0,
  old_schema_id: undefined,
})

const protectSystem = (database: string): Done =>
  database === "mysql"
    ? invalid("The database mysql belongs to the cluster, and DDL cannot remove anything from it")
    : Effect.void

export const createDatabase = ({ schema, change }: Step, { name, ifNotExists, options }: Of<"create database">): Done =>
  Effect.gen(function* () {
    if (yield* ifKnown(schema.database(name)))
      return yield* ifNotExists ? Effect.void : invalid(`The database '${name}' already exists`)
    const charset = yield* attempt(() => {
      checkName(requireDatabase(name), "database")
      return resolveCharset(options, SERVER_CHARSET)
    })
    yield* change.publish(Action.createDatabase, yield* change.addDatabase(name, charset))
  })

export const dropDatabase = ({ schema, change }: Step, { name, ifExists }: Of<"drop database">): Done =>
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

export const createTable = (step: Step, { table, ifNotExists, definition }: Of<"create table">): Done =>
  Effect.gen(function* () {
    const { schema, change, environment } = step
    const { name } = table
    if (yield* ifKnown(openAny(step, table)))
      return yield* ifNotExists ? Effect.void : invalid(`Table '${name}' already exists`)
    const database = yield* schema.database(table.database ?? step.database!)
    let stored: TableJson
    if ("like" in definition) {
      const model = yield* openTable(step, definition.like)
      yield* attempt(() => checkName(name, "table"))
      stored = { ...emptied(model), name: storedName(name), fk_info: null }
    } else {
      stored = yield* attempt(() => buildTable(name, definition, database, environment))
      yield* checkParents(schema, database.name, yield* attempt(() => parseTableInfo(encodeJson(stored))))
    }
    yield* change.publish(Action.createTable, database.id, yield* change.addTable(database, stored))
  })

export const dropTables = (step: Step, { kind, tables: names, ifExists }: Of<"drop table" | "drop view">): Done =>
  Effect.gen(function* () {
    const open = (name: TableName) => openTable(step, name, kind === "drop view" ? "view" : "table")
    const found = yield* Effect.forEach(names, (name) => (ifExists ? ifKnown(open(name)) : open(name)))
    const tables = found.filter((table) => table !== undefined)
    yield* checkNoChildren(step.schema, tables)
    for (const table of tables) {
      yield* protectSystem(table.database.name)
      yield* step.change.removeTable(table)
      yield* step.change.publish(Action.dropTable, table.database.id, table.info.id)
    }
  })

/** As in TiDB, the table gets new ids, and its old rows are left behind. */
export const truncate = (step: Step, name: TableName): Done =>
  Effect.gen(function* () {
    const { schema, change } = step
    const table = yield* openTable(step, name)
    yield* protectSystem(table.database.name)
    yield* checkNoChildren(schema, [table])
    yield* change.removeTable(table)
    yield* change.publish(
      Action.truncateTable,
      table.database.id,
      yield* change.addTable(table.database, emptied(table)),
    )
  })
