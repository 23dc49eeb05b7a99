import type { Field } from "#core/chunk/row-chunk"
import type { Environment } from "#core/expr/environment"
import type { AggregateCall, ColumnRef, Expr, SortKey } from "#core/expr/expr"
import type { ColumnType } from "#core/types/column-type"
import type { Defined } from "../../plan/relation.js"
import type { ByteRanges } from "../ranges/byte-ranges.js"

export type Direction = "ascending" | "descending"

/** A table or partition, and what is read of it. The ranges leave out the prefix of its records or index. */
export interface Target {
  readonly physicalId: number
  readonly ranges: ByteRanges
}

interface KeyAccess {
  readonly targets: ReadonlyArray<Target>
  /** Undefined when rows may come in any order. */
  readonly direction: Direction | undefined
}

/** Plain key reads: each range starts at the key of one row. Nothing is pushed. */
export interface Get extends KeyAccess {
  readonly _tag: "Get"
}

export interface TableScan extends KeyAccess {
  readonly _tag: "TableScan"
  /** "preferred" falls back to TiKV. */
  readonly tiflash: "never" | "preferred" | "only"
}

export interface IndexScan extends KeyAccess {
  readonly _tag: "IndexScan"
  readonly indexId: number
  readonly index: string
}

/** Reads the rows that an index read points to, in batches. */
export interface IndexLookup {
  readonly _tag: "IndexLookup"
  /** Gives the columns of each row's handle, and then the id of its partition if the table has any. */
  readonly handles: ReadPlan
  /** Whether batches must stay in order, each as one chunk. */
  readonly keepsOrder: boolean
  /** The plan to run instead if `hits`, a count of the index entries, is too high in some region. */
  readonly fallback: { readonly hits: ReadPlan; readonly plan: ReadPlan } | undefined
}

export type Access = Get | TableScan | IndexScan | IndexLookup

/** One step from rows to rows, in a store or here. */
export type Step =
  /** Adds virtual generated columns. */
  | { readonly _tag: "Generate"; readonly columns: ReadonlyArray<Defined<Expr>> }
  | { readonly _tag: "Filter"; readonly conditions: ReadonlyArray<Expr> }
  /** Gives the aggregates and then the keys, as a store does. If `partial`, a group may come several times. */
  | {
      readonly _tag: "Aggregate"
      readonly keys: ReadonlyArray<Defined<Expr>>
      readonly aggregates: ReadonlyArray<Defined<AggregateCall>>
      readonly partial: boolean
    }
  | { readonly _tag: "Sort"; readonly keys: ReadonlyArray<SortKey>; readonly limit: bigint | undefined }
  /** Sorts each chunk on its own, where the chunks are in order already. */
  | { readonly _tag: "SortBatch"; readonly keys: ReadonlyArray<SortKey> }
  | { readonly _tag: "Limit"; readonly count: bigint }
  | { readonly _tag: "Project"; readonly columns: ReadonlyArray<Defined<Expr>> }

/** Work that stays here, and the reason. */
export interface Refusal {
  readonly what: Expr | AggregateCall | "aggregate" | "order" | "limit"
  readonly why: string
}

/** How one table is read. It is plain data: it can be printed, and sent to another process with `encodePlan`. */
export interface ReadPlan {
  /** As `database.table`. */
  readonly table: string
  readonly databaseId: number
  readonly tableId: number
  /** The names of the partitions that are read, and how many the table has. */
  readonly partitions: { readonly read: ReadonlyArray<string>; readonly total: number } | undefined
  readonly access: Access
  /** The conditions that the access's ranges stand for. */
  readonly rangeConditions: ReadonlyArray<Expr>
  /** What the access reads, by position, with TiDB's id for each column. */
  readonly scanned: ReadonlyArray<Defined<number>>
  readonly pushed: ReadonlyArray<Step>
  /** The columns that come over the network. */
  readonly received: ReadonlyArray<ColumnRef>
  /** These end with the Project that gives `fields`. */
  readonly local: ReadonlyArray<Step>
  readonly refusals: ReadonlyArray<Refusal>
  readonly fields: ReadonlyArray<Field>
  readonly outputTypes: ReadonlyArray<ColumnType>
  readonly environment: Environment
  readonly estimatedKeys: number
  readonly estimatedRows: number
  /** False when the estimates are guesses, because statistics were missing or not needed. */
  readonly hasStatistics: boolean
  /** Whether all rows are held in memory to be sorted. */
  readonly sortsInMemory: boolean
  readonly aggregatesInStore: boolean
}

/** The columns that a step gives. */
export function outputOfStep(step: Step, input: ReadonlyArray<ColumnRef>): ReadonlyArray<ColumnRef> {
  const defined = (columns: ReadonlyArray<Defined<unknown>>) => columns.map(({ column }) => column)
  switch (step._tag) {
    case "Generate":
      return [...input, ...defined(step.columns)]
    case "Aggregate":
      return defined([...step.aggregates, ...step.keys])
    case "Project":
      return defined(step.columns)
    default:
      return input
  }
}

export function expressionsOfStep(step: Step): ReadonlyArray<Expr> {
  switch (step._tag) {
    case "Generate":
    case "Project":
      return step.columns.map(({ value }) => value)
    case "Filter":
      return step.conditions
    case "Aggregate":
      return [...step.keys.map(({ value }) => value), ...step.aggregates.flatMap(({ value }) => argumentsOf(value))]
    case "Sort":
    case "SortBatch":
      return step.keys.map(({ expr }) => expr)
    case "Limit":
      return []
  }
}

export const argumentsOf = (call: AggregateCall): ReadonlyArray<Expr> => [
  ...call.args,
  ...(call.orderBy ?? []).map(({ expr }) => expr),
]
