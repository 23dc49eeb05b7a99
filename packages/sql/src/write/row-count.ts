/** TiDB's optimizer and its auto-analyze go by the counts in `mysql.stats_meta`, which only its own writes maintain. */
import { Effect } from "effect"
import { type Handle, recordKey } from "#core/codec/table-key"
import { zeroValue } from "#core/model/origin-default"
import { storedIndexes } from "#core/model/table"
import type { Value } from "#core/values/value"
import { type KvTransaction, Transactions } from "#tikv/txn/transactions"
import { Catalog } from "../catalog/catalog.js"
import type { RowError, StoreError } from "./errors.js"
import { AutoIds } from "./ids/auto-ids.js"
import { kvCounters } from "./ids/counters.js"
import { RowBatch } from "./rows/batch.js"
import { SystemTable } from "./system-table.js"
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

type ChangesById = ReadonlyArray<readonly [id: number, RowChanges]>

/** Keys that stay the same are deleted and put again, and the put wins. */
function rewrite(
  txn: KvTransaction,
  { codec }: SystemTable,
  handle: Handle,
  before: ReadonlyArray<Value> | undefined,
  after: ReadonlyArray<Value>,
): Effect.Effect<void> {
  const { table } = codec
  const entriesOf = (row: ReadonlyArray<Value>) =>
    storedIndexes(table).map((index) => codec.indexEntry(index, row, handle, table.id))
  const writes = [
    ...(before === undefined ? [] : entriesOf(before)).map(({ key }) => txn.delete(key)),
    ...entriesOf(after).map(({ key, value }) => txn.put(key, value)),
    txn.put(recordKey(table.id, handle), codec.encodeRow(after)),
  ]
  return Effect.all(writes, { discard: true })
}

function withChanges(
  counts: SystemTable,
  row: ReadonlyArray<Value>,
  { added, removed, changed }: RowChanges,
  version: bigint,
): Array<Value> {
  const [countAt, modifiedAt] = [counts.offsetOf("count"), counts.offsetOf("modify_count")]
  const count = (row[countAt] as bigint) + BigInt(added - removed)
  // The table of locked statistics holds a difference, which may be negative.
  const isUnsigned = counts.codec.table.columns[countAt]!.type.unsigned
  return row
    .with(countAt, count < 0n && isUnsigned ? 0n : count)
    .with(modifiedAt, (row[modifiedAt] as bigint) + BigInt(added + removed + changed))
    .with(counts.offsetOf("version"), version)
}

/** Adds the changes to the rows that a statistics table has for them, and gives those for which it has none. */
const addToRows = (
  txn: KvTransaction,
  counts: SystemTable,
  changes: ChangesById,
): Effect.Effect<ChangesById, RowError | StoreError> =>
  Effect.gen(function* () {
    const ids = changes.map(([id]) => BigInt(id))
    const { batch, handles, positions } = yield* counts.rowsWith("table_id", ids)
    for (const [row, position] of positions.entries()) {
      const before = counts.codec.table.columns.map(({ offset }) => batch.values(offset)[row]!)
      yield* rewrite(
        txn,
        counts,
        handles[row]!,
        before,
        withChanges(counts, before, changes[position]![1], txn.startTs),
      )
    }
    return changes.filter((_, position) => !positions.includes(position))
  })

/** TiDB makes a new table's row some seconds after CREATE TABLE, and keeps one that is there by then. */
const addRows = (
  txn: KvTransaction,
  counts: SystemTable,
  changes: ChangesById,
): Effect.Effect<void, RowError | StoreError, Transactions> =>
  Effect.gen(function* () {
    const { table } = counts.codec
    const ids = new AutoIds(counts.target, kvCounters(yield* Transactions))
    const rowIds = table.handle._tag === "RowId" ? yield* ids.rowIds(new RowBatch(changes.length)) : []
    const blank = table.columns.map(({ type }) => (type.nullable ? null : zeroValue(type)))
    for (const [position, [id, change]] of changes.entries()) {
      const row = withChanges(counts, blank.with(counts.offsetOf("table_id"), BigInt(id)), change, txn.startTs)
      yield* rewrite(txn, counts, rowIds[position] ?? counts.codec.handleOf(row)!, undefined, row)
    }
  })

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
        const locked = yield* SystemTable.find(schema, "stats_table_locked")
        const unlocked = locked === undefined ? all : yield* addToRows(txn, locked, all)
        const counts = yield* SystemTable.find(schema, "stats_meta")
        if (counts !== undefined) yield* addRows(txn, counts, yield* addToRows(txn, counts, unlocked))
      }),
    )
  }).pipe(
    Effect.catchAllDefect((defect) => Effect.fail({ message: String(defect) })),
    Effect.catchAll(({ message }) =>
      Effect.logWarning(`TiDB's row count of ${name} was not updated; run ANALYZE TABLE. ${message}`),
    ),
  )
