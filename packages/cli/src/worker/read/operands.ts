/** Spark's columns, literals and arithmetic as expressions whose values are exactly those that Spark would have. */
import { call, castAs } from "#core/expr/call"
import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { bytesLiteral, decimalLiteral, doubleLiteral, integerLiteral, literal, nullLiteral } from "#core/expr/literals"
import { dateType, datetimeType, MAX_SCALE } from "#core/expr/typing"
import { kindOf } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { Decimal } from "#core/values/decimal"
import { TimeZone } from "#core/values/time-zone"
import type { SessionClock, SparkCall, SparkExpr, SparkLiteral } from "../requests.js"
import { decimalShape, MAX_SPARK_PRECISION, sparkDecimal, sparkTypeOf } from "./spark-types.js"

export const UTC: Environment = { timeZone: TimeZone.UTC }

export const apply = (name: string, ...args: ReadonlyArray<Expr>): Expr => call(name, args, UTC)

export interface Names {
  readonly column: (name: string) => ColumnRef | undefined
  readonly clock: SessionClock
}

/**
 * Operands of one family compare here as they do in Spark. A "wall clock" is a DATETIME that Spark takes for an instant
 * in a zone that changes its clocks, so the two orders differ around each change. Of an "opaque" value, only whether
 * it is NULL is the same.
 */
export type Family = "number" | "real" | "text" | "bytes" | "date" | "instant" | "datetime" | "wall clock" | "opaque"

export interface Operand {
  readonly family: Family
  readonly sparkType: string
  /** Text is its bytes here, as Spark knows neither collation nor padding. */
  readonly expr: Expr
  /** For text, the column under its own collation. */
  readonly collated?: ColumnRef
  /** For dates, true unless the value is NULL or has a zero month or day, which is NULL to Spark too. */
  readonly isPresent?: Expr
}

/** The operand's value with NULL wherever Spark has one. */
export const asSparkSeesIt = ({ expr, isPresent }: Operand): Expr =>
  isPresent === undefined ? expr : apply("if", isPresent, expr, nullLiteral)

function temporalFamily({ type }: ColumnRef, clock: SessionClock): Family {
  if (type.name === "date") return "date"
  if (type.name === "timestamp") return "instant"
  return clock.zonelessDatetime || clock.fixedOffset ? "datetime" : "wall clock"
}

function columnOperand(column: ColumnRef, clock: SessionClock): Operand {
  const { type } = column
  const sparkType = sparkTypeOf(type, clock)
  const as = (family: Family, expr: Expr = column): Operand => ({ family, sparkType, expr })
  // Casting GBK text gives GBK bytes, while Spark has UTF-8.
  const text = (value: Expr): Operand =>
    type.charset.startsWith("gb") ? as("opaque") : as("text", castAs(value, { to: "binary" }, UTC))
  switch (kindOf(type)) {
    case "integer":
      // Next to a YEAR, TiDB takes 70 for 1970.
      if (type.name === "year") return as("number", castAs(column, { to: "signed" }, UTC))
      return as("number", type.name === "bit" ? castAs(column, { to: "unsigned" }, UTC) : column)
    case "decimal":
      return as(sparkType === "string" ? "opaque" : "number")
    case "real":
      return as("real")
    case "text":
      return { ...text(column), collated: column }
    case "enum":
    case "set":
      return text(castAs(column, { to: "char" }, UTC))
    case "bytes":
      return as("bytes")
    case "datetime": {
      const parts = ["month", "dayofmonth"].map((part) => apply("gt", apply(part, column), integerLiteral(0n)))
      return { ...as(temporalFamily(column, clock)), isPresent: apply("and", ...parts) }
    }
    default:
      return as("opaque")
  }
}

const ARITHMETIC: Readonly<Record<string, string>> = { "+": "plus", "-": "minus", "*": "mul" }

/** Only on decimals, and only where Spark's result type holds every result, so that neither side rounds or fails. */
function arithmeticOperand({ name, args }: SparkCall, names: Names): Operand | undefined {
  const [left, right] = args.map((arg) => (arg.kind === "literal" ? decimalConstant(arg) : operandOf(arg, names)))
  const operator = ARITHMETIC[name]
  if (operator === undefined || left?.expr.type.name !== "decimal" || right?.expr.type.name !== "decimal")
    return undefined
  const [a, b] = [decimalShape(left.sparkType), decimalShape(right.sparkType)]
  if (a === undefined || b === undefined) return undefined
  const scale = name === "*" ? a.scale + b.scale : Math.max(a.scale, b.scale)
  const precision =
    name === "*" ? a.precision + b.precision + 1 : Math.max(a.precision - a.scale, b.precision - b.scale) + scale + 1
  if (precision > MAX_SPARK_PRECISION || scale > MAX_SCALE) return undefined
  return { family: "number", sparkType: sparkDecimal(precision, scale), expr: apply(operator, left.expr, right.expr) }
}

function decimalConstant({ type, value }: SparkLiteral): Operand | undefined {
  const decimal = value === null || decimalShape(type) === undefined ? undefined : Decimal.parse(value)
  if (decimal === undefined || decimal.scale > MAX_SCALE) return undefined
  return { family: "number", sparkType: type, expr: decimalLiteral(decimal) }
}

/** Undefined for a literal, whose meaning depends on what it meets, and for whatever only Spark can compute. */
export function operandOf(node: SparkExpr, names: Names): Operand | undefined {
  if (node.kind === "call") return arithmeticOperand(node, names)
  const column = node.kind === "column" ? names.column(node.name) : undefined
  return column && columnOperand(column, names.clock)
}

const MICROS = 1_000_000n
const SECONDS_PER_DAY = 86_400n
const [FIRST_MICROS, LAST_MICROS] = [-62_135_596_800n * MICROS, 253_402_300_800n * MICROS - 1n]

/** In the years 1 to 9999. */
function timeConstant(micros: bigint, isDate: boolean): Expr | undefined {
  if (micros < FIRST_MICROS || micros > LAST_MICROS) return undefined
  const fraction = (micros - FIRST_MICROS) % MICROS
  const time = DateTime.fromEpochSeconds(Number((micros - fraction) / MICROS), Number(fraction))
  return literal(time, isDate ? dateType : datetimeType(6))
}

/** A literal that is compared with `other`, or undefined if the comparison has to be left to Spark. */
export function constantFor(other: Operand, node: SparkLiteral): Expr | undefined {
  const { type, value } = node
  const bothDecimal = decimalShape(type) !== undefined && decimalShape(other.sparkType) !== undefined
  if (other.family === "opaque" || (type !== other.sparkType && !bothDecimal)) return undefined
  if (value === null) return nullLiteral
  switch (other.family) {
    case "number":
      return /^-?\d+$/.test(value) ? integerLiteral(BigInt(value)) : decimalConstant(node)?.expr
    case "real":
      // Spark orders NaN above all numbers, and TiDB has neither it nor the infinities.
      return Number.isFinite(Number(value)) ? doubleLiteral(Number(value)) : undefined
    case "text":
    case "bytes":
      return bytesLiteral(Buffer.from(value, "base64"))
    case "date":
      return timeConstant(BigInt(value) * SECONDS_PER_DAY * MICROS, true)
    default: {
      const micros = other.family === "instant" || type === "timestamp_ntz" ? value : node.wallClock
      return micros === undefined ? undefined : timeConstant(BigInt(micros), false)
    }
  }
}
