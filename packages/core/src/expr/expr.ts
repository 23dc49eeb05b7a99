import type { ColumnType } from "../types/column-type.js"
import type { Value } from "../values/value.js"

interface Typed {
  readonly type: ColumnType
  /** How firmly it holds to its collation, where that is not the default for its kind: see `coercibilityOf`. */
  readonly coercibility?: number
}

/** A reference to a column. `id` tells it from all others in its query; `name` is only for people. */
export interface ColumnRef extends Typed {
  readonly _tag: "Column"
  readonly id: number
  readonly name: string
  /** Set on a TIME column of an enclosing query, which TiDB does not compare as it does other columns. */
  readonly isOuter?: true
  /** It holds truth values, or whether a subquery found a row. TiDB takes the latter, negated too, for an integer. */
  readonly form?: "boolean" | "match" | undefined
}

export interface Literal extends Typed {
  readonly _tag: "Literal"
  readonly value: Value
  /** A truth value is `true` or `false` in JSON. Bytes written as x'..' or b'..' are a number where one is wanted. */
  readonly form?: "boolean" | "digits"
}

/** An operator or function. Its arguments already carry every cast that TiDB would add. */
export interface Call extends Typed {
  readonly _tag: "Call"
  /** The entry of the function table, in lower case. */
  readonly name: string
  readonly args: ReadonlyArray<Expr>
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
  /** A sum that goes into another one, and so keeps the digits that its type does not show. */
  readonly partial?: boolean
  /** For GROUP_CONCAT. */
  readonly orderBy?: ReadonlyArray<SortKey>
  readonly separator?: string
}
