import type { Environment } from "#core/expr/environment"
import type { ColumnRef } from "#core/expr/expr"
import type { ColumnType } from "#core/types/column-type"
import type { Value } from "#core/values/value"

export type Row = ReadonlyArray<Value>

export interface Batch {
  readonly rows: ReadonlyArray<Row>
  /** "pageFull": an executor that holds rows back has given them all up, and the page must end here. */
  readonly progress: "more" | "pageFull" | "drained"
}

/** One step of a plan. As in TiKV, rows are pulled in batches, and a batch's size counts the rows scanned for it. */
export interface Executor {
  readonly types: ReadonlyArray<ColumnType>
  readonly next: (scanRows: number) => Batch
}

export interface PlanContext {
  readonly env: Environment
  /** `Infinity` without paging. */
  readonly pagingSize: number
}

export const firstBatchRows = 32
export const fullBatchRows = 1024

/** How compiled expressions read a row: a column's id is its offset. */
export const readColumn =
  ({ id }: ColumnRef) =>
  (row: Row): Value =>
    row[id] ?? null
