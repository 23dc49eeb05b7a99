/** TiDB's optimizer and its auto-analyze go by the counts in `mysql.stats_meta`, which only its own writes maintain. */
import { Effect } from "effect"
import { TableCodec } from "#core/codec/table-codec"
import { recordKey } from "#core/codec/table-key"
import { findColumn, storedIndexes, type TableInfo } from "#core/model/table"
import type { Value } from "#core/values/value"
import { type KvTransaction, Transactions } from "#tikv/txn/transactions"
import { Catalog } from "../catalog/catalog.js"
import type { SchemaView } from "../catalog/schema-view.js"
import type { RowError, StoreError } from "./errors.js"
import { attemptRows } from "./steps.js"
import { rowsHolding, type StoredRows } from "./stored-rows.js"
import type { WriteTarget } from "./target.js"

/** What a write does to the rows of a table or partition, going by their record keys. */
export interface RowChanges {
  added: number
  removed: number
  changed: number
}

export const totalOf = (changes: Iterable<RowChanges>): RowChanges =>
  [...changes].reduce(
    (sum, each) => ({
      added: sum.added + each.added,
      removed: sum.removed + each.removed,
      changed: sum.changed + each.changed,
    }),
    { added: 0, removed: 0, changed: 0 },
  )

const offsetOf = (table: TableInfo, name: string): number => findColumn(table, name)!.offset

/** `table_id` is the primary key or has a unique index, depending on TiDB's version. */
function keyOfTableId(codec: TableCodec, id: number): Uint8Array {
  const { table } = codec
  const row: Array<Value> = table.columns.map(({ name }) => (name === "table_id" ? BigInt(id) : null))
  const handle = codec.handleOf(row)
  if (handle !== undefined) return recordKey(table.id, handle)
  return codec.indexEntry(storedIndexes(table).find(({ unique }) => unique)!, row, 0n, table.id).key
}

/** Keys that stay the same are deleted and put again, and the put wins. */
function rewrite(
  txn: KvTransaction,
  codec: TableCodec,
  stored: StoredRows,
  row: number,
  change: (values: Array<Value>) => void,
): Array<Effect.Effect<void>> {
  const { table } = codec
  const handle = stored.handles[row]!
  const values = table.columns.map(({ offset }) => stored.batch.values(offset)[row]!)
  const entries = () => storedIndexes(table).map((index) => codec.indexEntry(index, values, handle, table.id))
  const deletes = entries().map(({ key }) => txn.delete(key))
  change(values)
  return [
    ...deletes,
    ...entries().map(({ key, value }) => txn.put(key, value)),
    txn.put(recordKey(table.id, handle), codec.encodeRow(values)),
  ]
}

/** Adds the changes to the rows that one statistics table has for them, and gives those for which it has none. */
const addTo = (
  txn: KvTransaction,
  schema: SchemaView,
  name: "stats_meta" | "stats_table_locked",
  changes: ReadonlyArray<readonly [id: number, RowChanges]>,
): Effect.Effect<ReadonlyArray<readonly [number, RowChanges]>, RowError | StoreError> =>
  Effect.gen(function* () {
    const table = yield* schema.table(`${schema.settings.databasePrefix}mysql`, name)
    const { info } = table
    const codec = new TableCodec(info)
    const keys = changes.map(([id]) => keyOfTableId(codec, id))
    const stored = yield* rowsHolding({ schema, table, name, parents: [], referrers: [] }, keys)
    const writes = yield* attemptRows(() =>
      stored.positions.flatMap((position, row) =>
        rewrite(txn, codec, stored, row, (values) => {
          const { added, removed, changed } = changes[position]![1]
          const count = (values[offsetOf(info, "count")] as bigint) + BigInt(added - removed)
          // The locked table holds a difference, which may be negative.
          values[offsetOf(info, "count")] = count < 0n && name === "stats_meta" ? 0n : count
          values[offsetOf(info, "modify_count")] =
            (values[offsetOf(info, "modify_count")] as bigint) + BigInt(added + removed + changed)
          values[offsetOf(info, "version")] = txn.startTs
        }),
      ),
    )
    yield* Effect.all(writes, { discard: true })
    return changes.filter((_, position) => !stored.positions.includes(position))
  }).pipe(
    Effect.catchTags({ UnknownDatabase: () => Effect.succeed(changes), UnknownTable: () => Effect.succeed(changes) }),
  )

/** Runs after the commit, by physical id. The write stands whatever happens here, so a failure is only logged. */
export const updateRowCounts = (
  { table, name }: WriteTarget,
  changes: ReadonlyMap<number, RowChanges>,
): Effect.Effect<void, never, Transactions | Catalog> =>
  Effect.gen(function* () {
    if (changes.size === 0) return
    const catalog = yield* Catalog
    // A partitioned table also has a row for the whole of it.
    const all = [...new Map([...changes, [table.info.id, totalOf(changes.values())]])]
    yield* (yield* Transactions).run((txn) =>
      Effect.gen(function* () {
        const schema = yield* catalog.at(txn.snapshot)
        yield* addTo(txn, schema, "stats_meta", yield* addTo(txn, schema, "stats_table_locked", all))
      }),
    )
  }).pipe(
    Effect.catchAllDefect((defect) => Effect.fail({ message: String(defect) })),
    Effect.catchAll(({ message }) =>
      Effect.logWarning(`TiDB's row count of ${name} was not updated; run ANALYZE TABLE. ${message}`),
    ),
  )
