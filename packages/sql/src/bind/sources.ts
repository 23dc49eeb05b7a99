import type { ColumnType } from "#core/types/column-type"
import type { CatalogTable, SchemaView } from "../catalog/schema-view.js"
import type { Privileges } from "../privileges/privileges.js"
import type { SettingValues } from "../settings/values.js"
import type { FileFormat, Query } from "../syntax/ast.js"

/** Who must allow the reading of a table or view, and the name by which TiDB knows it. */
export interface Guard {
  readonly privileges: Privileges["Type"]
  readonly database: string
  readonly table: string
  readonly view?: boolean
}

export interface TableAccess extends Guard {
  readonly columns: Set<string>
}

export interface StoredTable {
  readonly kind: "table"
  /** As the user writes it. */
  readonly database: string | undefined
  readonly schema: SchemaView
  readonly table: CatalogTable
  readonly settings: SettingValues
  readonly guard: Guard
}

export interface View {
  readonly kind: "view"
  readonly database: string | undefined
  readonly query: Query
  readonly parameters: ReadonlyArray<unknown>
  readonly columns: ReadonlyArray<string> | undefined
  readonly runsAsDefiner: boolean
  /** A temporary view has none. */
  readonly guard: Guard | undefined
}

export interface LocalFile {
  readonly kind: "file"
  readonly path: string
  readonly format: FileFormat
  readonly columns: ReadonlyArray<{ readonly name: string; readonly type: ColumnType }>
}

/** What a name in FROM stands for. All are looked up before binding, so that binding is pure. */
export type Source = StoredTable | View | LocalFile
