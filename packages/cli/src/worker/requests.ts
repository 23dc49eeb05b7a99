/** What the Spark adapter sends. The greeting has made sure that it speaks this version. */

/** How the Spark session treats times. */
export interface SessionClock {
  readonly zone: string
  /** Whether the zone has never changed its clocks. */
  readonly fixedOffset: boolean
  /** Whether a DATETIME is a TIMESTAMP_NTZ to Spark. */
  readonly zonelessDatetime: boolean
}

export interface ClusterRequest {
  /** By their keys, the later beating the earlier. */
  readonly settings: Readonly<Record<string, string>>
  readonly clock: SessionClock
}

/** `database` has the `db_prefix`. */
export interface TableName {
  readonly database: string
  readonly name: string
}

/** A call about one table at the snapshot of a query. */
export interface TableRequest extends ClusterRequest {
  readonly table: TableName
  readonly ts: string
}

/** Strings are in base64. Dates count days and timestamps microseconds. */
export interface SparkLiteral {
  readonly kind: "literal"
  readonly type: string
  readonly value: string | null
  /** For a timestamp that is not near a change of the session's clocks, what they show. */
  readonly wallClock?: string
}

export interface SparkCall {
  readonly kind: "call"
  readonly name: string
  readonly args: ReadonlyArray<SparkExpr>
}

export type SparkExpr =
  { readonly kind: "column"; readonly name: string } | SparkLiteral | SparkCall | { readonly kind: "other" }

export interface SparkAggregation {
  readonly keys: ReadonlyArray<SparkExpr>
  readonly aggregates: ReadonlyArray<SparkExpr>
  /** What the query averages. Spark offers each as a sum and a count. */
  readonly averaged: ReadonlyArray<SparkExpr>
}

export interface SparkOrder {
  readonly expression: SparkExpr
  readonly descending: boolean
  readonly nullsFirst: boolean
}

export interface SparkField {
  readonly name: string
  readonly type: string
}

/** The work that Spark offered and the worker accepted. */
export interface SparkScan {
  readonly columns: ReadonlyArray<SparkField>
  readonly filters: ReadonlyArray<SparkExpr>
  readonly aggregation?: SparkAggregation
  readonly order?: ReadonlyArray<SparkOrder>
  readonly limit?: number
}
