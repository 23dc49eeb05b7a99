import { Effect } from "effect"
import { InvalidQuery, type Unsupported } from "#core/errors"
import { type ColumnInfo, type ForeignKey, handleColumns, type TableInfo } from "#core/model/table"
import type { ReadError } from "#tikv/errors"
import type { CatalogTable, SchemaView } from "../catalog/schema-view.js"
import { qualifiedName } from "../read/table-source.js"
import { refusal } from "./attempt-rows.js"
import { type RowError, SchemaChanged, type TableLocked } from "./errors.js"
import { requireWritable } from "./global-variables.js"
import type { IdSpacing } from "./ids/id-range.js"
import { type Referrer, referrersOf } from "./referrers.js"
import { partitionColumns } from "./rows/table-rules.js"

/** A table that may be written directly, at one snapshot. */
export interface WriteTarget {
  readonly schema: SchemaView
  readonly table: CatalogTable
  /** As `database.table`. */
  readonly name: string
  /** The tables that its foreign keys refer to. */
  readonly parents: ReadonlyArray<{ readonly parent: CatalogTable; readonly key: ForeignKey }>
  /** The foreign keys that refer to it. Undefined if it was not opened for removing rows. */
  readonly referrers: ReadonlyArray<Referrer> | undefined
  readonly idSpacing: IdSpacing
}

/** The columns that tell where a row is stored: its handle, and what decides its partition. */
export const identityColumns = (table: TableInfo): Array<ColumnInfo> => [
  ...new Set([...handleColumns(table), ...partitionColumns(table)]),
]

const SYSTEM_DATABASES: ReadonlyArray<string> = [
  "mysql",
  "sys",
  "information_schema",
  "performance_schema",
  "metrics_schema",
]

const isUnderDdl = (table: TableInfo): boolean =>
  [table, ...table.columns, ...table.indexes, ...table.checks].some(({ isPublic }) => !isPublic) ||
  table.columns.some(({ isNarrowing }) => isNarrowing) ||
  table.exchanging ||
  table.partitioning?.changing === true

function objection(table: CatalogTable): InvalidQuery | Unsupported | SchemaChanged | undefined {
  const { database, info } = table
  const name = qualifiedName(table)
  if (info.kind !== "table")
    return new InvalidQuery({ message: `${name} is a ${info.kind}; only tables can be written` })
  if (SYSTEM_DATABASES.includes(database.name.toLowerCase())) return refusal(`writing the system table ${name}`)
  if (info.temporary) return refusal(`writing the temporary table ${name}`)
  if (info.cached) return refusal(`writing ${name}, which TiDB's servers cache`)
  if (info.beingLoaded) return new SchemaChanged({ table: name, reason: "it is being restored or imported" })
  if (isUnderDdl(info) || !database.isPublic) return new SchemaChanged({ table: name, reason: "DDL is at work on it" })
  const unknown = info.indexes.find(({ unknownLayout }) => unknownLayout)
  return unknown && refusal(`the layout of the index ${unknown.name} of ${name}`)
}

const parentOf = (
  schema: SchemaView,
  child: CatalogTable,
  key: ForeignKey,
): Effect.Effect<CatalogTable, ReadError | Unsupported> => {
  const missing = (): Unsupported =>
    refusal(`the foreign key ${key.name}, whose table ${key.referencedTable} does not exist`)
  const database = schema.settings.databasePrefix + (key.referencedDatabase || child.database.name)
  return Effect.catchTags(schema.table(database, key.referencedTable), {
    UnknownDatabase: missing,
    UnknownTable: missing,
  })
}

/** Refuses a table whose rules cannot be kept. It checks no privileges. */
export const openTarget = (
  schema: SchemaView,
  table: CatalogTable,
  /** Whether stored rows may be replaced, updated or deleted. */
  { removesRows }: { readonly removesRows: boolean },
): Effect.Effect<WriteTarget, ReadError | RowError | SchemaChanged | TableLocked> =>
  Effect.gen(function* () {
    yield* objection(table) ?? Effect.void
    const { idSpacing } = yield* requireWritable(schema, qualifiedName(table))
    const parents = yield* Effect.forEach(
      table.info.foreignKeys.filter(({ enforced }) => enforced),
      (key) => Effect.map(parentOf(schema, table, key), (parent) => ({ parent, key })),
    )
    const referrers = removesRows ? yield* referrersOf(schema, table) : undefined
    return { schema, table, name: qualifiedName(table), parents, referrers, idSpacing }
  })
