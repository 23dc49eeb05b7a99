import { Context, Effect, type Scope } from "effect"
import { Unsupported } from "#core/errors"
import { call, condition } from "#core/expr/call"
import { compilePredicate } from "#core/expr/compile"
import type { ColumnRef, Expr } from "#core/expr/expr"
import type { DatabaseInfo } from "#core/model/table"
import { defaultCollation, makeType } from "#core/types/types"
import { bindExpression } from "../bind/expressions.js"
import { sameName } from "../bind/scope.js"
import type { StoredTable } from "../bind/sources.js"
import type { SchemaView, TableEntry } from "../catalog/schema-view.js"
import { createText } from "../ddl/create-text.js"
import type { Detail } from "../privileges/grants.js"
import { AccessDenied, Privileges } from "../privileges/privileges.js"
import type { TableName } from "../syntax/ast.js"
import { select } from "../syntax/queries.js"
import { quoteName } from "../syntax/quote.js"
import type { Show, ShowSubject } from "../syntax/statement.js"
import { attempt } from "./attempt.js"
import { readCounters } from "./counters.js"
import { type Listing, listColumns, listIndexes, storedColumns } from "./describe.js"
import type { SqlError } from "./errors.js"
import { constantClause, systemVariables } from "./facts.js"
import { asFileReference } from "./local-files.js"
import { Lookup, localName, locate, requireDatabase } from "./lookup.js"
import { prepareQuery } from "./queries.js"
import { type Result, rowsResult } from "./result.js"
import type { Invocation } from "./state.js"

type Step<A> = Effect.Effect<A, SqlError, Scope.Scope>

const TABLE_TYPES = { table: "BASE TABLE", view: "VIEW", sequence: "SEQUENCE" } as const

const visibilityOf = ({ state }: Invocation) => Context.get(state.services, Privileges).visibility

export const visibleDatabases = (invocation: Invocation): Step<Array<string>> =>
  Effect.gen(function* () {
    const schema = yield* new Lookup(invocation).schema(invocation.state)
    const visible = yield* visibilityOf(invocation)
    return (yield* schema.databases).filter(({ name }) => visible.database(name)).map((found) => schema.nameOf(found))
  })

/** A database that the user may not see is denied, whether or not it exists. */
export const openDatabase = (
  invocation: Invocation,
  name: string | undefined,
): Step<{ readonly schema: SchemaView; readonly database: DatabaseInfo }> =>
  Effect.gen(function* () {
    const written = yield* attempt(() => requireDatabase(name))
    const schema = yield* new Lookup(invocation).schema(invocation.state)
    if (!(yield* visibilityOf(invocation)).database(written.slice(schema.settings.databasePrefix.length)))
      return yield* new AccessDenied({ message: `Nothing in the database '${written}' is granted to this user` })
    return { schema, database: yield* schema.database(written) }
  })

export const visibleTables = (invocation: Invocation, name: string | undefined): Step<ReadonlyArray<TableEntry>> =>
  Effect.gen(function* () {
    const { schema, database } = yield* openDatabase(invocation, name)
    const visible = yield* visibilityOf(invocation)
    return (yield* schema.tables(schema.nameOf(database))).filter((table) => visible.table(database.name, table.name))
  })

const storedTable = (invocation: Invocation, name: TableName) =>
  Effect.flatMap(
    attempt(() => locate(invocation.state, name)),
    (location) => new Lookup(invocation).table(location),
  )

/** Seeing a table's name is not enough for its other details. */
const revealing =
  (detail: Detail) =>
  ({ guard: { privileges, database, table } }: StoredTable): Effect.Effect<void, AccessDenied> =>
    Effect.flatMap(privileges.visibility, (visible) =>
      visible.table(database, table, detail)
        ? Effect.void
        : new AccessDenied({ message: `No grant of this user shows the ${detail} of ${database}.${table}` }),
    )

export const describeTable = (invocation: Invocation, table: TableName, full: boolean): Step<Listing> =>
  Effect.gen(function* () {
    const { state } = invocation
    const from = { kind: "table", table, hints: [] } as const
    const isStored = localName(state, table)?.kind !== "temporary view" && asFileReference(from) === undefined
    const info = isStored
      ? (yield* Effect.tap(storedTable(invocation, table), revealing("columns"))).table.info
      : undefined
    if (info?.kind === "table") return listColumns(storedColumns(info), full, state.timeZone)
    const { columns } = yield* prepareQuery(invocation, select({ fields: [{ kind: "star" }], from }))
    return listColumns(columns, full, state.timeZone)
  })

const showCreateTable = (invocation: Invocation, name: TableName): Step<Listing> =>
  Effect.gen(function* () {
    const stored = yield* storedTable(invocation, name)
    const { info } = stored.table
    if (info.kind === "sequence") return yield* new Unsupported({ construct: "sequences" })
    if (info.kind === "view") yield* revealing("view text")(stored)
    const text = createText(stored.table, yield* readCounters(stored), invocation.state.timeZone)
    if (info.kind === "table") return { names: ["Table", "Create Table"], rows: [[info.name, text]] }
    const names = ["View", "Create View", "character_set_client", "collation_connection"]
    return { names, rows: [[info.name, text, info.charset, info.collation]] }
  })

const list = (invocation: Invocation, subject: ShowSubject): Step<Listing> =>
  Effect.gen(function* () {
    const { state } = invocation
    switch (subject.what) {
      case "databases":
        return { names: ["Database"], rows: (yield* visibleDatabases(invocation)).map((name) => [name]) }
      case "variables":
        return {
          names: ["Variable_name", "Value"],
          rows: [...systemVariables(state)].map(([name, value]) => [name, String(value)]),
        }
      case "tables": {
        const database = subject.database ?? state.database
        const stored = (yield* visibleTables(invocation, database)).map(({ name, kind }) => [name, TABLE_TYPES[kind]])
        const local =
          subject.database === undefined ? [...state.localNames.values()].map(({ name }) => [name, "TEMPORARY"]) : []
        const width = subject.full ? 2 : 1
        const rows = [...stored, ...local].map((row) => row.slice(0, width))
        return { names: [`Tables_in_${database}`, "Table_type"].slice(0, width), rows }
      }
      case "columns":
        return yield* describeTable(invocation, subject.table, subject.full)
      case "indexes":
        return listIndexes((yield* storedTable(invocation, subject.table)).table)
      case "create table":
        return yield* showCreateTable(invocation, subject.table)
      case "create database": {
        const { name, charset, collation } = (yield* openDatabase(invocation, subject.database)).database
        const collate = collation === defaultCollation(charset) ? "" : ` COLLATE ${collation}`
        const text = `CREATE DATABASE ${quoteName(name)} /*!40100 DEFAULT CHARACTER SET ${charset}${collate} */`
        return { names: ["Database", "Create Database"], rows: [[name, text]] }
      }
    }
  })

function filtered({ names, rows }: Listing, { subject, like, where }: Show, invocation: Invocation): Result {
  const columns = names.map((name, id): ColumnRef => {
    const type = makeType(rows.some((row) => typeof row[id] === "bigint") ? "bigint" : "varchar")
    return { _tag: "Column", id, name, type }
  })
  const constants = constantClause("SHOW", invocation)
  const conditions: Array<Expr> = []
  if (like)
    conditions.push(
      call(
        "like",
        [columns[0]!, bindExpression(like, constants)].map((text) => call("lower", [text])),
      ),
    )
  if (where) {
    const column: typeof constants.column = (name) =>
      columns.find((found) => sameName(found.name, name.name)) ?? constants.column(name)
    conditions.push(condition(bindExpression(where, { ...constants, column })))
  }
  const passes = compilePredicate<Listing["rows"][number]>(
    conditions,
    invocation.environment,
    ({ id }) =>
      (row) =>
        row[id] ?? null,
  )
  const showsPattern = like?.kind === "string" && (subject.what === "tables" || subject.what === "databases")
  return rowsResult(
    columns.map(({ id, name, type }) => ({ name: showsPattern && id === 0 ? `${name} (${like.value})` : name, type })),
    rows.filter(passes),
  )
}

export const show = (invocation: Invocation, statement: Show): Effect.Effect<Result, SqlError> =>
  Effect.flatMap(Effect.scoped(list(invocation, statement.subject)), (listing) =>
    attempt(() => filtered(listing, statement, invocation)),
  )
