import { equalBytes } from "#core/codec/bytes"
import type { Handle } from "#core/codec/table-key"
import type { Environment } from "#core/expr/environment"
import type { ColumnInfo, TableInfo } from "#core/model/table"
import type { StoredRows } from "../stored-rows.js"
import type { RowBatch } from "./batch.js"
import { storedNow } from "./defaults.js"
import type { PlacedRows } from "./entry-encoder.js"

/** What an update sets. */
export interface Assignments {
  /** Their new values follow the table's `identityColumns` in each chunk. */
  readonly columns: ReadonlyArray<string>
  /** Set to their defaults. */
  readonly defaults?: ReadonlyArray<string> | undefined
}

/** Compares stored bytes, since 'a' to 'A' is a change whatever the collation. */
function changeDetector(column: ColumnInfo, stored: StoredRows, assigned: RowBatch): (row: number) => boolean {
  const [before, after] = [stored.batch.cells(column), assigned.cells(column)]
  return (row) => {
    const [was, is] = [before.cell(row), after.cell(stored.positions[row]!)]
    return was === null || is === null ? was !== is : !equalBytes(was, is)
  }
}

/** The stored rows that `assigned` changes, as they are and as they will be. Generated columns are left as they were. */
export function applyUpdate(
  table: TableInfo,
  stored: StoredRows,
  assigned: RowBatch,
  environment: Environment,
): { readonly before: PlacedRows; readonly after: RowBatch } {
  const detectors = table.columns
    .filter(({ offset }) => assigned.has(offset))
    .map((column) => changeDetector(column, stored, assigned))
  const changed = stored.positions.map((_, row) => row).filter((row) => detectors.some((differs) => differs(row)))
  const pick = <A>(items: ArrayLike<A>): Array<A> => changed.map((row) => items[row]!)
  const after = assigned.take(table.columns, pick(stored.positions))
  for (const column of table.columns.filter(({ offset }) => !assigned.has(offset))) {
    const now = column.onUpdateNow ? storedNow(column.type, environment) : undefined
    after.set(column.offset, now === undefined ? pick(stored.batch.values(column.offset)) : changed.map(() => now))
  }
  const batch = stored.batch.take(table.columns, changed)
  return { before: { batch, physicalIds: pick(stored.physicalIds), handles: pick<Handle>(stored.handles) }, after }
}
