import mysql from "mysql2/promise"
import { type ColumnInfo, handleColumns, type TableInfo, visibleColumns } from "#core/model/table"
import { isIntegerType, kindOf } from "#core/types/types"
import { quoteName } from "#sql/syntax/quote"
import type { Dice } from "../../front/random/dice.js"
import { valueFor } from "./values.js"

/** A statement. With `objects`, tistream is given these rows in a sink instead. */
export interface Change {
  sql: string
  objects?: { rows: Array<object>; replace: boolean }
}

const literal = (value: unknown) =>
  value === undefined ? "DEFAULT" : typeof value === "bigint" ? String(value) : mysql.escape(value)

const names = (columns: ReadonlyArray<ColumnInfo>) => columns.map(({ name }) => quoteName(name)).join(", ")

/** Makes random appends, replaces, updates and deletes whose result does not depend on the order of stored rows. */
export function changeMaker(dice: Dice, table: TableInfo): () => Change {
  const name = quoteName(table.name)
  const writable = visibleColumns(table).filter(({ generated }) => generated === undefined)
  const automatic = table.autoId.randomBits > 0 ? handleColumns(table)[0] : writable.find((one) => one.autoIncrement)
  const inUniqueKey = new Set([
    ...handleColumns(table),
    ...table.indexes.filter(({ unique }) => unique).flatMap(({ columns }) => columns.map(({ column }) => column)),
  ])
  const comparable = writable.filter(({ type }) => isIntegerType(type) || /^(text|datetime)$/.test(kindOf(type)))

  const cell = (column: ColumnInfo) => {
    // Ids that are handed out would differ between the twins, and so would the time.
    if (column === automatic) return dice.between(1, 40)
    const hasDefault = column.defaultValue !== null && !/current_/i.test(String(column.defaultValue))
    if (dice.chance(hasDefault ? 0.2 : column.defaultValue === null && column.type.nullable ? 0.05 : 0))
      return undefined
    return dice.chance(column.type.nullable ? 0.15 : 0.003) ? null : valueFor(dice, column.type)
  }

  const comparison = () => {
    const column = dice.pick(comparable)
    const operator = dice.pick(["=", "=", "<=", ">"])
    return `${quoteName(column.name)} ${operator} ${literal(valueFor(dice, column.type))}`
  }

  const condition = () => {
    const column = quoteName(dice.pick(comparable).name)
    if (dice.chance(0.25)) return `${column} IN (SELECT ${column} FROM ${name} WHERE ${comparison()})`
    return dice.chance(0.1) ? `${column} IS NULL` : comparison()
  }

  const insert = (replace: boolean): Change => {
    const rows = dice.some(1, replace ? 12 : 3, () => writable.map(cell))
    const values = rows.map((row) => `(${row.map(literal).join(", ")})`).join(", ")
    const sql = `${replace ? "REPLACE" : "INSERT"} INTO ${name} (${names(writable)}) VALUES ${values}`
    const objects = rows.map((row) => Object.fromEntries(row.map((value, at) => [writable[at]!.name, value])))
    return dice.chance(0.5) ? { sql } : { sql, objects: { rows: objects, replace } }
  }

  const assignment = (column: ColumnInfo) => {
    const target = quoteName(column.name)
    // TiDB checks unique keys row by row, so there the result of a formula would depend on its order.
    const counts = isIntegerType(column.type) && !inUniqueKey.has(column) && dice.chance(0.5)
    return `${target} = ${counts ? `${target} DIV 2 + 3` : literal(cell(column))}`
  }

  const update = () => {
    const columns = [...new Set(dice.some(1, 2, () => dice.pick(writable)))]
    return { sql: `UPDATE ${name} SET ${columns.map(assignment).join(", ")} WHERE ${condition()}` }
  }

  const copy = () => ({
    sql: `REPLACE INTO ${name} (${names(writable)}) SELECT ${names(writable)} FROM ${name} WHERE ${condition()}`,
  })
  const remove = () => ({ sql: `DELETE FROM ${name} WHERE ${condition()} AND ${condition()}` })
  const [append, replace] = [() => insert(false), () => insert(true)]
  return () => dice.pick([append, append, replace, replace, replace, update, update, update, copy, remove])()
}
