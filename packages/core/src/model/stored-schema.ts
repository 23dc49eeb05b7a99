/** The JSON in which TiDB stores definitions. Unknown fields are ignored, and those that some versions lack are optional. */
import { Schema } from "effect"

const orElse = <A, I>(schema: Schema.Schema<A, I>, fallback: A) =>
  Schema.optionalWith(schema, { nullable: true, default: () => fallback })

const flag = orElse(Schema.Boolean, false)
const count = orElse(Schema.Int, 0)
const text = orElse(Schema.String, "")
const listOf = <A, I>(item: Schema.Schema<A, I>) => orElse(Schema.Array(item), [])
const maybe = <A, I>(schema: Schema.Schema<A, I>) => Schema.optionalWith(schema, { nullable: true })
/** Numbers beyond 2^53 reach the schema as text. */
const wideInteger = orElse(Schema.Union(Schema.BigInt, Schema.BigIntFromNumber), 0n)

const Name = Schema.transform(Schema.Union(Schema.Struct({ O: Schema.String }), Schema.String), Schema.String, {
  decode: (name) => (typeof name === "string" ? name : name.O),
  encode: (name) => name,
})

const Default = maybe(Schema.Union(Schema.String, Schema.Number))

const StoredColumn = Schema.Struct({
  id: Schema.Int,
  name: Name,
  offset: Schema.Int,
  origin_default: Default,
  origin_default_bit: maybe(Schema.Uint8ArrayFromBase64),
  default: Default,
  default_bit: maybe(Schema.Uint8ArrayFromBase64),
  default_is_expr: flag,
  generated_expr_string: text,
  generated_stored: flag,
  type: Schema.Struct({
    Tp: Schema.Int,
    Flag: count,
    Flen: count,
    Decimal: count,
    Charset: text,
    Collate: text,
    Elems: listOf(Schema.String),
  }),
  changing_type: maybe(Schema.Object),
  state: count,
  comment: text,
  hidden: flag,
  version: count,
})

const StoredIndex = Schema.Struct({
  id: Schema.Int,
  idx_name: Name,
  idx_cols: listOf(Schema.Struct({ offset: Schema.Int, length: orElse(Schema.Int, -1) })),
  state: count,
  is_unique: flag,
  is_primary: flag,
  is_invisible: flag,
  is_global: flag,
  mv_index: flag,
  vector_index: maybe(Schema.Object),
  inverted_index: maybe(Schema.Object),
  full_text_index: maybe(Schema.Object),
  condition_expr_string: text,
  global_index_version: count,
})

const StoredDefinition = Schema.Struct({
  id: Schema.Int,
  name: Name,
  less_than: listOf(Schema.String),
  in_values: listOf(Schema.Array(Schema.String)),
})

const StoredPartitioning = Schema.Struct({
  type: Schema.Int,
  expr: text,
  columns: listOf(Name),
  enable: flag,
  is_empty_columns: flag,
  definitions: listOf(StoredDefinition),
  adding_definitions: listOf(StoredDefinition),
  dropping_definitions: listOf(StoredDefinition),
  new_partition_ids: listOf(Schema.Int),
  ddl_state: count,
  ddl_action: count,
})

export const StoredTable = Schema.Struct({
  id: Schema.Int,
  name: Name,
  charset: text,
  collate: text,
  comment: text,
  state: count,
  version: count,
  cols: listOf(StoredColumn),
  index_info: listOf(StoredIndex),
  constraint_info: listOf(Schema.Struct({ constraint_name: Name, enforced: flag, expr_string: text, state: count })),
  fk_info: listOf(
    Schema.Struct({
      fk_name: Name,
      ref_schema: orElse(Name, ""),
      ref_table: Name,
      ref_cols: listOf(Name),
      cols: listOf(Name),
      on_delete: count,
      on_update: count,
      version: count,
    }),
  ),
  pk_is_handle: flag,
  is_common_handle: flag,
  common_handle_version: count,
  auto_inc_id: wideInteger,
  auto_rand_id: wideInteger,
  auto_id_cache: wideInteger,
  old_schema_id: count,
  ShardRowIDBits: count,
  max_shard_row_id_bits: count,
  auto_random_bits: count,
  auto_random_range_bits: count,
  update_timestamp: wideInteger,
  partition: maybe(StoredPartitioning),
  view: maybe(
    Schema.Struct({
      view_select: Schema.String,
      view_security: count,
      view_definer: maybe(Schema.Struct({ Username: text, Hostname: text, AuthUsername: text, AuthHostname: text })),
    }),
  ),
  sequence: maybe(Schema.Object),
  Lock: maybe(Schema.Struct({ Tp: count, State: count })),
  tiflash_replica: maybe(Schema.Struct({ Count: count, Available: flag, AvailablePartitionIDs: listOf(Schema.Int) })),
  temp_table_type: count,
  cache_table_status: count,
  mode: count,
  exchange_partition_info: maybe(Schema.Struct({ exchange_partition_id: count })),
})

export const StoredDatabase = Schema.Struct({
  id: Schema.Int,
  db_name: Name,
  charset: text,
  collate: text,
  state: count,
})

export type StoredTable = typeof StoredTable.Type
export type StoredColumn = typeof StoredColumn.Type
export type StoredIndex = typeof StoredIndex.Type
export type StoredPartitioning = typeof StoredPartitioning.Type
