import type { ColumnType } from "../types/column-type.js"
import { hasMembers, kindOf, makeType, type ValueKind } from "../types/types.js"

/** The classes in which TiDB evaluates. An operator has one implementation for each class that it takes. */
export type TypeClass = "int" | "real" | "decimal" | "string" | "datetime" | "duration" | "json" | "vector"

const CLASSES: Readonly<Record<ValueKind, TypeClass>> = {
  integer: "int",
  real: "real",
  decimal: "decimal",
  text: "string",
  bytes: "string",
  enum: "string",
  set: "string",
  null: "string",
  datetime: "datetime",
  duration: "duration",
  json: "json",
  vector: "vector",
}

export const classOf = (type: ColumnType): TypeClass => CLASSES[kindOf(type)]

export const MAX_PRECISION = 65
export const MAX_SCALE = 30
export const MAX_FSP = 6
export const CONNECTION_COLLATION = "utf8mb4_bin"

export const bigintType: ColumnType = makeType("bigint", { length: 20, scale: 0 })
export const unsignedType: ColumnType = { ...bigintType, unsigned: true }
export const booleanType: ColumnType = { ...bigintType, length: 1 }
export const doubleType: ColumnType = makeType("double", { length: 23 })
export const textType: ColumnType = makeType("varchar")
export const bytesType: ColumnType = makeType("varchar", { collation: "binary" })
export const dateType: ColumnType = makeType("date", { length: 10, scale: 0 })
export const jsonType: ColumnType = makeType("json")
export const vectorType: ColumnType = makeType("vector")
export const nullType: ColumnType = makeType("null", { length: 0, scale: 0 })

export const integerType = (length: number, unsigned = false): ColumnType => ({ ...bigintType, length, unsigned })

/** A computed double that TiDB shows with a fixed number of digits. Having no length tells it from a column's type. */
export const shownDouble = (scale: number): ColumnType => (scale < 0 ? doubleType : makeType("double", { scale }))

export const stringType = (collation: string): ColumnType => makeType("varchar", { collation })

export const decimalType = (precision: number, scale: number): ColumnType =>
  makeType("decimal", { length: Math.min(MAX_PRECISION, precision), scale: Math.min(MAX_SCALE, scale) })

const fractionWidth = (fsp: number): number => (fsp > 0 ? fsp + 1 : 0)

export const datetimeType = (fsp: number): ColumnType =>
  makeType("datetime", { length: 19 + fractionWidth(fsp), scale: fsp })

export const timeType = (fsp: number): ColumnType => makeType("time", { length: 10 + fractionWidth(fsp), scale: fsp })

/** The digits after the second for a time made from a value of this type: all six, unless the type limits them. */
export function fspFrom(type: ColumnType): number {
  const typeClass = classOf(type)
  if (typeClass === "int" || type.name === "date") return 0
  if (typeClass === "datetime" || typeClass === "duration") return Math.max(0, type.scale)
  return typeClass === "decimal" && type.scale >= 0 ? Math.min(MAX_FSP, type.scale) : MAX_FSP
}

export const isTemporal = (type: ColumnType): boolean => classOf(type) === "datetime" || type.name === "time"

export const isNumeric = (type: ColumnType): boolean => ["int", "real", "decimal"].includes(classOf(type))

/** ENUM, SET and BIT read as a number or as a string, whichever is wanted. */
export const isHybrid = (type: ColumnType): boolean => hasMembers(type) || type.name === "bit"

const DISPLAY_WIDTHS: Partial<Record<ColumnType["name"], number>> = {
  tinyint: 4,
  smallint: 6,
  mediumint: 9,
  int: 11,
  bigint: 20,
  year: 4,
}

/** The display width that an integer type has when none is stated. */
export const defaultWidth = (type: ColumnType): number => DISPLAY_WIDTHS[type.name] ?? 20

const INTEGER_DIGITS: Partial<Record<ColumnType["name"], number>> = {
  tinyint: 3,
  smallint: 5,
  mediumint: 8,
  int: 10,
  year: 4,
}

/** The decimal digits that hold every value of an integer type. */
export const digitsOfInteger = (type: ColumnType): number => INTEGER_DIGITS[type.name] ?? 20

export const MIN_INT64: bigint = -(2n ** 63n)
export const MAX_INT64: bigint = 2n ** 63n - 1n
export const MAX_UINT64: bigint = 2n ** 64n - 1n
