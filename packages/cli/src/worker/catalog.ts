/** Databases, tables and their columns, as Spark's catalog asks for them. */
import { Effect, type Scope } from "effect"
import type { ColumnType } from "#core/types/column-type"
import { Catalog } from "#sql/catalog/catalog"
import { UnknownTable } from "#sql/catalog/errors"
import type { CatalogTable, SchemaView } from "#sql/catalog/schema-view"
import type { ClusterServices } from "#sql/cluster"
import { Privileges } from "#sql/privileges/privileges"
import { openSnapshot } from "#sql/read/snapshot"
import { sourceColumns } from "#sql/read/table-source"
import { InvalidSetting } from "#sql/settings/invalid-setting"
import { Settings, withOptions } from "#sql/settings/settings"
import type { Failure } from "../failure.js"
import { sparkDefaultOf } from "./defaults.js"
import { sparkTypeOf } from "./read/spark-types.js"
import { selectFromView } from "./read/views.js"
import type { ClusterRequest, SessionClock, TableName } from "./requests.js"

/** A step of a call. Its failure goes to Spark by tag and message. */
export type Step<A> = Effect.Effect<A, Failure, ClusterServices | Scope.Scope>

export const schemaAt = (ts?: string): Step<SchemaView> =>
  Effect.gen(function* () {
    const snapshot = yield* openSnapshot(yield* Settings, ts === undefined ? undefined : BigInt(ts))
    return yield* (yield* Catalog).at(snapshot)
  })

const visibility = Effect.flatMap(Privileges, (privileges) => privileges.visibility)

export const listDatabases: Step<ReadonlyArray<string>> = Effect.gen(function* () {
  const schema = yield* schemaAt()
  const visible = yield* visibility
  return (yield* schema.databases).filter(({ name }) => visible.database(name)).map((info) => schema.nameOf(info))
})

export const listTables = ({ database }: { readonly database: string }): Step<ReadonlyArray<string>> =>
  Effect.gen(function* () {
    const schema = yield* schemaAt()
    const visible = yield* visibility
    const info = yield* schema.database(database)
    const tables = yield* schema.tables(database)
    return tables
      .filter(({ kind, name }) => kind !== "sequence" && visible.table(info.name, name))
      .map(({ name }) => name)
  })

/** As in TiSpark, the option `database` is TiDB's own name, without the prefix. */
const tableInOptions = ({ settings }: ClusterRequest): Step<TableName> =>
  Effect.gen(function* () {
    const { database, table, databasePrefix } = yield* withOptions(yield* Settings, { conf: settings })
    if (database !== undefined && table !== undefined) return { database: databasePrefix + database, name: table }
    const key = database === undefined ? "database" : "table"
    return yield* new InvalidSetting({ key, message: `The option ${key} is missing` })
  })

interface ColumnDescription {
  readonly name: string
  readonly type: string
  readonly nullable: boolean
  readonly instant: boolean
  readonly comment?: string | undefined
  readonly defaultSql?: string | undefined
}

const describeColumn = (name: string, type: ColumnType, clock: SessionClock): ColumnDescription => ({
  name,
  type: sparkTypeOf(type, clock),
  // Spark's NULL also stands for a zero date.
  nullable: type.nullable || ["date", "datetime", "timestamp"].includes(type.name),
  instant: type.name === "timestamp",
})

function describeStoredColumns(schema: SchemaView, table: CatalogTable, clock: SessionClock): Array<ColumnDescription> {
  const { columns, handle, autoId } = table.info
  const byId = new Map(columns.map((column) => [column.id, column]))
  const handleColumn =
    handle._tag === "Common" ? handle.index.columns[0]!.column : handle._tag === "Integer" && handle.column
  return sourceColumns({ table, settings: schema.settings })
    .filter(({ listed }) => listed)
    .map(({ id, name, type }) => {
      const described = describeColumn(name, type, clock)
      const column = byId.get(id)
      // An INSERT that leaves such a column out sends NULL, which Spark has to let through.
      if (
        column === undefined ||
        column.autoIncrement ||
        column.generated ||
        (autoId.randomBits > 0 && column === handleColumn)
      ) {
        return { ...described, nullable: true, comment: column?.comment || undefined }
      }
      return { ...described, comment: column.comment || undefined, defaultSql: sparkDefaultOf(column, described.type) }
    })
}

export interface Description {
  readonly table: TableName
  readonly columns: ReadonlyArray<ColumnDescription>
}

export const describe = (request: ClusterRequest & { readonly table?: TableName }): Step<Description> =>
  Effect.gen(function* () {
    const { database, name } = request.table ?? (yield* tableInOptions(request))
    const schema = yield* schemaAt()
    const found = yield* schema.table(database, name)
    if (!(yield* visibility).table(found.database.name, found.info.name)) {
      return yield* new UnknownTable({ database, table: name })
    }
    const table = { database: schema.nameOf(found.database), name: found.info.name }
    if (found.info.kind !== "view") return { table, columns: describeStoredColumns(schema, found, request.clock) }
    const { columns } = yield* selectFromView(table, "*", schema.snapshot.ts)
    return {
      table,
      columns: columns.map(({ name, type }) => describeColumn(name, { ...type, nullable: true }, request.clock)),
    }
  })
