// A row is found by its key and by the partition that its values belong in. If it lies in another, that can be another row.
import { Effect } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { Unsupported } from "#core/errors"
import { isVirtual, type TableInfo } from "#core/model/table"
import { comparatorFor } from "#core/values/compare"
import type { ReadError } from "#tikv/errors"
import { attemptRows } from "./attempt-rows.js"
import type { RowError } from "./errors.js"
import type { Identified } from "./rows/identity.js"
import { partitionColumns } from "./rows/table-rules.js"
import { rowsHolding, type StoredRows } from "./stored-rows.js"
import type { WriteTarget } from "./target.js"

/** A statement's rows were read at the write's start, so all must be found. Of those that a caller gives, any may be gone. */
export interface Selected {
  /** Where each was read, if the table has partitions. */
  readonly partitionIds: ReadonlyArray<number> | undefined
}

/** A statement reads the rows of a partitioned table with their partition's id as the last column. */
export function splitSelected(chunk: RowChunk, table: TableInfo): [rows: RowChunk, selected: Selected] {
  if (table.partitioning === undefined) return [chunk, { partitionIds: undefined }]
  const last = chunk.columns.length - 1
  return [chunk.select([...Array(last).keys()]), { partitionIds: chunk.column(last).values().map(Number) }]
}

function requireSelected({ name }: WriteTarget, { keys }: Identified, found: StoredRows, selected: Selected): void {
  const isMisplaced = selected.partitionIds?.some((id, row) => id !== found.physicalIds[row])
  if (!isMisplaced && found.positions.length === keys.length) return
  throw new Unsupported({
    construct: `changing a row of ${name} that is not in the partition where its values belong`,
    advice: "Leave it out with WHERE. EXCHANGE PARTITION ... WITHOUT VALIDATION is one way to get such rows",
  })
}

/** Each partition may have a row with the same id. A primary key needs no such check, since it holds these columns. */
function requireSameValues({ table }: WriteTarget, { given, isByRowId }: Identified, found: StoredRows): void {
  if (!isByRowId) return
  for (const column of partitionColumns(table.info).filter((column) => !isVirtual(column))) {
    const compare = comparatorFor(column.type)
    const [named, stored] = [given.values(column.offset), found.batch.values(column.offset)]
    const other = found.positions.find((position, row) => compare(named[position]!, stored[row]!) !== 0)
    if (other !== undefined)
      throw given.invalid(other, column.name, "the row with this _tidb_rowid in its partition has another value")
  }
}

/** The stored rows that a delete or an update means. */
export const namedRows = (
  target: WriteTarget,
  identified: Identified,
  selected: Selected | undefined,
): Effect.Effect<StoredRows, RowError | ReadError> =>
  Effect.tap(rowsHolding(target, identified.keys), (found) =>
    attemptRows(() =>
      selected ? requireSelected(target, identified, found, selected) : requireSameValues(target, identified, found),
    ),
  )
