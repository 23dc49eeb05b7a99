import { InvalidQuery, Unsupported } from "#core/errors"
import { type IndexInfo, ROW_ID_COLUMN, sameName, type TableInfo, visibleColumns } from "#core/model/table"
import type { ColumnType } from "#core/types/column-type"
import type { CatalogTable, SchemaView } from "../catalog/schema-view.js"
import type { SettingValues } from "../settings/values.js"

/** As MySQL's USE, FORCE and IGNORE INDEX. The first two leave only the named indexes; with none, only the table. */
export interface IndexHint {
  readonly kind: "use" | "force" | "ignore"
  readonly indexes: ReadonlyArray<string>
}

/** What planning needs to know of a table. */
export interface PlanningSource {
  readonly table: CatalogTable
  /** The partitions to read; all if undefined. */
  readonly partitions: ReadonlyArray<string> | undefined
  readonly hints: ReadonlyArray<IndexHint>
  readonly settings: SettingValues
  /** Whether the stores may be of a release before 8.5. */
  readonly before85: boolean
}

/** A table at a snapshot of some cluster. It holds all that a read needs. */
export interface TableSource extends PlanningSource {
  readonly schema: SchemaView
}

export interface SourceOptions {
  readonly partitions?: ReadonlyArray<string> | undefined
  readonly hints?: ReadonlyArray<IndexHint> | undefined
  /** The table's own settings, in place of the cluster's. */
  readonly settings?: SettingValues | undefined
}

export const qualifiedName = ({ database, info }: CatalogTable): string => `${database.name}.${info.name}`

function checkPartitions(table: TableInfo, names: ReadonlyArray<string>): void {
  const definitions = table.partitioning?.definitions
  if (definitions === undefined) throw new InvalidQuery({ message: `Table '${table.name}' is not partitioned` })
  const unknown = names.find((name) => !definitions.some((partition) => sameName(partition.name, name)))
  if (unknown !== undefined)
    throw new InvalidQuery({ message: `Unknown partition '${unknown}' in table '${table.name}'` })
}

/** The index that a hint names: in full, or by a beginning that no other index has. */
export function hintedIndex(table: TableInfo, name: string): string | undefined {
  if (sameName(name, "primary") && table.handle._tag !== "RowId") return name
  const shown = table.indexes.filter((index) => index.isPublic && !index.invisible)
  if (shown.some((index) => sameName(index.name, name))) return name
  const isClustered = (index: IndexInfo) => index.primary && table.handle._tag !== "RowId"
  const begun = shown.filter((index) => !isClustered(index) && sameName(index.name.slice(0, name.length), name))
  return begun.length === 1 ? begun[0]!.name : undefined
}

function requireIndex(table: TableInfo, name: string): string {
  const found = hintedIndex(table, name)
  if (found === undefined) throw new InvalidQuery({ message: `Key '${name}' doesn't exist in table '${table.name}'` })
  return found
}

/** Throws `InvalidQuery` for a view, and for a partition or index that the table lacks; `Unsupported` during a restore. */
export function tableSource(schema: SchemaView, table: CatalogTable, options: SourceOptions = {}): TableSource {
  const { partitions, settings = schema.settings } = options
  const { info } = table
  if (info.kind !== "table") {
    const advice = info.kind === "view" ? "; read it with SQL" : ""
    throw new InvalidQuery({ message: `'${qualifiedName(table)}' is a ${info.kind}, not a table${advice}` })
  }
  if (info.beingLoaded) {
    const construct = `reading '${qualifiedName(table)}' while it is being restored or imported`
    throw new Unsupported({ construct, advice: "Its rows are incomplete until that has ended" })
  }
  if (partitions !== undefined) checkPartitions(info, partitions)
  const hints = (options.hints ?? []).map(({ kind, indexes }) => ({
    kind,
    indexes: indexes.map((name) => requireIndex(info, name)),
  }))
  return { schema, table, partitions, hints, settings, before85: schema.before85 }
}

export interface SourceColumn {
  /** TiDB's id for it; -1 for `_tidb_rowid`. */
  readonly id: number
  readonly name: string
  readonly type: ColumnType
  /** Whether `*` includes it. */
  readonly listed: boolean
}

/** The columns that a query may name. */
export function sourceColumns({
  table: { info },
  settings,
}: Pick<PlanningSource, "table" | "settings">): Array<SourceColumn> {
  const columns = visibleColumns(info).map(({ id, name, type }) => ({ id, name, type, listed: true }))
  if (info.handle._tag !== "RowId") return columns
  const { id, name, type } = ROW_ID_COLUMN
  return [...columns, { id, name, type, listed: settings.showRowId }]
}
