/** The one type that several expressions share: the branches of a CASE, or a column of a UNION. */
import type { ColumnType, TypeName } from "../types/column-type.js"
import { hasMembers, isIntegerType, isStringType, kindOf, makeType } from "../types/types.js"
import { deriveCollation } from "./coercibility.js"
import type { Expr } from "./expr.js"
import {
  CONNECTION_COLLATION,
  classOf,
  datetimeType,
  decimalType,
  defaultWidth,
  fspFrom,
  isNumeric,
  isTemporal,
  MAX_PRECISION,
  nullType,
  timeType,
} from "./typing.js"

const INTEGERS: ReadonlyArray<TypeName> = ["year", "tinyint", "smallint", "mediumint", "int", "bigint"]
const LARGE_TEXTS: ReadonlyArray<TypeName> = ["tinytext", "text", "mediumtext", "longtext"]
/** The types that TiDB lets a FLOAT stand in for. It also does so for a BIGINT that follows the FLOAT. */
const FITS_FLOAT: ReadonlyArray<TypeName> = ["float", "year", "tinyint", "smallint", "mediumint"]

const widest = (order: ReadonlyArray<TypeName>, types: ReadonlyArray<ColumnType>): TypeName | undefined =>
  order.findLast((name) => types.some((type) => type.name === name))

function commonInteger(types: ReadonlyArray<ColumnType>): TypeName {
  const name = types.some((type) => type.name === "bit") ? "bigint" : widest(INTEGERS, types)!
  const needsMoreRoom =
    types.some((type) => !type.unsigned) &&
    types.some((type) => type.unsigned && (type.name === name || type.name === "bit"))
  return needsMoreRoom ? (INTEGERS[INTEGERS.indexOf(name) + 1] ?? "decimal") : name
}

/** The name of the type that holds values of all these types, none of which is NULL's. */
function commonTypeName(types: ReadonlyArray<ColumnType>): TypeName {
  const first = types[0]!
  const sameName = types.every((type) => type.name === first.name)
  if (sameName && !isIntegerType(first)) return hasMembers(first) ? "varchar" : first.name
  if (types.every((type) => classOf(type) === "int")) return commonInteger(types)
  if (types.every(isNumeric)) {
    if (!types.some((type) => classOf(type) === "real")) return "decimal"
    const firstFloat = types.findIndex((type) => type.name === "float")
    return types.every(({ name }, i) => FITS_FLOAT.includes(name) || (name === "bigint" && i > firstFloat))
      ? "float"
      : "double"
  }
  if (types.every(isTemporal)) return "datetime"
  return widest(LARGE_TEXTS, types) ?? "varchar"
}

const largest = (numbers: ReadonlyArray<number>): number => numbers.reduce((a, b) => Math.max(a, b), 0)

function commonDecimal(types: ReadonlyArray<ColumnType>): ColumnType {
  const scale = largest(types.map((type) => type.scale))
  const wholeDigits = (type: ColumnType): number => {
    if (classOf(type) === "int") return Math.max(type.length, defaultWidth(type))
    return type.length < 0 ? MAX_PRECISION : type.length - Math.max(0, type.scale)
  }
  const stated = (type: ColumnType): number =>
    type.name === "bigint" && !type.nullable && type.length > 0 && type.length < 20 ? type.length : wholeDigits(type)
  const unknownScale = types.some((type) => type.name === "decimal" && type.scale < 0)
  return decimalType(largest(types.map(stated)) + scale, unknownScale ? -1 : scale)
}

function commonType(exprs: ReadonlyArray<Expr>, collationOf: (typed: ReadonlyArray<Expr>) => string): ColumnType {
  const typed = exprs.filter((expr) => expr.type.name !== "null")
  const types = typed.map((expr) => expr.type)
  if (types.length === 0) return nullType
  const name = commonTypeName(types)
  const nullable = exprs.some((expr) => expr.type.nullable)
  const fsp = largest(types.map(fspFrom))
  const plain = makeType(name, { nullable })
  const length = types.some((type) => type.length < 0) ? -1 : largest(types.map((type) => type.length))
  if (isStringType(plain)) {
    const collation = collationOf(typed)
    // The length of text counts characters, and that of a binary string bytes.
    const countsAlike = (type: ColumnType): boolean =>
      isStringType(type) && (collation !== "binary" || kindOf(type) === "bytes")
    const keepsLength = name.endsWith("char") && types.every(countsAlike)
    const wouldPad =
      collation === "binary" && name === "char" && !(keepsLength && types.every((type) => type.length === length))
    return makeType(wouldPad ? "varchar" : name, { nullable, collation, length: keepsLength ? length : -1 })
  }
  switch (classOf(plain)) {
    case "int":
      return { ...plain, length, scale: 0, unsigned: types.every((type) => type.unsigned) }
    case "decimal":
      return { ...commonDecimal(types), nullable }
    case "real":
      return {
        ...plain,
        scale: types.some((type) => type.scale < 0 && classOf(type) !== "int")
          ? -1
          : largest(types.map((type) => type.scale)),
      }
    case "datetime":
      return name === "date" ? { ...types[0]!, nullable } : { ...datetimeType(fsp), name, nullable }
    case "duration":
      return { ...timeType(fsp), nullable }
    default:
      return plain
  }
}

function branchCollation(branches: ReadonlyArray<Expr>, operation: string): string {
  if (operation === "if" || operation === "ifnull" || operation === "coalesce") {
    // Unlike CASE, these give a binary string if any branch is one, and text if no branch is a string at all.
    if (branches.some((expr) => kindOf(expr.type) === "bytes")) return "binary"
    if (branches.every((expr) => classOf(expr.type) !== "string")) return CONNECTION_COLLATION
  }
  return deriveCollation(operation, branches, "string").collation
}

/** The type of CASE, IF, COALESCE and their like. */
export const branchType = (exprs: ReadonlyArray<Expr>, operation = "case"): ColumnType =>
  commonType(exprs, (typed) => branchCollation(typed, operation))

/** The type of a column of a UNION, INTERSECT, EXCEPT or VALUES. */
export function unionType(exprs: ReadonlyArray<Expr>): ColumnType {
  const [first, second] = exprs.filter(({ type }) => type.name !== "null")
  // Beside NULLs alone, an ENUM or SET keeps its order and its numbers.
  if (first !== undefined && second === undefined && hasMembers(first.type)) return { ...first.type, nullable: true }
  return commonType(exprs, (typed) => {
    deriveCollation("UNION", typed, "comparison")
    return deriveCollation("UNION", typed, "string").collation
  })
}
