import { concatBytes } from "#core/codec/bytes"
import { DatumFlag } from "#core/codec/datum"
import { storeLiteral } from "#core/convert/store"
import { CorruptData, Unsupported } from "#core/errors"
import { evaluateConstant } from "#core/expr/compile"
import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { literal } from "#core/expr/literals"
import { columnsOf } from "#core/expr/tree"
import { findColumn, type Partitioning, type TableInfo } from "#core/model/table"
import type { ColumnType } from "#core/types/column-type"
import { isStringType, kindOf, makeType } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import type { Value } from "#core/values/value"
import { parseTableExpression } from "../../bind/table-expression.js"
import { keyOf } from "../ranges/key-domain.js"

/** How a table is partitioned, with its texts parsed. A column's `id` is its offset in the table. */
export interface PartitionScheme {
  readonly kind: Partitioning["kind"]
  /** The physical ids, in the order of definition. */
  readonly ids: ReadonlyArray<number>
  /** What decides a row's partition: one expression, or the columns. */
  readonly terms: ReadonlyArray<Expr>
  /** The columns in the terms. */
  readonly columns: ReadonlyArray<ColumnRef>
  /** The types in which the terms are encoded, to be compared with `upperBounds` and `listed`. */
  readonly keyTypes: ReadonlyArray<ColumnType>
  /** For RANGE, each partition's LESS THAN as key datums. */
  readonly upperBounds: ReadonlyArray<Uint8Array>
  /** For LIST, each listed tuple as key datums, with the position of its partition. */
  readonly listed: ReadonlyArray<{ readonly key: Uint8Array; readonly position: number }>
  /** For LIST, the position of the DEFAULT partition, or -1. */
  readonly fallback: number
}

export const tupleKey = (values: ReadonlyArray<Value>, types: ReadonlyArray<ColumnType>): Uint8Array =>
  concatBytes(...values.map((value, position) => keyOf(value, types[position]!)))

const MAXVALUE = Uint8Array.of(DatumFlag.max)

/** A bound need not fit its column: a TINYINT may be less than 1000. */
function widened(type: ColumnType): ColumnType {
  if (kindOf(type) === "integer") return makeType("bigint", { unsigned: type.unsigned })
  return isStringType(type) ? makeType("longtext", { charset: type.charset, collation: type.collation }) : type
}

function boundKey(text: string, type: ColumnType, environment: Environment): Uint8Array {
  if (text.toUpperCase() === "MAXVALUE") return MAXVALUE
  if (kindOf(type) === "integer" && /^-?\d+$/.test(text)) {
    const number = BigInt(text)
    if (number >= 2n ** 63n && !type.unsigned) return MAXVALUE
    return keyOf(number, type)
  }
  // No strict write takes the zero date, but a bound may be one.
  if (kindOf(type) === "datetime" && /^["']0000-00-00( 00:00:00)?["']$/.test(text)) return keyOf(DateTime.ZERO, type)
  const expr = parseTableExpression(text, [], environment)
  const constant = expr._tag === "Literal" ? expr : literal(evaluateConstant(expr, environment), expr.type)
  return keyOf(storeLiteral(constant, type, environment), type)
}

function termsOf(table: TableInfo, partitioning: Partitioning, environment: Environment): ReadonlyArray<Expr> {
  const columns = table.columns.map(({ offset, name, type }): ColumnRef => ({ _tag: "Column", id: offset, name, type }))
  if (partitioning.expression !== "") return [parseTableExpression(partitioning.expression, columns, environment)]
  return partitioning.columns.map((name) => {
    const column = findColumn(table, name)
    if (column === undefined)
      throw new CorruptData({ message: `Table '${table.name}' lacks its partition column '${name}'` })
    return columns[column.offset]!
  })
}

function parseScheme(table: TableInfo, partitioning: Partitioning, environment: Environment): PartitionScheme {
  const { kind, definitions } = partitioning
  const terms = termsOf(table, partitioning, environment)
  // TiDB 8.5 takes every BIT value for 0 there, so rows do not lie where the bounds say.
  if (kind === "range" && terms[0]?._tag === "Column" && terms[0].type.name === "bit") {
    throw new Unsupported({ construct: "RANGE partitions on a BIT column", advice: "Write through TiDB" })
  }
  const keyTypes = terms.map(({ type }) =>
    partitioning.expression === "" ? widened(type) : makeType("bigint", { unsigned: type.unsigned }),
  )
  const encode = (texts: ReadonlyArray<string>) =>
    concatBytes(...texts.map((text, position) => boundKey(text, keyTypes[position]!, environment)))
  const isDefault = (tuple: ReadonlyArray<string>) => tuple[0]?.toUpperCase() === "DEFAULT"
  return {
    kind,
    ids: definitions.map(({ id }) => id),
    terms,
    columns: columnsOf(...terms),
    keyTypes,
    upperBounds: kind === "range" ? definitions.map(({ lessThan }) => encode(lessThan)) : [],
    listed: definitions.flatMap(({ inValues }, position) =>
      inValues.filter((tuple) => !isDefault(tuple)).map((tuple) => ({ key: encode(tuple), position })),
    ),
    fallback:
      kind === "list" ? definitions.findIndex(({ inValues }) => inValues.length === 0 || inValues.some(isDefault)) : -1,
  }
}

const parsed = new WeakMap<TableInfo, { readonly zone: string; readonly scheme: PartitionScheme }>()

/** Undefined for a table without partitions. */
export function partitionScheme(table: TableInfo, { timeZone }: Environment): PartitionScheme | undefined {
  if (table.partitioning === undefined) return undefined
  const known = parsed.get(table)
  if (known?.zone === timeZone.name) return known.scheme
  const scheme = parseScheme(table, table.partitioning, { timeZone })
  parsed.set(table, { zone: timeZone.name, scheme })
  return scheme
}
