import type { ColumnRef } from "#core/expr/expr"
import { nearestName } from "../catalog/nearest-name.js"
import type { ColumnName, TableName } from "../syntax/ast.js"
import { type BoundQuery, invalid, orNull } from "./context.js"

/** One table, view or subquery in FROM. */
export interface ScopeTable {
  readonly database: string | undefined
  readonly name: string
  /** The column ids of each unique key without NULLs. Undefined where TiDB does not check GROUP BY: for subqueries. */
  readonly keys: ReadonlyArray<ReadonlyArray<number>> | undefined
  /** Collects the columns that the statement names, for the privilege check. */
  readonly used?: Set<string> | undefined
}

export interface ScopeColumn {
  readonly table: ScopeTable
  readonly ref: ColumnRef
  /** False for `_tidb_rowid`, which no star lists. */
  readonly listed: boolean
  /** A subquery's column keeps the database that it came from, and TiDB names it so in the text of a view. */
  readonly database?: string | undefined
}

/** The column that tells which partition holds a row. No column of a table ends in a space. */
export const PARTITION_ID = "partition id "

export const databaseOf = (column: ScopeColumn): string | undefined => column.database ?? column.table.database

export const sameName = (a: string | undefined, b: string | undefined): boolean => a?.toLowerCase() === b?.toLowerCase()

export function printName({ database, table, name }: ColumnName): string {
  return [database, table, name].filter((part) => part !== undefined).join(".")
}

function isOfTable(column: ScopeColumn, name: string, database: string | undefined): boolean {
  return sameName(column.table.name, name) && (database === undefined || sameName(databaseOf(column), database))
}

export function use({ table, ref }: ScopeColumn): ColumnRef {
  if (ref.name !== PARTITION_ID) table.used?.add(ref.name)
  return ref
}

/** The columns that FROM offers. */
export class Scope {
  static readonly empty: Scope = new Scope([])
  private byName: Map<string, Array<ScopeColumn>> | undefined

  /** `unqualified` is what names without a table reach, in the order of `*`. USING and NATURAL make it differ. */
  constructor(
    readonly columns: ReadonlyArray<ScopeColumn>,
    readonly unqualified: ReadonlyArray<ScopeColumn> = columns,
  ) {}

  static of(table: ScopeTable, columns: ReadonlyArray<ColumnRef>, databases: BoundQuery["databases"] = []): Scope {
    return new Scope(columns.map((ref, index) => ({ table, ref, listed: true, database: databases[index] })))
  }

  /** The columns that a name could mean. */
  candidates({ database, table, name }: ColumnName): ReadonlyArray<ScopeColumn> {
    if (this.byName === undefined) {
      this.byName = new Map()
      for (const column of this.columns) {
        const key = column.ref.name.toLowerCase()
        this.byName.set(key, [...(this.byName.get(key) ?? []), column])
      }
    }
    const named = this.byName.get(name.toLowerCase()) ?? []
    if (table !== undefined) return named.filter((column) => isOfTable(column, table, database))
    return named.length > 1 ? named.filter((column) => this.unqualified.includes(column)) : named
  }

  find(name: ColumnName): ColumnRef | undefined {
    const [first, second] = this.candidates(name)
    if (second !== undefined) throw invalid(`Column '${printName(name)}' is ambiguous`)
    return first && use(first)
  }

  star(table: TableName | undefined): ReadonlyArray<ScopeColumn> {
    const all =
      table === undefined
        ? this.unqualified
        : this.columns.filter((column) => isOfTable(column, table.name, table.database))
    if (all.length === 0) throw invalid(table === undefined ? "No tables used" : `Unknown table '${table.name}'`)
    return all.filter((column) => column.listed)
  }

  /** As seen from above the outer side of a join. */
  orNull(): Scope {
    const copies = new Map(this.columns.map((column) => [column, { ...column, ref: orNull(column.ref) }]))
    return new Scope(
      [...copies.values()],
      this.unqualified.map((column) => copies.get(column)!),
    )
  }

  unknown(name: ColumnName, clause: string): never {
    // A table with guarded columns suggests none of them.
    const open = this.columns.filter(({ table }) => table.used === undefined).map(({ ref }) => ref.name)
    const near = nearestName(name.name, open)
    const hint = near === undefined || sameName(near, name.name) ? "" : `. Did you mean '${near}'?`
    throw invalid(`Unknown column '${printName(name)}' in ${clause}${hint}`)
  }
}
