/** The syntax of expressions and queries: what was written, before any name is resolved. */

export interface TableName {
  readonly database?: string | undefined
  readonly name: string
}

export interface ColumnName {
  readonly kind: "column"
  readonly database?: string | undefined
  readonly table?: string | undefined
  readonly name: string
}

/** A type as written in CAST or CREATE TABLE. Synonyms are resolved, defaults are not filled in. */
export interface DataType {
  readonly name: string
  readonly length?: number | undefined
  readonly scale?: number | undefined
  readonly unsigned?: boolean
  readonly zerofill?: boolean
  readonly charset?: string | undefined
  /** The BINARY attribute, which picks the character set's binary collation. */
  readonly binary?: boolean
  readonly members?: ReadonlyArray<string>
}

export type Operator =
  | ("+" | "-" | "*" | "/" | "%" | "DIV" | "^" | "&" | "|" | "<<" | ">>" | "XOR")
  | Comparison
  | ("negate" | "positive" | "~" | "!" | "NOT")
  /** These two take any number of arguments. */
  | ("AND" | "OR")

export type Comparison = "=" | "<=>" | "!=" | "<" | "<=" | ">" | ">="

export type Predicate = "IS NULL" | "IS TRUE" | "IS FALSE" | "IN" | "BETWEEN" | "LIKE" | "ILIKE" | "REGEXP"

interface WithArguments {
  readonly args: ReadonlyArray<Expression>
}

export interface FunctionCall extends WithArguments {
  readonly kind: "function"
  /** In lower case. Special forms, such as `a + INTERVAL 1 DAY`, are calls too. */
  readonly name: string
}

export interface AggregateFunction extends WithArguments {
  readonly kind: "aggregate"
  readonly name: string
  readonly distinct: boolean
  readonly orderBy: ReadonlyArray<OrderItem>
  readonly separator?: string | undefined
}

export interface WindowFunction extends WithArguments {
  readonly kind: "window"
  readonly name: string
  /** A string is `OVER name`. */
  readonly over: WindowSpec | string
}

export interface Subquery {
  readonly kind: "subquery"
  readonly query: Query
}

/** ANY and ALL. IN is `= ANY`, and NOT IN is `!= ALL`. */
export interface Quantified {
  readonly kind: "quantified"
  readonly args: readonly [Expression]
  readonly comparison: Comparison
  readonly all: boolean
  readonly query: Query
}

export type Expression =
  | { readonly kind: "null" }
  | { readonly kind: "boolean"; readonly value: boolean }
  | { readonly kind: "number"; readonly text: string }
  /** `label` is the first of several strings in a row, which alone names the column. */
  | { readonly kind: "string"; readonly value: string; readonly charset?: string | undefined; readonly label?: string }
  | { readonly kind: "hex" | "bits"; readonly digits: string; readonly charset?: string | undefined }
  | { readonly kind: "temporal"; readonly type: "date" | "time" | "timestamp"; readonly text: string }
  | { readonly kind: "parameter"; readonly index: number }
  | { readonly kind: "variable"; readonly system: boolean; readonly name: string }
  /** An argument that is syntax: a time unit, or TRIM's side. */
  | { readonly kind: "keyword"; readonly word: string }
  | { readonly kind: "default"; readonly column?: ColumnName }
  | ColumnName
  | ({ readonly kind: "parentheses" | "row" } & WithArguments)
  | ({ readonly kind: "operator"; readonly operator: Operator } & WithArguments)
  | ({
      readonly kind: "predicate"
      readonly predicate: Predicate
      readonly negated: boolean
      readonly escape?: string | undefined
    } & WithArguments)
  /** The arguments are the operand if there is one, the WHEN and THEN pairs, and the ELSE if there is one. */
  | ({ readonly kind: "case"; readonly hasOperand: boolean } & WithArguments)
  | ({ readonly kind: "cast"; readonly type: DataType; readonly array?: boolean } & WithArguments)
  | ({ readonly kind: "convert"; readonly charset: string } & WithArguments)
  | ({ readonly kind: "collate"; readonly collation: string } & WithArguments)
  | FunctionCall
  | AggregateFunction
  | WindowFunction
  | Subquery
  | { readonly kind: "exists"; readonly query: Query }
  | Quantified

export interface OrderItem {
  readonly expression: Expression
  readonly descending: boolean
}

export type FrameEdge =
  | { readonly edge: "unbounded preceding" | "current row" | "unbounded following" }
  | { readonly edge: "preceding" | "following"; readonly offset: Expression; readonly unit?: string | undefined }

export interface WindowSpec {
  /** The named window that this one extends. */
  readonly base?: string | undefined
  readonly partitionBy: ReadonlyArray<Expression>
  readonly orderBy: ReadonlyArray<OrderItem>
  readonly frame?: { readonly unit: "rows" | "range"; readonly start: FrameEdge; readonly end: FrameEdge } | undefined
}

export interface IndexHint {
  readonly action: "use" | "force" | "ignore"
  readonly indexes: ReadonlyArray<string>
}

export interface TableReference {
  readonly kind: "table"
  readonly table: TableName
  readonly alias?: string | undefined
  readonly partitions?: ReadonlyArray<string> | undefined
  readonly asOf?: Expression | undefined
  readonly hints: ReadonlyArray<IndexHint>
  /** Not SQL: it lets the query of an UPDATE or DELETE name `PARTITION_ID`. */
  readonly withPartitionId?: boolean
}

export type FileFormat = "parquet" | "csv" | "json"

export interface FileReference {
  readonly kind: "file"
  /** A string or a parameter. */
  readonly path: Expression
  /** Left out where the path's ending tells. */
  readonly format?: FileFormat | undefined
  readonly alias?: string | undefined
}

export interface JoinedTables {
  readonly kind: "join"
  readonly type: "inner" | "left" | "right" | "full"
  readonly left: From
  readonly right: From
  readonly on?: Expression | undefined
  readonly using?: ReadonlyArray<string> | "natural" | undefined
  readonly parenthesized?: boolean
}

export interface DerivedTable {
  readonly kind: "derived"
  readonly query: Query
  readonly alias?: string | undefined
}

export type From = TableReference | FileReference | DerivedTable | JoinedTables

export type Field =
  | { readonly kind: "star"; readonly table?: TableName | undefined }
  | {
      readonly kind: "field"
      readonly expression: Expression
      readonly alias?: string | undefined
      /** As written, which names the column where there is no alias. */
      readonly text: string
    }

export interface CommonTable {
  readonly name: string
  readonly columns?: ReadonlyArray<string> | undefined
  readonly query: Query
}

export interface WithClause {
  readonly recursive: boolean
  readonly tables: ReadonlyArray<CommonTable>
}

/** Numbers or parameters. */
export interface LimitClause {
  readonly count: Expression
  readonly offset?: Expression | undefined
}

export interface QueryClauses {
  readonly with?: WithClause | undefined
  readonly orderBy: ReadonlyArray<OrderItem>
  readonly limit?: LimitClause | undefined
}

/** A hint in a comment, such as `USE_INDEX(t, by_name)`. */
export interface OptimizerHint {
  readonly name: string
  readonly words: ReadonlyArray<string>
}

export interface Select extends QueryClauses {
  readonly kind: "select"
  readonly hints: ReadonlyArray<OptimizerHint>
  readonly distinct: boolean
  readonly fields: ReadonlyArray<Field>
  readonly from?: From | undefined
  readonly where?: Expression | undefined
  readonly groupBy: ReadonlyArray<Expression>
  readonly rollup: boolean
  readonly having?: Expression | undefined
  readonly windows: ReadonlyArray<{ readonly name: string; readonly spec: WindowSpec }>
}

export interface SetOperator {
  readonly operation: "union" | "intersect" | "except"
  readonly all: boolean
}

/** `operators[i]` stands between operands i and i + 1. One operand alone is a query in parentheses. */
export interface Compound extends QueryClauses {
  readonly kind: "compound"
  readonly operands: ReadonlyArray<Query>
  readonly operators: ReadonlyArray<SetOperator>
}

export type Query = Select | Compound
