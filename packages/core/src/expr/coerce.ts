/** The casts that TiDB puts around an argument so that it has the class its function wants. */

import { type Caster, caster, checkCast, decodeStrictly } from "../convert/cast.js"
import { bytesToInteger, clamp } from "../convert/numbers.js"
import { EvaluationError } from "../errors.js"
import type { ColumnType } from "../types/column-type.js"
import { hasMembers, isStringType, kindOf } from "../types/types.js"
import { Decimal } from "../values/decimal.js"
import { TimeZone } from "../values/time-zone.js"
import type { Value } from "../values/value.js"
import { coercibilityOf } from "./coercibility.js"
import { actsAsConstant, type Environment, SessionNeeded } from "./environment.js"
import type { Call, Expr, Literal } from "./expr.js"
import { literal } from "./literals.js"
import {
  bigintType,
  bytesType,
  classOf,
  datetimeType,
  decimalType,
  digitsOfInteger,
  doubleType,
  fspFrom,
  isHybrid,
  isNumeric,
  isTemporal,
  jsonType,
  MAX_PRECISION,
  MAX_SCALE,
  MAX_UINT64,
  stringType,
  type TypeClass,
  textType,
  timeType,
  vectorType,
} from "./typing.js"

/** Replaces a constant call by its value. One that fails, or that needs a session, is left to be evaluated later. */
export function folded(node: Call, evaluate: () => Value): Expr {
  try {
    const value = evaluate()
    const padded = value instanceof Decimal && value.scale < node.type.scale ? value.round(node.type.scale) : value
    return { ...literal(padded, node.type), coercibility: coercibilityOf(node) }
  } catch (error) {
    if (error instanceof EvaluationError || error instanceof SessionNeeded) return node
    throw error
  }
}

export const isDigitsLiteral = (expr: Expr): expr is Literal & { readonly form: "digits" } =>
  expr._tag === "Literal" && expr.form === "digits"

/** The number that a hexadecimal or bit literal spells. */
export function digitsValue(expr: Literal): bigint {
  return clamp(bytesToInteger(expr.value as Uint8Array), 0n, MAX_UINT64)
}

/** What a cast node does to a value. A quotient or a constant turns into a double with the digits that it hides. */
export function casterOf({ args: [arg], type }: Call, env: Environment): Caster {
  const cast = caster(arg!.type, type, env)
  if (arg!.type.name === "time" && type.name === "datetime" && !actsAsConstant([arg!], env)) {
    // Row by row, TiDB drops a TIME's extra digits here, where it rounds those of a constant.
    const unit = 10 ** (6 - fspFrom(type))
    return (value) => cast(Math.floor((value as number) / unit) * unit)
  }
  const showsAll = arg!._tag === "Literal" || (arg!._tag === "Call" && arg!.name === "div")
  if (!showsAll || arg!.type.name !== "decimal" || classOf(type) !== "real") return cast
  return (value) => cast((value as Decimal).round(Math.min(MAX_SCALE, (value as Decimal).scale)))
}

/** In TiDB a DATE stays one inside a COALESCE with a DATETIME, which shows when it becomes text or a number. */
function uncastDates(expr: Expr): Array<Expr> | undefined {
  if (expr._tag !== "Call" || expr.name !== "coalesce" || expr.type.name !== "datetime") return undefined
  const branches = expr.args.map((arg) =>
    arg._tag === "Call" && arg.name === "cast" && arg.args[0]!.type.name === "date" ? arg.args[0]! : arg,
  )
  return branches.some((branch, i) => branch !== expr.args[i]) ? branches : undefined
}

/** Always a cast, or its value if the argument is constant. */
export function castNode(
  expr: Expr,
  type: ColumnType,
  env: Environment,
  coercibility: number = coercibilityOf(expr),
): Expr {
  checkCast(expr.type, type)
  const branches = isTemporal(type) ? undefined : uncastDates(expr)
  if (branches !== undefined) {
    const args = branches.map((branch) => castNode(branch, type, env))
    return { _tag: "Call", name: "coalesce", args, type: { ...type, nullable: true }, coercibility }
  }
  const source =
    isDigitsLiteral(expr) && isNumeric(type) ? literal(digitsValue(expr), { ...bigintType, unsigned: true }) : expr
  const neverNull = !source.type.nullable && isNumeric(type)
  const node: Call = {
    _tag: "Call",
    name: "cast",
    args: [source],
    type: { ...type, nullable: !neverNull },
    coercibility,
  }
  if (source._tag !== "Literal") return node
  return folded(node, () => (source.value === null ? null : casterOf(node, env)(source.value)))
}

function implicitDecimal(type: ColumnType): ColumnType {
  if (classOf(type) === "int" || isHybrid(type)) return decimalType(digitsOfInteger(type), 0)
  if (isTemporal(type)) return decimalType(type.length > 0 ? type.length : 26, fspFrom(type))
  // JSON and text columns have a scale of 0, so TiDB rounds them to whole numbers here.
  return decimalType(
    type.scale >= 0 && type.length > 0 && classOf(type) === "string" ? type.length : MAX_PRECISION,
    type.name === "json" ? 0 : type.scale,
  )
}

function implicitType(type: ColumnType, target: TypeClass): ColumnType {
  switch (target) {
    case "int":
      return { ...bigintType, unsigned: type.unsigned }
    case "real":
      return doubleType
    case "decimal":
      return implicitDecimal(type)
    case "string":
      if (hasMembers(type)) return stringType(type.collation)
      return type.name === "bit" ? bytesType : textType
    case "datetime":
      return datetimeType(fspFrom(type))
    case "duration":
      return timeType(classOf(type) === "datetime" ? fspFrom(type) : 6)
    case "json":
      return jsonType
    case "vector":
      return vectorType
  }
}

/** `expr` in the class `target`. ENUM and SET always get a cast, since their values are numbers. */
export function coerce(expr: Expr, target: TypeClass, env: Environment): Expr {
  if (target === "string" ? isStringType(expr.type) : classOf(expr.type) === target) return expr
  const result = castNode(expr, implicitType(expr.type, target), env)
  if (result._tag !== "Literal" || !(result.value instanceof Decimal)) return result
  // A constant gets the precision of its value, which decides the type of the arithmetic around it.
  const { integerDigits, scale } = result.value
  return { ...result, type: { ...decimalType(Math.max(1, integerDigits + scale), scale), nullable: false } }
}

/** `expr` as bytes if the collation is binary, and as text otherwise. */
export function coerceToCollation(expr: Expr, collation: string, env: Environment): Expr {
  const string = coerce(expr, "string", env)
  const alike = (kindOf(string.type) === "bytes") === (collation === "binary")
  if (alike) return string
  const type = stringType(collation)
  if (collation === "binary") return castNode(string, type, env)
  const node: Call = { _tag: "Call", name: "from_binary", args: [string], type, coercibility: coercibilityOf(string) }
  if (string._tag !== "Literal") return node
  return folded(node, () => string.value && decodeStrictly(string.value as Uint8Array, type.charset))
}

/** Whether a cast between two types would give every value back as it is. */
export function holdsAsIs(from: ColumnType, to: ColumnType): boolean {
  if (kindOf(from) !== kindOf(to)) return false
  switch (kindOf(to)) {
    case "integer":
      return from.unsigned === to.unsigned
    case "real":
      return to.name === "double" || from.name === "float"
    case "decimal":
      return from.scale === to.scale && from.length === to.length
    case "datetime":
    case "duration":
      return from.name === to.name && fspFrom(from) === fspFrom(to)
    default:
      return true
  }
}

/** The integer that a constant argument stands for, with NULL as 0. Undefined if it is not constant. */
export function constantCount(expr: Expr): number | undefined {
  const count = coerce(expr, "int", { timeZone: TimeZone.UTC })
  return count._tag === "Literal" ? Number(BigInt.asIntN(64, (count.value as bigint | null) ?? 0n)) : undefined
}
