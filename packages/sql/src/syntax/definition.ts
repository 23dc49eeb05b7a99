/** The syntax of the DDL that the embedded cluster runs. */
import type { DataType, Expression, TableName } from "./ast.js"

export interface CharsetOptions {
  charset?: string | undefined
  collation?: string | undefined
}

export interface ColumnDefinition {
  readonly name: string
  readonly type: DataType
  /** Undefined where neither NULL nor NOT NULL is written. */
  nullable?: boolean
  collation?: string
  default?: Expression
  onUpdate?: Expression
  autoIncrement?: boolean
  autoRandom?: { readonly shardBits: number; readonly rangeBits: number }
  generated?: { readonly expression: Expression; readonly stored: boolean }
  comment?: string
}

export type KeyPart =
  { readonly column: string; readonly length?: number | undefined } | { readonly expression: Expression }

export interface KeyDefinition {
  readonly role: "primary" | "unique" | "index"
  readonly name: string | undefined
  readonly parts: ReadonlyArray<KeyPart>
  clustered?: boolean
  global?: boolean
  invisible?: boolean
  comment?: string
}

export interface ForeignKeyDefinition {
  readonly name: string | undefined
  readonly columns: ReadonlyArray<string>
  readonly table: TableName
  readonly referenced: ReadonlyArray<string>
  /** TiDB's numbers for the actions; 0 where none is written. */
  readonly onDelete: number
  readonly onUpdate: number
}

export interface CheckDefinition {
  readonly name: string | undefined
  readonly expression: Expression
  readonly enforced: boolean
  /** The column in whose definition it stands. */
  readonly column?: string | undefined
}

export interface TableOptions extends CharsetOptions {
  comment?: string
  compression?: string
  autoIncrement?: bigint
  autoIdCache?: bigint
  autoRandomBase?: bigint
  shardRowIdBits?: bigint
  preSplitRegions?: bigint
}

export type PartitionValue = Expression | "MAXVALUE" | "DEFAULT"

export interface PartitionSyntax {
  readonly name: string
  readonly lessThan?: ReadonlyArray<PartitionValue>
  readonly inValues?: ReadonlyArray<ReadonlyArray<PartitionValue>>
  readonly comment?: string | undefined
}

export interface PartitioningSyntax {
  readonly method: "RANGE" | "HASH" | "LIST" | "KEY"
  /** Undefined for KEY and the COLUMNS kinds. */
  readonly expression: Expression | undefined
  readonly columns: ReadonlyArray<string>
  readonly count: number | undefined
  readonly partitions: ReadonlyArray<PartitionSyntax>
}

export interface TableElements {
  readonly columns: Array<ColumnDefinition>
  readonly keys: Array<KeyDefinition>
  readonly foreignKeys: Array<ForeignKeyDefinition>
  readonly checks: Array<CheckDefinition>
}

export interface TableDefinition extends TableElements {
  readonly options: TableOptions
  readonly partitioning: PartitioningSyntax | undefined
}

export type DdlStatement =
  | {
      readonly kind: "create database"
      readonly name: string
      readonly ifNotExists: boolean
      readonly options: CharsetOptions
    }
  | { readonly kind: "drop database"; readonly name: string; readonly ifExists: boolean }
  | {
      readonly kind: "create table"
      readonly table: TableName
      readonly ifNotExists: boolean
      readonly definition: TableDefinition | { readonly like: TableName }
    }
  | { readonly kind: "drop table" | "drop view"; readonly tables: ReadonlyArray<TableName>; readonly ifExists: boolean }
  | { readonly kind: "truncate"; readonly table: TableName }
  | Alteration

export type Alteration = { readonly table: TableName } & (
  | { readonly kind: "add column"; readonly column: ColumnDefinition }
  | { readonly kind: "add index"; readonly key: KeyDefinition }
  | { readonly kind: "set tiflash replica"; readonly count: number }
)
