/** Turns TiDB's stored definitions into the table model. */
import { Either, ParseResult, Schema } from "effect"
import { asBuffer } from "../codec/bytes.js"
import { LEGACY_COLLATION } from "../collation/collation.js"
import { CorruptData, Unsupported } from "../errors.js"
import type { ColumnType } from "../types/column-type.js"
import { type FieldType, MysqlFlag, typeFromFieldType } from "../types/field-type.js"
import { makeType } from "../types/types.js"
import {
  type StoredColumn,
  StoredDatabase,
  type StoredIndex,
  type StoredPartitioning,
  StoredTable,
} from "./stored-schema.js"
import type {
  AutoIdInfo,
  ColumnInfo,
  DatabaseInfo,
  HandleInfo,
  IndexInfo,
  Partitioning,
  ReferenceAction,
  TableInfo,
  ViewInfo,
} from "./table.js"

const PUBLIC = 5
const DROP_PARTITION = 20
const PARTITION_KINDS: ReadonlyArray<Partitioning["kind"] | undefined> = [undefined, "range", "hash", "list", "key"]
const ACTIONS: ReadonlyArray<ReferenceAction> = ["", "RESTRICT", "CASCADE", "SET NULL", "NO ACTION", "SET DEFAULT"]

/** A member whose value `JSON.parse` would round. Inside a string the quote would be escaped, so none matches there. */
const WIDE_MEMBER =
  /([{,]\s*"(?:update_timestamp|auto_inc_id|auto_rand_id|auto_id_cache|default|origin_default)":\s*)(-?\d{16,})(?=\s*[,}])/g

function decode<A, I>(schema: Schema.Schema<A, I>, bytes: Uint8Array, what: string): A {
  const json = Either.try((): unknown => JSON.parse(asBuffer(bytes).toString().replace(WIDE_MEMBER, '$1"$2"')))
  if (Either.isLeft(json)) throw new CorruptData({ message: `The stored definition of a ${what} is not JSON` })
  return Either.getOrThrowWith(Schema.decodeUnknownEither(schema)(json.right), (error) => {
    const [issue] = ParseResult.ArrayFormatter.formatErrorSync(error)
    return new CorruptData({ message: `The stored definition of a ${what} has a bad field: ${issue?.path.join(".")}` })
  })
}

function columnTypeOf(fieldType: FieldType, table: StoredTable, newCollations: boolean): ColumnType {
  // A view stores only the names of its columns.
  if (table.view !== undefined) return makeType("null")
  const type = typeFromFieldType(fieldType)
  if (type.charset === "binary") return type
  // TiDB reads utf8 as utf8mb4 in tables from before version 2.
  const charset = type.charset === "utf8" && table.version < 2 ? "utf8mb4" : type.charset
  if (!newCollations) return { ...type, charset, collation: LEGACY_COLLATION.name }
  return charset === type.charset ? type : { ...type, charset, collation: "utf8mb4_bin" }
}

function toColumn(stored: StoredColumn, table: StoredTable, newCollations: boolean): ColumnInfo {
  const { Tp, Flag, Flen, Decimal, Charset, Collate, Elems } = stored.type
  const fieldType = {
    tp: Tp,
    flag: Flag,
    flen: Flen,
    decimal: Decimal,
    charset: Charset,
    collation: Collate,
    elems: Elems,
  }
  const type = columnTypeOf(fieldType, table, newCollations)
  const defaultOf = (text: string | number | undefined, bits: Uint8Array | undefined): string | Uint8Array | null =>
    type.name === "bit" && bits !== undefined ? bits : text === undefined ? null : String(text)
  return {
    id: stored.id,
    name: stored.name,
    offset: stored.offset,
    type,
    fieldType,
    isPublic: stored.state === PUBLIC,
    ...((stored.changing_type !== undefined || (Flag & MysqlFlag.preventNullInsert) !== 0) && { isNarrowing: true }),
    hidden: stored.hidden,
    comment: stored.comment,
    autoIncrement: (Flag & MysqlFlag.autoIncrement) !== 0,
    onUpdateNow: (Flag & MysqlFlag.onUpdateNow) !== 0,
    noDefault: (Flag & MysqlFlag.noDefault) !== 0,
    defaultValue: defaultOf(stored.default, stored.default_is_expr ? undefined : stored.default_bit),
    defaultIsExpression: stored.default_is_expr,
    originDefault: defaultOf(stored.origin_default, stored.origin_default_bit),
    ...(stored.generated_expr_string !== "" && {
      generated: { expression: stored.generated_expr_string, stored: stored.generated_stored },
    }),
    version: stored.version,
  }
}

function toIndex(stored: StoredIndex, columns: ReadonlyArray<ColumnInfo>): IndexInfo {
  return {
    id: stored.id,
    name: stored.idx_name,
    columns: stored.idx_cols.map(({ offset, length }) => {
      const column = columns[offset]
      if (column === undefined) throw new CorruptData({ message: `The index ${stored.idx_name} names no column` })
      return length < 0 ? { column } : { column, prefixLength: length }
    }),
    unique: stored.is_unique,
    primary: stored.is_primary,
    global: stored.is_global,
    invisible: stored.is_invisible,
    multiValued: stored.mv_index,
    isPublic: stored.state === PUBLIC,
    kind: stored.vector_index ? "vector" : stored.inverted_index || stored.full_text_index ? "columnar" : "btree",
    unknownLayout: stored.condition_expr_string !== "" || stored.global_index_version > 0,
  }
}

function toHandle(
  stored: StoredTable,
  columns: ReadonlyArray<ColumnInfo>,
  indexes: ReadonlyArray<IndexInfo>,
): HandleInfo {
  if (!stored.pk_is_handle && !stored.is_common_handle) return { _tag: "RowId" }
  const column = columns.find(({ fieldType }) => (fieldType.flag & MysqlFlag.primaryKey) !== 0)
  if (stored.pk_is_handle && column !== undefined) return { _tag: "Integer", column }
  const index = indexes.find(({ primary }) => primary)
  if (stored.is_common_handle && index !== undefined)
    return { _tag: "Common", index, version: stored.common_handle_version }
  throw new CorruptData({ message: `The table ${stored.name} is clustered but has no primary key` })
}

function toPartitioning(stored: StoredPartitioning): Partitioning {
  // Type 0 is the single partition of a table that DDL is partitioning, or freeing of partitions.
  const kind = stored.type === 0 ? "key" : PARTITION_KINDS[stored.type]
  if (kind === undefined) throw new Unsupported({ construct: `partitioning of kind ${stored.type}` })
  const pending =
    stored.adding_definitions.length + stored.dropping_definitions.length + stored.new_partition_ids.length
  return {
    kind,
    expression: stored.expr,
    columns: stored.columns,
    emptyColumns: stored.is_empty_columns,
    definitions: stored.definitions.map(({ id, name, less_than, in_values }) => ({
      id,
      name,
      lessThan: less_than,
      inValues: in_values,
    })),
    changing: pending > 0 || stored.type === 0 || stored.ddl_action !== 0 || stored.ddl_state !== 0,
    droppingIds: stored.ddl_action === DROP_PARTITION ? stored.dropping_definitions.map(({ id }) => id) : [],
  }
}

const toAutoId = (stored: StoredTable): AutoIdInfo => ({
  start: stored.auto_inc_id,
  randomStart: stored.auto_rand_id,
  cache: Number(stored.auto_id_cache),
  separateAutoIncrement: stored.version >= 5 && stored.auto_id_cache === 1n,
  shardRowIdBits: stored.ShardRowIDBits,
  maxShardRowIdBits: stored.max_shard_row_id_bits,
  randomBits: stored.auto_random_bits,
  randomRangeBits: stored.auto_random_range_bits || 64,
  ...(stored.old_schema_id !== 0 && { databaseId: stored.old_schema_id }),
})

function toView(view: NonNullable<StoredTable["view"]>, columns: ReadonlyArray<ColumnInfo>): ViewInfo {
  const definer = view.view_definer
  return {
    select: view.view_select,
    columns: columns.map(({ name }) => name),
    definer: definer ? `${definer.AuthUsername || definer.Username}@${definer.AuthHostname || definer.Hostname}` : "",
    security: view.view_security === 0 ? "definer" : "invoker",
  }
}

/** Throws `CorruptData`, or `Unsupported` for a type or a kind of partitioning that is not known here. */
export function parseTableInfo(
  bytes: Uint8Array,
  { newCollations = true }: { readonly newCollations?: boolean } = {},
): TableInfo {
  const stored = decode(StoredTable, bytes, "table")
  const columns = stored.cols
    .map((column) => toColumn(column, stored, newCollations))
    .sort((a, b) => a.offset - b.offset)
  if (columns.some((column, position) => column.offset !== position)) {
    throw new CorruptData({ message: `The columns of the table ${stored.name} are not numbered in order` })
  }
  const indexes = stored.index_info.map((index) => toIndex(index, columns))
  const replica = stored.tiflash_replica
  return {
    id: stored.id,
    name: stored.name,
    kind: stored.view ? "view" : stored.sequence ? "sequence" : "table",
    charset: stored.charset,
    collation: stored.collate,
    comment: stored.comment,
    isPublic: stored.state === PUBLIC,
    version: stored.version,
    columns,
    indexes,
    handle: toHandle(stored, columns, indexes),
    ...(stored.partition?.enable && { partitioning: toPartitioning(stored.partition) }),
    ...(stored.view && { view: toView(stored.view, columns) }),
    foreignKeys: stored.fk_info.map((key) => ({
      name: key.fk_name,
      columns: key.cols,
      referencedDatabase: key.ref_schema,
      referencedTable: key.ref_table,
      referencedColumns: key.ref_cols,
      enforced: key.version >= 1,
      onDelete: ACTIONS[key.on_delete] ?? "",
      onUpdate: ACTIONS[key.on_update] ?? "",
    })),
    checks: stored.constraint_info.map((check) => ({
      name: check.constraint_name,
      expression: check.expr_string,
      enforced: check.enforced,
      isPublic: check.state === PUBLIC,
    })),
    autoId: toAutoId(stored),
    ...(replica && {
      tiflashReplica: {
        count: replica.Count,
        available: replica.Available,
        availablePartitionIds: replica.AvailablePartitionIDs,
      },
    }),
    cached: stored.cache_table_status !== 0,
    temporary: stored.temp_table_type !== 0,
    beingLoaded: stored.mode !== 0,
    exchanging: (stored.exchange_partition_info?.exchange_partition_id ?? 0) !== 0,
    ...(stored.Lock && { lock: { type: stored.Lock.Tp, state: stored.Lock.State } }),
    updateTs: stored.update_timestamp,
    newCollations,
  }
}

export function parseDatabaseInfo(bytes: Uint8Array): DatabaseInfo {
  const { id, db_name, charset, collate, state } = decode(StoredDatabase, bytes, "database")
  return { id, name: db_name, charset, collation: collate, isPublic: state === PUBLIC }
}
