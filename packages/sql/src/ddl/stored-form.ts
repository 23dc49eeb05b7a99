/** The JSON in which TiDB 8.5 stores a table's definition, as far as it is written here. */

export interface StoredName {
  readonly O: string
  readonly L: string
}

export const storedName = (name: string): StoredName => ({ O: name, L: name.toLowerCase() })

/** The state of everything that DDL has finished making. */
export const PUBLIC = 5

export interface TypeJson {
  Tp: number
  Flag: number
  Flen: number
  Decimal: number
  Charset: string
  Collate: string
  Elems: ReadonlyArray<string> | null
  ElemsIsBinaryLit: null
  Array: boolean
}

export interface ColumnJson {
  readonly id: number
  readonly name: StoredName
  readonly offset: number
  readonly type: TypeJson
  readonly origin_default: string | null
  readonly origin_default_bit: string | null
  default: string | null
  default_bit: string | null
  default_is_expr: boolean
  generated_expr_string: string
  generated_stored: boolean
  dependences: Readonly<Record<string, object>> | null
  readonly state: number
  comment: string
  hidden: boolean
  readonly change_state_info: null
  readonly version: number
}

export interface IndexJson {
  readonly id: number
  readonly idx_name: StoredName
  readonly tbl_name: StoredName
  readonly idx_cols: ReadonlyArray<{ readonly name: StoredName; readonly offset: number; readonly length: number }>
  readonly state: number
  readonly backfill_state: number
  readonly comment: string
  readonly index_type: number
  readonly is_unique: boolean
  readonly is_primary: boolean
  readonly is_invisible: boolean
  readonly is_global: boolean
  readonly mv_index: boolean
  readonly vector_index: null
}

export interface PartitionJson {
  readonly id: number
  readonly name: StoredName
  readonly less_than: ReadonlyArray<string> | null
  readonly in_values: ReadonlyArray<ReadonlyArray<string>> | null
  readonly policy_ref_info: null
  readonly comment?: string | undefined
}

export interface PartitioningJson {
  readonly type: number
  readonly expr: string
  readonly columns: ReadonlyArray<StoredName> | null
  readonly enable: boolean
  readonly is_empty_columns: boolean
  readonly definitions: ReadonlyArray<PartitionJson>
  readonly num: number
}

/** Other fields are carried along as they are. */
export interface TableJson {
  readonly id: number
  readonly name: StoredName
  readonly cols: ReadonlyArray<ColumnJson>
  readonly index_info: ReadonlyArray<IndexJson> | null
  readonly max_col_id: number
  readonly max_idx_id: number
  readonly partition: PartitioningJson | null
  readonly [field: string]: unknown
}

const WIDE_FIELDS = "update_timestamp|auto_inc_id|auto_rand_id|auto_id_cache"

/** The fields that can exceed 2^53 are held as text, and stored as numbers. */
export function encodeJson(definition: object): Uint8Array {
  return Buffer.from(
    JSON.stringify(definition).replace(new RegExp(`([{,]"(?:${WIDE_FIELDS})":)"(-?\\d+)"`, "g"), "$1$2"),
  )
}

export function decodeTableJson(stored: Uint8Array): TableJson {
  return JSON.parse(
    Buffer.from(stored)
      .toString()
      .replace(new RegExp(`([{,]"(?:${WIDE_FIELDS})":)(-?\\d+)`, "g"), '$1"$2"'),
  )
}
