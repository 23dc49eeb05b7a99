import type { ColumnName, Expression, Query, QueryClauses, TableName, TableReference } from "./ast.js"

export interface Assignment {
  readonly column: ColumnName
  readonly value: Expression
}

export interface Insert {
  readonly kind: "insert"
  readonly replace: boolean
  readonly table: TableName
  readonly columns?: ReadonlyArray<string> | undefined
  readonly source: Query | { readonly kind: "values"; readonly rows: ReadonlyArray<ReadonlyArray<Expression>> }
}

/** UPDATE or DELETE of one table. */
export interface Change extends QueryClauses {
  readonly kind: "update" | "delete"
  readonly target: TableReference
  readonly assignments: ReadonlyArray<Assignment>
  readonly where?: Expression | undefined
}

export type ShowSubject =
  | { readonly what: "databases" | "variables" }
  | { readonly what: "tables"; readonly full: boolean; readonly database?: string | undefined }
  | { readonly what: "columns"; readonly full: boolean; readonly table: TableName }
  | { readonly what: "indexes" | "create table"; readonly table: TableName }
  | { readonly what: "create database"; readonly database: string }

export interface Show {
  readonly kind: "show"
  readonly subject: ShowSubject
  readonly like?: Expression | undefined
  readonly where?: Expression | undefined
}

export interface VariableAssignment {
  readonly system: boolean
  readonly name: string
  readonly value: Expression
}

export interface CreateTemporaryView {
  readonly kind: "create temporary view"
  readonly name: string
  readonly replace: boolean
  readonly columns?: ReadonlyArray<string> | undefined
  readonly query: Query
}

/** `CREATE TABLE name USING tidb OPTIONS (...)`: a name in this session for a table with options of its own. */
export interface CreateLink {
  readonly kind: "create link"
  readonly name: string
  readonly ifExists: "fail" | "keep" | "replace"
  readonly options: ReadonlyArray<readonly [key: string, value: string]>
}

/** DDL is kept as text, since TiDB can run more of it than the embedded cluster can. */
export interface Definition {
  readonly kind: "definition"
  readonly text: string
  /** Set for DROP TABLE and DROP VIEW, which may mean names of the session. */
  readonly drops?: ReadonlyArray<TableName> | undefined
}

export type Statement =
  | Query
  | Insert
  | Change
  | Show
  | CreateTemporaryView
  | CreateLink
  | Definition
  | { readonly kind: "drop temporary view"; readonly names: ReadonlyArray<TableName>; readonly ifExists: boolean }
  | { readonly kind: "use"; readonly database: string }
  | { readonly kind: "set"; readonly assignments: ReadonlyArray<VariableAssignment> }
  | { readonly kind: "explain"; readonly analyze: boolean; readonly statement: Query | Insert | Change }
