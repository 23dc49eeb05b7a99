import type { Environment } from "#core/expr/environment"
import type { AggregateCall, Expr, SortKey } from "#core/expr/expr"
import type { Defined } from "../plan/relation.js"

export interface Grouping {
  readonly keys: ReadonlyArray<Defined<Expr>>
  readonly aggregates: ReadonlyArray<Defined<AggregateCall>>
  /** A group may come several times and the caller merges them, which keeps memory bounded. */
  readonly partial?: boolean | undefined
}

/** What is wanted from one table. The steps apply in the order in which they are listed. */
export interface ReadRequest {
  /** Every column that the steps mention, with TiDB's id for it. Those that no step needs are not read. */
  readonly columns: ReadonlyArray<Defined<number>>
  readonly filters?: ReadonlyArray<Expr> | undefined
  /** The steps after this one see only its keys and aggregates. */
  readonly aggregate?: Grouping | undefined
  /** Sorted in memory, unless a key gives the order. */
  readonly order?: ReadonlyArray<SortKey> | undefined
  readonly limit?: bigint | undefined
  /** By default all of `columns`, or the keys and then the aggregates. */
  readonly output?: ReadonlyArray<Expr> | undefined
  /** Asks for rows in the order of the table's key, one partition after another. */
  readonly keyOrder?: boolean | undefined
  readonly environment: Environment
}
