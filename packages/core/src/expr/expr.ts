import type { ColumnType } from "../types/column-type.js"
import type { Value } from "../values/value.js"

/** A reference to a column. `id` tells it from all others in its query; `name` is only for people. */
export interface ColumnRef {
  readonly _tag: "Column"
  readonly id: number
  readonly name: string
  readonly type: ColumnType
}

export interface Literal {
  readonly _tag: "Literal"
  readonly value: Value
  readonly type: ColumnType
}

/** An operator or function. Its arguments already carry every cast that TiDB would add. */
export interface Call {
  readonly _tag: "Call"
  /** The entry of the function table, in lower case. */
  readonly name: string
  readonly args: ReadonlyArray<Expr>
  readonly type: ColumnType
  /** The collation under which it compares text, if it does. */
  readonly collation?: string
}

/** The one typed tree behind the builder, SQL, generated columns, partitioning, checks and views. */
export type Expr = ColumnRef | Literal | Call

export interface SortKey {
  readonly expr: Expr
  readonly descending: boolean
}

export interface AggregateCall {
  /** The entry of the aggregate table, in lower case. COUNT(*) is "count" with no arguments. */
  readonly name: string
  readonly args: ReadonlyArray<Expr>
  readonly distinct: boolean
  readonly type: ColumnType
  /** For GROUP_CONCAT. */
  readonly orderBy?: ReadonlyArray<SortKey>
  readonly separator?: string
}
