import { Effect, Stream } from "effect"
import { TableCodec } from "#core/codec/table-codec"
import { Unsupported } from "#core/errors"
import type { ColumnRef } from "#core/expr/expr"
import { type IndexInfo, physicalIds } from "#core/model/table"
import { kindOf } from "#core/types/types"
import { TimeZone } from "#core/values/time-zone"
import { invalid } from "../bind/context.js"
import type { CatalogTable } from "../catalog/schema-view.js"
import { read } from "../read/read.js"
import { sourceColumns, tableSource } from "../read/table-source.js"
import { attempt } from "../session/attempt.js"
import type { SqlError } from "../session/errors.js"
import type { TableName } from "../syntax/ast.js"
import type { ColumnDefinition, KeyDefinition } from "../syntax/definition.js"
import { fromTypeJson } from "./column-types.js"
import { buildColumns, checkUnique } from "./columns.js"
import { buildIndex, flagColumns, nameKeys } from "./indexes.js"
import { Action } from "./schema-change.js"
import { type Done, openTable, type Step } from "./step.js"
import { type ColumnJson, decodeTableJson, PUBLIC, type TableJson } from "./stored-form.js"

/** The state of an index that is being filled. Writers refuse the table meanwhile, and readers pass the index over. */
const FILLING = 3

const unsupported = (what: string) =>
  new Unsupported({ construct: `${what} on the embedded cluster`, advice: "Put it in CREATE TABLE" })

const rewrite = (
  step: Step,
  name: TableName,
  action: number,
  edit: (stored: TableJson, table: CatalogTable) => TableJson,
) =>
  Effect.gen(function* () {
    const table = yield* openTable(step, name)
    const edited = yield* attempt(() => edit(decodeTableJson(table.definition), table))
    yield* step.change.replaceTable(action, table.database, edited)
    return edited
  })

/** The embedded TiFlash reads the same data as TiKV, so a replica is ready at once. */
export const setTiflashReplica = (step: Step, name: TableName, count: number): Done =>
  rewrite(step, name, Action.setTiflashReplica, (stored, { info }) => {
    const AvailablePartitionIDs = info.partitioning ? physicalIds(info) : null
    return {
      ...stored,
      tiflash_replica:
        count === 0 ? null : { Count: count, LocationLabels: [], Available: true, AvailablePartitionIDs },
    }
  })

/** The value of the column in the rows that are already there. */
function originDefault(column: ColumnJson): string | null {
  const type = fromTypeJson(column.type)
  if (column.default_is_expr || /^CURRENT_/.test(column.default ?? ""))
    throw unsupported("adding a column whose default is computed")
  if (column.default !== null || type.nullable) return column.default
  if (/^(integer|real|decimal)$/.test(kindOf(type)) && type.name !== "bit") return "0"
  if (kindOf(type) === "text") return ""
  throw unsupported(`adding a ${type.name.toUpperCase()} column that is NOT NULL without a default`)
}

export const addColumn = (step: Step, name: TableName, definition: ColumnDefinition): Done =>
  rewrite(step, name, Action.addColumn, (stored, { info }) => {
    if (definition.generated || definition.autoIncrement || definition.autoRandom)
      throw unsupported("adding a generated or automatic column")
    checkUnique([...info.columns.map((column) => column.name), definition.name], "column")
    const built = buildColumns([definition], new Set(), info, step.environment)[0]!
    const id = stored.max_col_id + 1
    const column = {
      ...built,
      id,
      offset: stored.cols.length,
      origin_default: originDefault(built),
      origin_default_bit: built.default_bit,
    }
    return { ...stored, cols: [...stored.cols, column], max_col_id: id }
  })

/** The first step of adding an index, which makes every write that began before it fail. Gives the index's id. */
export const announceIndex = (step: Step, name: TableName, key: KeyDefinition): Effect.Effect<number, SqlError> =>
  rewrite(step, name, Action.addIndex, (stored, { info }) => {
    if (
      key.role === "primary" ||
      key.global ||
      key.parts.some((part) => "expression" in part) ||
      (key.role === "unique" && info.partitioning)
    ) {
      throw unsupported("adding a primary key, an expression index, or a global or unique index of a partitioned table")
    }
    const existing = info.indexes.map((index) => index.name.toLowerCase())
    const [indexName] = nameKeys([key], existing)
    checkUnique([...existing, indexName!], "key")
    const index = { ...buildIndex(key, indexName!, stored.max_idx_id + 1, [...stored.cols]), state: FILLING }
    return { ...stored, index_info: [...(stored.index_info ?? []), index], max_idx_id: index.id }
  }).pipe(Effect.map((edited) => edited.max_idx_id))

const fillPartition = (
  { schema, change }: Step,
  table: CatalogTable,
  index: IndexInfo,
  partition?: { id: number; name: string },
): Done =>
  Effect.gen(function* () {
    const { info } = table
    const source = tableSource(schema, table, { partitions: partition && [partition.name] })
    const listed = sourceColumns(source)
    const columns = listed.map(({ id, name, type }, at) => ({
      column: { _tag: "Column", id: at, name, type } satisfies ColumnRef,
      value: id,
    }))
    const positions = info.columns.map((column) => listed.findIndex(({ id }) => id === column.id))
    const codec = new TableCodec(info)
    const taken = new Set<string>()
    // Keys hold a TIMESTAMP in UTC.
    yield* Stream.runForEach(read(source, { columns, environment: { timeZone: TimeZone.UTC } }), (chunk) =>
      Effect.forEach(chunk.valueRows(), (values) => {
        const row = positions.map((position) => values[position] ?? null)
        const { key, value } = codec.indexEntry(
          index,
          row,
          codec.handleOf(row) ?? (values.at(-1) as bigint),
          partition?.id ?? info.id,
        )
        const isNew = taken.size < taken.add(Buffer.from(key).toString("latin1")).size
        return isNew
          ? change.txn.put(key, value)
          : invalid(`Two rows have the same value for the new key '${index.name}'`)
      }),
    )
  })

/** The second step: writes an entry for every row, and makes the index public in the same transaction. */
export const fillIndex = (step: Step, name: TableName, id: number): Done =>
  Effect.gen(function* () {
    const table = yield* openTable(step, name)
    const index = table.info.indexes.find((candidate) => candidate.id === id)
    if (index === undefined) return yield* invalid(`'${name.name}' was replaced while an index was being added to it`)
    for (const partition of table.info.partitioning?.definitions ?? [undefined])
      yield* fillPartition(step, table, index, partition)
    yield* rewrite(step, name, Action.addIndex, (stored) => {
      flagColumns(stored.index_info!.find((found) => found.id === id)!, stored.cols)
      return {
        ...stored,
        index_info: stored.index_info!.map((found) => (found.id === id ? { ...found, state: PUBLIC } : found)),
      }
    })
  })

/** Takes back an index that could not be filled, so that the table can be written to again. */
export const withdrawIndex = (step: Step, name: TableName, id: number): Done =>
  rewrite(step, name, Action.addIndex, (stored) => ({
    ...stored,
    index_info: stored.index_info?.filter((index) => index.id !== id || index.state === PUBLIC) ?? null,
  }))
