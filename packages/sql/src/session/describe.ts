import { type ColumnInfo, type TableInfo, visibleColumns } from "#core/model/table"
import type { ColumnType } from "#core/types/column-type"
import { MysqlFlag } from "#core/types/field-type"
import { typeToSql } from "#core/types/types"
import type { TimeZone } from "#core/values/time-zone"
import type { CatalogTable } from "../catalog/schema-view.js"
import { defaultText, fspSuffix, remarksOf, typeText } from "../ddl/create-text.js"

/** The rows of a SHOW statement, by the names of their columns. */
export interface Listing {
  readonly names: ReadonlyArray<string>
  readonly rows: ReadonlyArray<ReadonlyArray<string | bigint | null>>
}

const yesNo = (condition: boolean): string => (condition ? "YES" : "NO")

function keyOf({ fieldType: { flag } }: ColumnInfo): string {
  if (flag & MysqlFlag.primaryKey) return "PRI"
  return flag & MysqlFlag.uniqueKey ? "UNI" : flag & MysqlFlag.multipleKey ? "MUL" : ""
}

function extraOf(column: ColumnInfo): string {
  if (column.autoIncrement) return "auto_increment"
  if (column.onUpdateNow) return `DEFAULT_GENERATED on update CURRENT_TIMESTAMP${fspSuffix(column)}`
  if (column.generated) return column.generated.stored ? "STORED GENERATED" : "VIRTUAL GENERATED"
  return column.defaultIsExpression ? "DEFAULT_GENERATED" : ""
}

interface Described {
  readonly name: string
  readonly type: ColumnType
  /** Missing for the column of a view. */
  readonly stored?: ColumnInfo
}

export const storedColumns = (table: TableInfo): Array<Described> =>
  visibleColumns(table).map((stored) => ({ name: stored.name, type: stored.type, stored }))

export function listColumns(columns: ReadonlyArray<Described>, full: boolean, zone: TimeZone): Listing {
  const ifFull = <A>(...cells: Array<A>): Array<A> => (full ? cells : [])
  return {
    names: [
      "Field",
      "Type",
      ...ifFull("Collation"),
      "Null",
      "Key",
      "Default",
      "Extra",
      ...ifFull("Privileges", "Comment"),
    ],
    rows: columns.map(({ name, type, stored }) => [
      name,
      stored ? typeText(stored) : typeToSql(type),
      ...ifFull(type.charset === "binary" ? null : (stored?.fieldType ?? type).collation),
      yesNo(type.nullable),
      stored ? keyOf(stored) : "",
      stored && !stored.noDefault ? defaultText(stored, zone) : null,
      stored ? extraOf(stored) : "",
      ...ifFull("select,insert,update,references", stored?.comment ?? ""),
    ]),
  }
}

const INDEX_COLUMNS = `Table Non_unique Key_name Seq_in_index Column_name Collation Cardinality Sub_part Packed Null
  Index_type Comment Index_comment Visible Expression Clustered Global`.split(/\s+/)

export function listIndexes(table: CatalogTable): Listing {
  const { name, handle, indexes } = table.info
  const comments = remarksOf(table).index_info
  const integerKey = {
    id: 0,
    name: "PRIMARY",
    unique: true,
    primary: true,
    invisible: false,
    global: false,
    kind: "btree",
  }
  const all = [
    ...(handle._tag === "Integer"
      ? [{ ...integerKey, columns: [{ column: handle.column, prefixLength: undefined }] }]
      : []),
    ...indexes.filter(({ isPublic }) => isPublic),
  ]
  const rows = all.flatMap((index) =>
    index.columns.map(({ column, prefixLength }, position) => [
      name,
      index.unique ? 0n : 1n,
      index.name,
      BigInt(position + 1),
      column.hidden ? "NULL" : column.name,
      "A",
      0n,
      prefixLength === undefined ? null : BigInt(prefixLength),
      null,
      column.type.nullable ? "YES" : "",
      index.kind === "vector" ? "HNSW" : "BTREE",
      "",
      comments?.find(({ id }) => id === index.id)?.comment ?? "",
      yesNo(!index.invisible),
      column.hidden ? (column.generated?.expression ?? null) : null,
      yesNo(index.primary && handle._tag !== "RowId"),
      yesNo(index.global),
    ]),
  )
  return { names: INDEX_COLUMNS, rows }
}
