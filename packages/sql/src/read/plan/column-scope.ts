import { InvalidQuery } from "#core/errors"
import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { columnsOf } from "#core/expr/tree"
import { type ColumnInfo, ROW_ID_COLUMN, type TableInfo } from "#core/model/table"
import type { ColumnType } from "#core/types/column-type"
import { makeType } from "#core/types/types"
import { parseTableExpression } from "../../bind/table-expression.js"
import type { Defined } from "../../plan/relation.js"

/** Reads as the id of the table or partition that holds the row. */
export const PHYSICAL_ID_COLUMN: ColumnInfo = {
  ...ROW_ID_COLUMN,
  id: -3,
  name: "_tidb_tid",
  type: makeType("bigint", { nullable: false }),
}

const columnsById = new WeakMap<TableInfo, ReadonlyMap<number, ColumnInfo>>()

export function columnById(table: TableInfo, id: number): ColumnInfo {
  let columns = columnsById.get(table)
  if (columns === undefined) {
    const hidden = table.handle._tag === "RowId" ? [ROW_ID_COLUMN, PHYSICAL_ID_COLUMN] : [PHYSICAL_ID_COLUMN]
    columns = new Map([...table.columns, ...hidden].map((column) => [column.id, column]))
    columnsById.set(table, columns)
  }
  const column = columns.get(id)
  if (column === undefined) throw new InvalidQuery({ message: `Table '${table.name}' has no column with id ${id}` })
  return column
}

export const isVirtual = (column: ColumnInfo): boolean => column.generated?.stored === false

/** Ties the columns of a table to the references of one request, and makes up references for the planner's own use. */
export class ColumnScope {
  readonly #columns = new Map<number, ColumnInfo>()
  readonly #references = new Map<number, ColumnRef>()
  readonly #formulas = new Map<number, Expr>()
  // The ids in a request are not negative.
  #lastId = 0

  constructor(
    readonly table: TableInfo,
    requested: ReadonlyArray<Defined<number>>,
    readonly environment: Environment,
  ) {
    for (const { column, value } of requested) {
      this.#columns.set(column.id, columnById(table, value))
      if (!this.#references.has(value)) this.#references.set(value, column)
    }
  }

  fresh(name: string, type: ColumnType): ColumnRef {
    return { _tag: "Column", id: --this.#lastId, name, type }
  }

  /** Undefined for a computed column. */
  columnOf(reference: ColumnRef): ColumnInfo | undefined {
    return this.#columns.get(reference.id)
  }

  referenceTo(column: ColumnInfo): ColumnRef {
    let reference = this.#references.get(column.id)
    if (reference === undefined) {
      reference = this.fresh(column.name, column.type)
      this.#references.set(column.id, reference)
      this.#columns.set(reference.id, column)
    }
    return reference
  }

  /** The table's columns that the expressions mention. */
  columnsIn(exprs: ReadonlyArray<Expr>): Array<ColumnInfo> {
    const found = new Set<ColumnInfo | undefined>()
    for (const expr of exprs) for (const reference of columnsOf(expr)) found.add(this.columnOf(reference))
    return [...found].filter((column) => column !== undefined)
  }

  /** The expression of a generated column. */
  formulaOf(column: ColumnInfo): Expr {
    let formula = this.#formulas.get(column.id)
    if (formula === undefined) {
      const references = this.table.columns.map((other) => this.referenceTo(other))
      const named = references.map((reference, offset) => ({ ...reference, name: this.table.columns[offset]!.name }))
      formula = parseTableExpression(column.generated!.expression, named, this.environment)
      this.#formulas.set(column.id, formula)
    }
    return formula
  }

  /** What must be read of a row to have these columns, and the virtual ones to compute, each after those that it uses. */
  resolve(wanted: ReadonlyArray<ColumnInfo>): { stored: Array<ColumnInfo>; generated: Array<Defined<Expr>> } {
    const seen = new Set<ColumnInfo>()
    const stored: Array<ColumnInfo> = []
    const generated: Array<Defined<Expr>> = []
    const visit = (column: ColumnInfo): void => {
      if (seen.has(column)) return
      seen.add(column)
      if (!isVirtual(column)) return void stored.push(column)
      const value = this.formulaOf(column)
      this.columnsIn([value]).forEach(visit)
      generated.push({ column: this.referenceTo(column), value })
    }
    wanted.forEach(visit)
    const place = ({ id, offset }: ColumnInfo) => (id < 0 ? this.table.columns.length - id : offset)
    return { stored: stored.sort((a, b) => place(a) - place(b)), generated }
  }
}
