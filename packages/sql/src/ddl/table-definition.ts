import type { Environment } from "#core/expr/environment"
import type { DatabaseInfo } from "#core/model/table"
import { invalid } from "../bind/context.js"
import type { CheckDefinition, ForeignKeyDefinition, TableDefinition } from "../syntax/definition.js"
import { resolveCharset } from "./column-types.js"
import { bindOverColumns, buildColumns, checkName, checkUnique, columnNamed } from "./columns.js"
import { expressionText, namedColumns } from "./expression-text.js"
import { buildIndex, buildKeys, type Keys } from "./indexes.js"
import { buildPartitioning } from "./partitions.js"
import { type ColumnJson, PUBLIC, storedName, type TableJson } from "./stored-form.js"

const MOST_SHARD_BITS = 15

const orNull = <A>(items: ReadonlyArray<A>): ReadonlyArray<A> | null => (items.length > 0 ? items : null)

function buildChecks(
  table: string,
  checks: ReadonlyArray<CheckDefinition>,
  columns: ReadonlyArray<ColumnJson>,
): Array<object> {
  let unnamed = 0
  const built = checks.map(
    ({ name = `${table.toLowerCase()}_chk_${++unnamed}`, expression, enforced, column }, index) => {
      bindOverColumns(expression, columns, `the check '${name}'`)
      const used = namedColumns(expression)
      if (column !== undefined && used.some((other) => other !== column.toLowerCase())) {
        throw invalid(`The check '${name}' of a column refers to another column`)
      }
      return {
        id: index + 1,
        constraint_name: storedName(name),
        tbl_name: storedName(table),
        constraint_cols: used.map(storedName),
        enforced,
        in_column: column !== undefined,
        expr_string: expressionText(expression, "column"),
        state: PUBLIC,
      }
    },
  )
  checkUnique(
    built.map(({ constraint_name }) => constraint_name.O),
    "check constraint",
  )
  return built
}

/** Adds to `keys` an index for each foreign key whose columns lead none. */
function buildForeignKeys(
  definitions: ReadonlyArray<ForeignKeyDefinition>,
  database: string,
  columns: Array<ColumnJson>,
  keys: Keys,
): Array<object> {
  const built = definitions.map((definition, index) => {
    const { name = `fk_${index + 1}`, table, referenced, onDelete, onUpdate } = definition
    const offsets = definition.columns.map((column) => columnNamed(columns, column).offset)
    if (offsets.length !== referenced.length)
      throw invalid(`The foreign key '${name}' has two lists of different lengths`)
    const isServed = [...keys.indexes, ...(keys.primary ? [keys.primary] : [])].some(({ idx_cols }) =>
      offsets.every((offset, at) => idx_cols[at]?.offset === offset && idx_cols[at].length < 0),
    )
    const parts = definition.columns.map((column) => ({ column }))
    if (!isServed) keys.indexes.push(buildIndex({ role: "index", name, parts }, name, keys.indexes.length + 1, columns))
    return {
      id: index + 1,
      fk_name: storedName(name),
      ref_schema: storedName(table.database ?? database),
      ref_table: storedName(table.name),
      ref_cols: referenced.map(storedName),
      cols: definition.columns.map(storedName),
      on_delete: onDelete,
      on_update: onUpdate,
      state: PUBLIC,
      version: 1,
    }
  })
  checkUnique(
    built.map(({ fk_name }) => fk_name.O),
    "foreign key",
  )
  checkUnique(
    keys.indexes.map(({ idx_name }) => idx_name.O),
    "key",
  )
  return built
}

function idOptions({ columns, options }: TableDefinition, { handle, primary }: Keys): object {
  const random = columns.filter(({ autoRandom }) => autoRandom)
  const { shardBits = 0, rangeBits = 0 } = random[0]?.autoRandom ?? {}
  if (random.length > 0) {
    const leadsKey = handle !== "row id" && columns[primary!.idx_cols[0]!.offset] === random[0]
    if (random.length > 1 || !leadsKey || random[0]!.type.name !== "bigint") {
      throw invalid("AUTO_RANDOM needs a BIGINT that is the first column of a clustered primary key")
    }
    if (
      shardBits < 1 ||
      shardBits > MOST_SHARD_BITS ||
      rangeBits < 32 ||
      rangeBits > 64 ||
      rangeBits - shardBits < 28
    ) {
      throw invalid(
        `AUTO_RANDOM takes 1 to ${MOST_SHARD_BITS} shard bits and a range of 32 to 64 bits, with 28 left over`,
      )
    }
  }
  const rowIdBits = Math.min(Number(options.shardRowIdBits ?? 0), MOST_SHARD_BITS)
  if (rowIdBits > 0 && handle !== "row id")
    throw invalid("SHARD_ROW_ID_BITS needs a table without a clustered primary key")
  return {
    auto_inc_id: String(BigInt.asIntN(64, options.autoIncrement ?? 0n)),
    auto_id_cache: String(options.autoIdCache ?? 0n),
    auto_rand_id: String(options.autoRandomBase ?? 0n),
    ShardRowIDBits: rowIdBits,
    max_shard_row_id_bits: rowIdBits,
    auto_random_bits: shardBits,
    auto_random_range_bits: rangeBits,
    pre_split_regions: Math.min(Number(options.preSplitRegions ?? 0), rowIdBits || shardBits),
  }
}

/** What TiDB would store for CREATE TABLE, but for the ids, which are left at 0. Throws if TiDB would reject it. */
export function buildTable(
  name: string,
  definition: TableDefinition,
  database: DatabaseInfo,
  environment: Environment,
): TableJson {
  const { options, partitioning } = definition
  checkName(name, "table")
  const { charset, collation } = resolveCharset(options, database)
  const primaryParts = definition.keys.filter(({ role }) => role === "primary").flatMap(({ parts }) => parts)
  const primary = new Set(primaryParts.flatMap((part) => ("column" in part ? [part.column.toLowerCase()] : [])))
  const columns = buildColumns(definition.columns, primary, { charset, collation }, environment)
  const keys = buildKeys(definition.keys, columns)
  const foreignKeys = buildForeignKeys(definition.foreignKeys, database.name, columns, keys)
  const checks = buildChecks(name, definition.checks, columns)
  if (partitioning === undefined && keys.indexes.some(({ is_global }) => is_global))
    throw invalid("A global index needs a partitioned table")
  if (partitioning !== undefined && foreignKeys.length > 0)
    throw invalid("A partitioned table cannot have foreign keys")
  return {
    id: 0,
    name: storedName(name),
    charset,
    collate: collation,
    cols: columns,
    index_info: orNull(keys.indexes),
    constraint_info: orNull(checks),
    fk_info: orNull(foreignKeys),
    state: PUBLIC,
    pk_is_handle: keys.handle === "integer",
    is_common_handle: keys.handle === "common",
    common_handle_version: keys.handle === "common" ? 1 : 0,
    comment: options.comment ?? "",
    ...idOptions(definition, keys),
    max_col_id: columns.length,
    max_idx_id: keys.indexes.length,
    max_fk_id: foreignKeys.length,
    max_cst_id: checks.length,
    partition: partitioning ? buildPartitioning(partitioning, columns, keys, environment) : null,
    compression: options.compression ?? "",
    version: 5,
  }
}
