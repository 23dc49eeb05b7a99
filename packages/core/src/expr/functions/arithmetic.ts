import type { Present } from "../../convert/readings.js"
import { EvaluationError } from "../../errors.js"
import type { ColumnType } from "../../types/column-type.js"
import type { Decimal } from "../../values/decimal.js"
import { coerce, isDigitsLiteral } from "../coerce.js"
import { type Environment, ErrorCode, overflow, warn } from "../environment.js"
import type { Call, Expr } from "../expr.js"
import {
  bigintType,
  classOf,
  decimalType,
  doubleType,
  isTemporal,
  MAX_INT64,
  MAX_PRECISION,
  MAX_SCALE,
  MAX_UINT64,
  MIN_INT64,
  shownDouble,
  type TypeClass,
  unsignedType,
  vectorType,
} from "../typing.js"
import { define } from "./define.js"
import { type FunctionDefinition, type FunctionGroup, strictly } from "./definition.js"

/** The digits that a quotient shows beyond those of its dividend: TiDB's default `div_precision_increment`. */
export const DIVISION_DIGITS = 4

function numericClass(expr: Expr): TypeClass {
  const typeClass = classOf(expr.type)
  if (isTemporal(expr.type)) return expr.type.scale > 0 ? "decimal" : "int"
  if (isDigitsLiteral(expr)) return "int"
  return typeClass === "int" || typeClass === "decimal" || typeClass === "vector" ? typeClass : "real"
}

const PRECEDENCE: ReadonlyArray<TypeClass> = ["vector", "real", "decimal", "int"]

const widestClass = (args: ReadonlyArray<Expr>): TypeClass =>
  PRECEDENCE.find((typeClass) => args.some((arg) => numericClass(arg) === typeClass))!

/** Passes a result on if the node's integer type holds it. */
export function integerCheck(node: Call, describe: string = node.name): (value: bigint) => bigint {
  const [min, max] = node.type.unsigned ? [0n, MAX_UINT64] : [MIN_INT64, MAX_INT64]
  const typeName = node.type.unsigned ? "BIGINT UNSIGNED" : "BIGINT"
  return (value) => (value >= min && value <= max ? value : overflow(typeName, describe))
}

export const checkedDouble = (value: number, what: string): number =>
  Number.isFinite(value) ? value : overflow("DOUBLE", what)

/** Below this, a decimal is sure to fit TiDB's nine words of nine digits. */
const SHORT_DECIMAL = 10n ** 63n

function checkedDecimal(value: Decimal, what: string): Decimal {
  if (value.scale <= 63 && value.coefficient < SHORT_DECIMAL && value.coefficient > -SHORT_DECIMAL) return value
  return value.integerDigits > 81 ? overflow("DECIMAL", what) : value.fitWords()
}

const wholeDigits = (type: ColumnType): number => type.length - type.scale

const sizesKnown = (a: ColumnType, b: ColumnType): boolean => Math.min(a.length, a.scale, b.length, b.scale) >= 0

function sumType(a: ColumnType, b: ColumnType): ColumnType {
  if (!sizesKnown(a, b)) return decimalType(MAX_PRECISION, MAX_SCALE)
  const scale = Math.max(a.scale, b.scale)
  return decimalType(Math.max(wholeDigits(a), wholeDigits(b)) + scale + 1, scale)
}

function productType(a: ColumnType, b: ColumnType): ColumnType {
  if (!sizesKnown(a, b)) return decimalType(MAX_PRECISION, MAX_SCALE)
  const scale = Math.min(MAX_SCALE, a.scale + b.scale)
  return decimalType(wholeDigits(a) + wholeDigits(b) + scale, scale)
}

function quotientType(a: ColumnType, b: ColumnType): ColumnType {
  const scale = Math.max(0, a.scale) + DIVISION_DIGITS
  const point = a.scale > 0 ? 0 : 1
  return decimalType(a.length < 0 ? MAX_PRECISION : a.length + Math.max(0, b.scale) + DIVISION_DIGITS + point, scale)
}

const remainderType = (a: ColumnType, b: ColumnType): ColumnType =>
  sizesKnown(a, b)
    ? decimalType(Math.max(a.length, b.length), Math.max(a.scale, b.scale))
    : decimalType(MAX_PRECISION, -1)

/** An operation in each class that it has. Undefined stands for a division by zero. */
interface Operation {
  readonly operator: string
  readonly int?: (a: bigint, b: bigint) => bigint | undefined
  readonly real: (a: number, b: number) => number | undefined
  readonly decimal: (a: Decimal, b: Decimal) => Decimal | undefined
  readonly decimalType: (a: ColumnType, b: ColumnType) => ColumnType
  /** Whether the left side alone decides if an integer result has a sign. */
  readonly signOfLeft?: boolean
  readonly onVectors?: boolean
}

const divisionByZero = (env: Environment): null => warn(env, null, "Division by 0", ErrorCode.divisionByZero)

export function sameDimensions(a: Float32Array, b: Float32Array): void {
  if (a.length === b.length) return
  throw new EvaluationError({ message: `Vectors have different dimensions: ${a.length} and ${b.length}` })
}

const arithmetic = (operation: Operation): FunctionDefinition => ({
  operator: operation.operator,
  arity: [2, 2],
  canFail: !operation.signOfLeft,
  resolve(written, { env }) {
    const widest = widestClass(written)
    const typeClass =
      widest === "vector" && !operation.onVectors ? "real" : widest === "int" && !operation.int ? "decimal" : widest
    const args = written.map((arg) => coerce(arg, typeClass, env))
    const [a, b] = args.map((arg) => arg.type) as [ColumnType, ColumnType]
    const nullable = a.nullable || b.nullable || !operation.onVectors
    if (typeClass === "decimal") return { args, type: { ...operation.decimalType(a, b), nullable } }
    if (typeClass === "vector") return { args, type: vectorType }
    if (typeClass === "real") {
      const scale = operation.operator === "*" ? a.scale + b.scale : Math.max(a.scale, b.scale)
      const scaled = a.scale >= 0 && b.scale >= 0 && operation.operator !== "/"
      return { args, type: { ...shownDouble(scaled ? scale : -1), nullable } }
    }
    return { args, type: { ...bigintType, nullable, unsigned: a.unsigned || (b.unsigned && !operation.signOfLeft) } }
  },
  compile(node, args, env) {
    const what = `a ${operation.operator} b`
    const checked = <A extends Present>(run: (a: A, b: A) => A | undefined, check: (value: A, what: string) => A) =>
      strictly(args, (a: A, b: A) => {
        const result = run(a, b)
        return result === undefined ? divisionByZero(env) : check(result, what)
      })
    switch (classOf(node.type)) {
      case "int":
        return checked(operation.int!, integerCheck(node, what))
      case "decimal": {
        const { scale } = node.type
        const padded = (value: Decimal): Decimal => (value.scale < scale ? value.round(scale) : value)
        return checked(
          operation.decimal,
          node.name === "div" ? (value) => padded(checkedDecimal(value, what)) : checkedDecimal,
        )
      }
      case "real":
        return checked(operation.real, checkedDouble)
      default:
        return strictly(args, (a: Float32Array, b: Float32Array) => {
          sameDimensions(a, b)
          return a.map((each, i) => checkedDouble(Math.fround(operation.real(each, b[i]!)!), what))
        })
    }
  },
})

const integerDivision: FunctionDefinition = {
  operator: "DIV",
  arity: [2, 2],
  canFail: true,
  resolve: (args, { env }) => ({
    args: args.map((arg) => coerce(arg, widestClass(args) === "int" ? "int" : "decimal", env)),
    type: args.some((arg) => arg.type.unsigned) ? unsignedType : bigintType,
  }),
  compile(node, args, env) {
    const check = integerCheck(node, "a DIV b")
    if (classOf(node.args[0]!.type) === "int") {
      return strictly(args, (a: bigint, b: bigint) => (b === 0n ? divisionByZero(env) : check(a / b)))
    }
    return strictly(args, (a: Decimal, b: Decimal) =>
      b.isZero ? divisionByZero(env) : check(a.div(b)!.toBigInt("truncate")),
    )
  },
}

const negation: FunctionDefinition = {
  operator: "-",
  arity: [1, 1],
  canFail: (node) => classOf(node.type) === "int",
  resolve([written], { env }) {
    const { type } = written!
    const value = written!._tag === "Literal" ? written!.value : null
    const overflows = classOf(type) === "int" && typeof value === "bigint" && (-value > MAX_INT64 || -value < MIN_INT64)
    const exact = overflows || isTemporal(type) || type.name === "decimal"
    const arg = coerce(written!, exact ? "decimal" : classOf(type) === "int" ? "int" : "real", env)
    const { nullable } = arg.type
    if (exact) return { args: [arg], type: { ...arg.type, unsigned: false } }
    const length = Math.min(20, type.length < 0 ? 20 : type.length + 1)
    return {
      args: [arg],
      type: classOf(type) === "int" ? { ...bigintType, length, nullable } : { ...doubleType, nullable },
    }
  },
  compile(node, args) {
    if (classOf(node.type) === "decimal") return strictly(args, (value: Decimal) => value.negate())
    if (classOf(node.type) === "real") return strictly(args, (value: number) => -value)
    const check = integerCheck(node, "-a")
    return strictly(args, (value: bigint) => check(-value))
  },
}

const bits = (value: bigint): bigint => BigInt.asUintN(64, value)

const bitwise = (operator: string, run: (a: bigint, b: bigint) => bigint): FunctionDefinition =>
  define({ operator, params: ["int", "int"], returns: unsignedType, run: (a, b) => bits(run(bits(a), bits(b))) })

export const arithmeticFunctions: FunctionGroup = {
  plus: arithmetic({
    operator: "+",
    int: (a, b) => a + b,
    real: (a, b) => a + b,
    decimal: (a, b) => a.add(b),
    decimalType: sumType,
    onVectors: true,
  }),
  minus: arithmetic({
    operator: "-",
    int: (a, b) => a - b,
    real: (a, b) => a - b,
    decimal: (a, b) => a.sub(b),
    decimalType: sumType,
    onVectors: true,
  }),
  mul: arithmetic({
    operator: "*",
    int: (a, b) => a * b,
    real: (a, b) => a * b,
    decimal: (a, b) => a.mul(b),
    decimalType: productType,
    onVectors: true,
  }),
  div: arithmetic({
    operator: "/",
    real: (a, b) => (b === 0 ? undefined : a / b),
    decimal: (a, b) => a.div(b, DIVISION_DIGITS),
    decimalType: quotientType,
  }),
  mod: arithmetic({
    operator: "%",
    int: (a, b) => (b === 0n ? undefined : a % b),
    real: (a, b) => (b === 0 ? undefined : a % b),
    decimal: (a, b) => a.mod(b),
    decimalType: remainderType,
    signOfLeft: true,
  }),
  intdiv: integerDivision,
  neg: negation,
  bitand: bitwise("&", (a, b) => a & b),
  bitor: bitwise("|", (a, b) => a | b),
  bitxor: bitwise("^", (a, b) => a ^ b),
  leftshift: bitwise("<<", (a, b) => (b > 63n ? 0n : a << b)),
  rightshift: bitwise(">>", (a, b) => (b > 63n ? 0n : a >> b)),
  bitneg: define({ operator: "~", params: ["int"], returns: unsignedType, run: (a) => bits(~a) }),
  bit_count: define({
    params: ["int"],
    returns: bigintType,
    run: (a) => BigInt(bits(a).toString(2).replaceAll("0", "").length),
  }),
}
