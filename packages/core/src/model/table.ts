import type { ColumnType } from "../types/column-type.js"
import { type FieldType, typeToFieldType } from "../types/field-type.js"
import { makeType } from "../types/types.js"

export interface DatabaseInfo {
  readonly id: number
  readonly name: string
  readonly charset: string
  readonly collation: string
  readonly isPublic: boolean
}

export interface ColumnInfo {
  readonly id: number
  readonly name: string
  /** The position in `TableInfo.columns`. */
  readonly offset: number
  readonly type: ColumnType
  /** The type as TiDB's schema states it, with all its flags. */
  readonly fieldType: FieldType
  /** False while DDL is adding or dropping it. */
  readonly isPublic: boolean
  /** Set while DDL checks that the rows suit a stricter type or NOT NULL, which new rows must then suit too. */
  readonly isNarrowing?: true
  /** True for the columns behind expression indexes. */
  readonly hidden: boolean
  readonly comment: string
  readonly autoIncrement: boolean
  readonly onUpdateNow: boolean
  /** An INSERT must give a value. */
  readonly noDefault: boolean
  /** What an INSERT stores when it gives no value: text, bytes for BIT, or an expression. */
  readonly defaultValue: string | Uint8Array | null
  readonly defaultIsExpression: boolean
  /** The value in rows that were written before the column was added. */
  readonly originDefault: string | Uint8Array | null
  readonly generated?: { readonly expression: string; readonly stored: boolean }
  /** From 1, a TIMESTAMP's default is in UTC. */
  readonly version: number
}

export interface IndexColumn {
  readonly column: ColumnInfo
  /** Only this many characters or bytes are indexed. */
  readonly prefixLength?: number
}

export interface IndexInfo {
  readonly id: number
  readonly name: string
  readonly columns: ReadonlyArray<IndexColumn>
  readonly unique: boolean
  readonly primary: boolean
  /** One index over all partitions, stored under the table's own id. */
  readonly global: boolean
  readonly invisible: boolean
  /** Has one entry for each element of a JSON array. */
  readonly multiValued: boolean
  readonly isPublic: boolean
  /** Only "btree" indexes have entries in TiKV; TiFlash keeps the others. */
  readonly kind: "btree" | "vector" | "columnar"
  /** A partial index, or one in a layout that came after TiDB 8.5.3. It must be neither read nor written. */
  readonly unknownLayout: boolean
}

/** What identifies a row in its key. */
export type HandleInfo =
  | { readonly _tag: "RowId" }
  | { readonly _tag: "Integer"; readonly column: ColumnInfo }
  | { readonly _tag: "Common"; readonly index: IndexInfo; readonly version: number }

export interface PartitionDefinition {
  readonly id: number
  readonly name: string
  /** SQL text, or MAXVALUE. */
  readonly lessThan: ReadonlyArray<string>
  /** Tuples of SQL text, or DEFAULT. */
  readonly inValues: ReadonlyArray<ReadonlyArray<string>>
}

export interface Partitioning {
  readonly kind: "range" | "hash" | "list" | "key"
  /** SQL text; empty for KEY and the COLUMNS kinds. */
  readonly expression: string
  readonly columns: ReadonlyArray<string>
  /** Declared as `KEY()`, which means the primary key. */
  readonly emptyColumns: boolean
  readonly definitions: ReadonlyArray<PartitionDefinition>
  /** DDL is adding, dropping, truncating or reorganizing partitions. */
  readonly changing: boolean
  /** The partitions of a DROP PARTITION at work. They may still be among `definitions`, but TiDB reads them no more. */
  readonly droppingIds: ReadonlyArray<number>
}

export interface ForeignKey {
  readonly name: string
  readonly columns: ReadonlyArray<string>
  readonly referencedDatabase: string
  readonly referencedTable: string
  readonly referencedColumns: ReadonlyArray<string>
  /** TiDB only records the foreign keys that were made before 6.6. */
  readonly enforced: boolean
  readonly onDelete: ReferenceAction
  readonly onUpdate: ReferenceAction
}

export type ReferenceAction = "" | "RESTRICT" | "CASCADE" | "SET NULL" | "NO ACTION" | "SET DEFAULT"

export interface CheckConstraint {
  readonly name: string
  readonly expression: string
  readonly enforced: boolean
  readonly isPublic: boolean
}

export interface AutoIdInfo {
  /** AUTO_INCREMENT= and AUTO_RANDOM_BASE= of the table's definition. */
  readonly start: bigint
  readonly randomStart: bigint
  readonly cache: number
  /** AUTO_INCREMENT has a counter of its own rather than sharing that of row ids. */
  readonly separateAutoIncrement: boolean
  readonly shardRowIdBits: number
  readonly maxShardRowIdBits: number
  /** The shard bits of AUTO_RANDOM; 0 if the table has none. */
  readonly randomBits: number
  readonly randomRangeBits: number
  /** The database that the table was created in, if it has moved since. */
  readonly databaseId?: number
}

export interface ViewInfo {
  readonly select: string
  readonly columns: ReadonlyArray<string>
  readonly definer: string
  readonly security: "definer" | "invoker"
}

export interface TableInfo {
  readonly id: number
  readonly name: string
  readonly kind: "table" | "view" | "sequence"
  readonly charset: string
  readonly collation: string
  readonly comment: string
  readonly isPublic: boolean
  readonly version: number
  /** All of them: see `visibleColumns`. */
  readonly columns: ReadonlyArray<ColumnInfo>
  readonly indexes: ReadonlyArray<IndexInfo>
  readonly handle: HandleInfo
  readonly partitioning?: Partitioning
  readonly view?: ViewInfo
  readonly foreignKeys: ReadonlyArray<ForeignKey>
  readonly checks: ReadonlyArray<CheckConstraint>
  readonly autoId: AutoIdInfo
  readonly tiflashReplica?: {
    readonly count: number
    readonly available: boolean
    readonly availablePartitionIds: ReadonlyArray<number>
  }
  /** TiDB servers keep its rows in memory (ALTER TABLE … CACHE). */
  readonly cached: boolean
  readonly temporary: boolean
  /** A restore or an import is filling it. TiDB, which marks this from 8.5.5 on, then lets nobody read or write it. */
  readonly beingLoaded: boolean
  /** It takes part in an EXCHANGE PARTITION that is under way. */
  readonly exchanging: boolean
  /** Set while LOCK TABLES holds it, or while it is read-only. */
  readonly lock?: { readonly type: number; readonly state: number }
  /** When DDL last rewrote the definition. */
  readonly updateTs: bigint
  readonly newCollations: boolean
}

const rowIdType = makeType("bigint", { nullable: false, length: 20, scale: 0 })

/** The hidden handle of a table without a clustered primary key. It is in no table's `columns`. */
export const ROW_ID_COLUMN: ColumnInfo = {
  id: -1,
  name: "_tidb_rowid",
  offset: -1,
  type: rowIdType,
  fieldType: typeToFieldType(rowIdType),
  isPublic: true,
  hidden: true,
  comment: "",
  autoIncrement: false,
  onUpdateNow: false,
  noDefault: false,
  defaultValue: null,
  defaultIsExpression: false,
  originDefault: null,
  version: 2,
}

export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase()

/** The columns of `SELECT *`. */
export const visibleColumns = (table: TableInfo): ReadonlyArray<ColumnInfo> =>
  table.columns.filter((column) => column.isPublic && !column.hidden)

export const isVirtual = (column: ColumnInfo): boolean => column.generated?.stored === false

/** A visible column, by its name in any case. */
export const findColumn = (table: TableInfo, name: string): ColumnInfo | undefined =>
  table.columns.find((column) => column.isPublic && !column.hidden && sameName(column.name, name))

export const findIndex = (table: TableInfo, name: string): IndexInfo | undefined =>
  table.indexes.find((index) => index.isPublic && sameName(index.name, name))

/** The ids under which the rows are stored: the table's, or its partitions'. */
export const physicalIds = (table: TableInfo): ReadonlyArray<number> =>
  table.partitioning?.definitions.map((definition) => definition.id) ?? [table.id]

/** The columns of the handle, in key order. */
export function handleColumns({ handle }: TableInfo): ReadonlyArray<ColumnInfo> {
  if (handle._tag === "Common") return handle.index.columns.map(({ column }) => column)
  return [handle._tag === "Integer" ? handle.column : ROW_ID_COLUMN]
}

/** The public indexes that have entries of their own in TiKV, which a clustered primary key has not. */
export const storedIndexes = (table: TableInfo): ReadonlyArray<IndexInfo> =>
  table.indexes.filter(
    (index) =>
      index.isPublic &&
      index.kind === "btree" &&
      !index.unknownLayout &&
      !(index.primary && table.handle._tag === "Common"),
  )
