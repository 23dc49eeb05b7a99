/** How TiDB brings the two sides of a comparison to one class. */
import { digitsToDateTime, integerToDateTime, widenYear } from "../../convert/dates.js"
import { leadingDecimal } from "../../convert/numbers.js"
import { textReader } from "../../convert/readings.js"
import { Unsupported } from "../../errors.js"
import type { ColumnType } from "../../types/column-type.js"
import { integerRange, isIntegerType, kindOf } from "../../types/types.js"
import { Decimal, type RoundingMode } from "../../values/decimal.js"
import { coerce, coerceToCollation, digitsValue } from "../coerce.js"
import { noSession } from "../environment.js"
import type { Expr, Literal } from "../expr.js"
import { integerLiteral, literal } from "../literals.js"
import { classOf, datetimeType, isHybrid, isNumeric, type TypeClass } from "../typing.js"
import type { Builder } from "./definition.js"

export type Comparison = "eq" | "ne" | "lt" | "le" | "gt" | "ge" | "nulleq"

/** The operator that says the same with its sides swapped. */
export const MIRRORED: Readonly<Record<Comparison, Comparison>> = {
  eq: "eq",
  ne: "ne",
  nulleq: "nulleq",
  lt: "gt",
  le: "ge",
  gt: "lt",
  ge: "le",
}

const isLiteral = (expr: Expr): expr is Literal => expr._tag === "Literal"

const isNumberClass = (typeClass: TypeClass): boolean =>
  typeClass === "int" || typeClass === "real" || typeClass === "decimal"

/** The class in which two classes meet, before any regard for constants. */
export function meetingClass(left: TypeClass, right: TypeClass): TypeClass {
  if (!isNumberClass(left) && !isNumberClass(right)) return "string"
  if (left === "int" && right === "int") return "int"
  return [left, right].every((each) => each === "int" || each === "decimal") ? "decimal" : "real"
}

export function comparisonClass(left: Expr, right: Expr): TypeClass {
  const [a, b] = [classOf(left.type), classOf(right.type)]
  if (left.type.name === "null" || right.type.name === "null") return left.type.name === "null" ? b : a
  if (a === "vector" || b === "vector") return "vector"
  if (a === "json" || b === "json") return "json"
  const either = (test: (one: Expr, other: Expr) => boolean): boolean => test(left, right) || test(right, left)
  if (either((one, other) => isHybrid(one.type) && classOf(other.type) === "int")) return "int"
  if (either((one, other) => classOf(one.type) === "datetime" && other.type.name === "year")) return "datetime"
  const base = meetingClass(a, b)
  if (base === "int" || base === "decimal") return base
  if (base === "string" && (a === "datetime" || b === "datetime")) return "datetime"
  if (a === "duration" && b === "duration") return "duration"
  // TiDB compares these as text without the fraction, so that a value may not even equal itself.
  if (base === "string" && either((one) => one._tag === "Column" && one.isOuter === true)) {
    const construct = "a TIME column of the outer query compared with a string in a subquery"
    throw new Unsupported({ construct, advice: "Write TIME '…', or CAST the string AS TIME" })
  }
  // A constant takes the class of what it is compared with, where a double would lose digits or meaning.
  if (
    either((one, other) => one.type.name === "decimal" && !isLiteral(one) && isLiteral(other) && !isNumeric(other.type))
  ) {
    return "decimal"
  }
  return either((one, other) => one._tag === "Column" && one.type.name === "time" && !one.isOuter && isLiteral(other))
    ? "duration"
    : base
}

const ROUNDING: Partial<Record<Comparison, RoundingMode>> = { lt: "ceiling", ge: "ceiling", le: "floor", gt: "floor" }

function constantNumber(constant: Literal, { env }: Builder): Decimal | undefined {
  if (constant.form === "digits") return Decimal.of(digitsValue(constant))
  if (!isNumeric(constant.type) && kindOf(constant.type) !== "text") return undefined
  const text = textReader(constant.type)(constant.value!)
  const { value, complete } = leadingDecimal(text)
  // Too small for a decimal, but not zero.
  if (value.coefficient === 0n && Number.parseFloat(text)) return undefined
  // Left alone, a faulty number raises its error where strict mode asks for one.
  return complete || env === noSession || !env.strict ? value : undefined
}

/** Whether TiDB takes a constant of two digits for a year. It does not in `y <> '24'`, `y = 24e0` or `y < 24.0`. */
function meansYear({ type }: Literal, comparison: Comparison): boolean {
  if (classOf(type) === "string") return comparison !== "ne"
  return classOf(type) === "int" || (classOf(type) === "real" && comparison in ROUNDING)
}

function integerFor(type: ColumnType, constant: Literal, comparison: Comparison, builder: Builder): Literal {
  if (classOf(constant.type) === "int" && type.name !== "year") return constant
  const number = constantNumber(constant, builder)
  if (number === undefined) return constant
  const whole = number.toBigInt(ROUNDING[comparison])
  if (ROUNDING[comparison] === undefined && Decimal.of(whole).compare(number) !== 0) return constant
  if (type.name === "year" && comparison.endsWith("eq") && (constant.value === "0" || constant.value === "00"))
    return integerLiteral(2000n)
  if (type.name === "year" && whole > 0n && whole < 100n)
    return meansYear(constant, comparison) ? integerLiteral(BigInt(widenYear(Number(whole)))) : constant
  const [min, max] = integerRange(type)
  if (whole < min || whole > max) return constant
  return isIntegerType(type) ? literal(whole, type) : integerLiteral(whole)
}

/** Gives a constant the type of what it is compared with, where TiDB does: `id > 10.5` is `id > 10`. */
export function refineConstant(subject: Expr, constant: Expr, comparison: Comparison, builder: Builder): Expr {
  if (isLiteral(subject) || !isLiteral(constant) || constant.value === null) return constant
  if (subject.type.name === "year" && classOf(constant.type) === "datetime") {
    // TiDB squeezes the date into the range of a YEAR, so that every year is before it.
    throw new Unsupported({ construct: "comparing a YEAR with a constant date", advice: "Compare it with YEAR(...)" })
  }
  if (classOf(subject.type) === "int") return integerFor(subject.type, constant, comparison, builder)
  if (subject.type.name !== "datetime" && subject.type.name !== "timestamp") return constant
  const { value } = constant
  const time =
    value instanceof Decimal
      ? digitsToDateTime(value.toString(), 0)
      : classOf(constant.type) === "int"
        ? integerToDateTime(value as bigint)
        : undefined
  return time === undefined ? constant : literal(time, datetimeType(0))
}

/** One side of a comparison, in the class and collation that compare. */
export function toOperand(expr: Expr, typeClass: TypeClass, collation: string | undefined, builder: Builder): Expr {
  if (typeClass === "json") return builder.call("json_member", [expr])
  return collation === undefined
    ? coerce(expr, typeClass, builder.env)
    : coerceToCollation(expr, collation, builder.env)
}
