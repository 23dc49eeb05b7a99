// Tells queries that differ only in the values to which they set some columns, and makes a row's key of those values.
import { concatBytes } from "#core/codec/bytes"
import { getCollation } from "#core/collation/collation"
import { sameName, type TableInfo } from "#core/model/table"
import type { ColumnType } from "#core/types/column-type"
import { integerRange, isIntegerType, kindOf } from "#core/types/types"
import { isWellFormed } from "#core/values/text"
import type { Value } from "#core/values/value"
import { handleParts, isWhole } from "../read/plan/paths.js"
import { integerHandleKey } from "../read/ranges/handle-ranges.js"
import { keyOf } from "../read/ranges/key-domain.js"
import type { Description } from "./description.js"
import type { Node } from "./expression.js"

export interface LookupShape {
  /** Everything about the query but its Schema, its settings and `values`. */
  readonly text: string
  readonly columns: ReadonlyArray<string>
  /** What each of `columns` must equal. */
  readonly values: ReadonlyArray<unknown>
}

/** No key has more columns. */
const MOST_COLUMNS = 16

/** Whether the query reads the newest data from the leaders. */
const readsNow = ({ asOf, settings }: Description): boolean =>
  asOf === undefined &&
  settings.staleRead === undefined &&
  settings.isolation === "si" &&
  settings.replicaRoles.every((role) => role === "leader")

/** For a query of now that has only equalities, then perhaps a choice of columns and limits that let a row through. */
export function lookupShapeOf(description: Description): LookupShape | undefined {
  const { database, table, partitions, indexes, keyOrder, clauses } = description
  if (partitions !== undefined || indexes !== undefined || keyOrder || !readsNow(description)) return undefined
  const columns: Array<string> = []
  const values: Array<unknown> = []
  const takeEqualities = (node: Node | undefined, depth: number): boolean => {
    if (node?._tag !== "Call" || node.args.length < 2 || depth > MOST_COLUMNS) return false
    if (node.name === "and") return node.args.every((part) => takeEqualities(part, depth + 1))
    const [column, constant, third] = node.args
    if (node.name !== "eq" || column?._tag !== "Column" || constant?._tag !== "Value" || third) return false
    values.push(constant.value)
    return columns.push(column.name) <= MOST_COLUMNS && typeof column.name === "string"
  }
  const selections: Array<ReadonlyArray<readonly [string, string]>> = []
  for (const [at, clause] of clauses.entries()) {
    if (clause._tag === "Where") {
      const isAmongFirst = at === 0 || clauses[at - 1]!._tag === "Where"
      if (!isAmongFirst || !takeEqualities(clause.condition, 0)) return undefined
    } else if (clause._tag === "Select") {
      const picks = clause.columns.flatMap(([name, node]) =>
        node?._tag === "Column" && typeof node.name === "string" ? [[name, node.name] as const] : [],
      )
      if (picks.length < clause.columns.length) return undefined
      selections.push(picks)
    } else if (clause._tag === "Limit") {
      const letsRowThrough = Number.isSafeInteger(clause.count) && clause.count > 0 && clause.offset === 0
      if (!letsRowThrough) return undefined
    } else return undefined
  }
  if (columns.length === 0) return undefined
  return { text: JSON.stringify([database, table, columns, selections]), columns, values }
}

/** The value as the column holds it, where comparing the two needs no conversion. */
function plainValue(value: unknown, type: ColumnType): Value | undefined {
  if (isIntegerType(type)) {
    const integer = Number.isSafeInteger(value) ? BigInt(value as number) : value
    const [least, greatest] = integerRange(type)
    return typeof integer === "bigint" && integer >= least && integer <= greatest ? integer : undefined
  }
  if (type.charset === "utf8mb4" && kindOf(type) === "text")
    return typeof value === "string" && isWellFormed(value) && getCollation(type.collation).isSteady(value)
      ? value
      : undefined
  return kindOf(type) === "bytes" && value instanceof Uint8Array ? value : undefined
}

/** If `columns` are just those of the table's key: gives what follows the record prefix, unless a value is not plain. */
export function keyEncoder(
  table: TableInfo,
  columns: ReadonlyArray<string>,
): ((values: ReadonlyArray<unknown>) => Uint8Array | undefined) | undefined {
  const parts = handleParts(table)
  const positions = parts.map(({ column }) => columns.findIndex((name) => sameName(name, column.name)))
  if (parts.length !== columns.length || positions.includes(-1) || !parts.every(isWhole)) return undefined
  const types = parts.map(({ column }) => column.type)
  const isInteger = table.handle._tag !== "Common"
  return (values) => {
    const plain = types.map((type, at) => plainValue(values[positions[at]!], type))
    if (plain.includes(undefined)) return undefined
    return isInteger
      ? integerHandleKey(plain[0] as bigint)
      : concatBytes(...types.map((type, at) => keyOf(plain[at] as Value, type)))
  }
}
