/** The table of aggregate functions. */
import { getCollation } from "../../collation/collation.js"
import { bitBytes, jsonNodeReader, type Present, textReader } from "../../convert/readings.js"
import { EvaluationError, InvalidQuery, Unsupported } from "../../errors.js"
import type { ColumnType } from "../../types/column-type.js"
import { mysqlTypeCode } from "../../types/field-type.js"
import { hasMembers, kindOf } from "../../types/types.js"
import { type Comparator, comparatorFor } from "../../values/compare.js"
import { Decimal } from "../../values/decimal.js"
import { Json } from "../../values/json.js"
import { type JsonNode, JsonOpaque } from "../../values/json-node.js"
import { bytesToText, textToBytes } from "../../values/text.js"
import type { Value } from "../../values/value.js"
import { castNode, coerce, constantCount, isDigitsLiteral } from "../coerce.js"
import { DEFAULT_GROUP_CONCAT_LENGTH, type Environment, noSession, warn } from "../environment.js"
import type { AggregateCall, Expr } from "../expr.js"
import { integerLiteral } from "../literals.js"
import {
  classOf,
  decimalType,
  defaultWidth,
  doubleType,
  integerType,
  isTemporal,
  jsonType,
  MAX_PRECISION,
  MAX_SCALE,
  MAX_UINT64,
  shownDouble,
  textType,
} from "../typing.js"
import { checkedDouble, DIVISION_DIGITS } from "./arithmetic.js"

/** The state of one aggregate for one group. It gets the first two arguments of each row that counts. */
export interface Fold {
  add(value: Present, second: Value): void
  result(): Value
}

export interface AggregateDefinition {
  readonly aliases?: ReadonlyArray<string>
  readonly arity: readonly [min: number, max: number]
  /** It takes rows with a NULL argument too. */
  readonly seesNulls?: boolean
  /** The aggregate that combines its results over parts of the rows. */
  readonly mergedBy?: string
  resolve(args: ReadonlyArray<Expr>): { readonly args: ReadonlyArray<Expr>; readonly type: ColumnType }
  start(call: AggregateCall, env: Environment): () => Fold
}

const as = (expr: Expr, typeClass: "int" | "real" | "string"): Expr => coerce(expr, typeClass, noSession)

const isExact = (type: ColumnType): boolean =>
  type.name === "decimal" || (classOf(type) === "int" && type.name !== "bit")

const shown = (value: Decimal, type: ColumnType): Decimal => value.round(type.scale < 0 ? MAX_SCALE : type.scale)

/** SUM and AVG: exact for integers and decimals, and in doubles for all else. */
const summing = (
  exactType: (type: ColumnType) => ColumnType,
  digitsForTimes: number,
  finish: {
    exact(sum: Decimal, count: number, call: AggregateCall): Decimal
    real(sum: number, count: number): number
  },
): AggregateDefinition => ({
  arity: [1, 1],
  resolve([arg]) {
    const { type } = arg!
    if (isExact(type)) return { args: [arg!], type: exactType(type) }
    if (isDigitsLiteral(arg!)) throw new Unsupported({ construct: "SUM or AVG of a hexadecimal or bit literal" })
    const scale = classOf(type) === "real" ? type.scale : isTemporal(type) ? digitsForTimes : -1
    return { args: [as(arg!, "real")], type: shownDouble(scale) }
  },
  start: (call) => () => {
    let count = 0
    let whole = 0n
    let decimal = Decimal.ZERO
    let real = 0
    return {
      add(value) {
        count++
        if (typeof value === "bigint") whole += value
        else if (typeof value === "number") real += value
        else decimal = decimal.add(value as Decimal)
      },
      result() {
        if (count === 0) return null
        if (call.type.name !== "decimal") return checkedDouble(finish.real(real, count), call.name)
        return finish.exact(decimal.add(Decimal.of(whole)), count, call)
      },
    }
  },
})

const widened = (type: ColumnType, digits: number, scale: number): ColumnType =>
  decimalType(type.length < 0 ? MAX_PRECISION : type.length + digits, type.scale < 0 ? MAX_SCALE : type.scale + scale)

/** Unlike ORDER BY, MIN and MAX compare the members of an ENUM or SET by name. What they give is still a member. */
function extremeComparator(type: ColumnType): Comparator {
  if (!hasMembers(type)) return comparatorFor(type)
  const nameOf = textReader(type)
  const collation = getCollation(type.collation)
  return (a, b) => (a === b ? 0 : collation.compare(nameOf(a!), nameOf(b!)))
}

const extreme = (name: string, sign: 1 | -1): AggregateDefinition => ({
  arity: [1, 1],
  mergedBy: name,
  resolve([arg]) {
    const { type } = arg!
    const length = classOf(type) === "real" && type.scale >= 0 ? -1 : type.length
    return { args: [arg!], type: { ...type, length, nullable: true } }
  },
  start(call) {
    const compare = extremeComparator(call.type)
    return () => {
      let best: Value = null
      return {
        add(value) {
          if (best === null || compare(value, best) * sign > 0) best = value
        },
        result: () => (best instanceof Decimal && !call.partial ? shown(best, call.type) : best),
      }
    }
  },
})

const bitwise = (name: string, initial: bigint, combine: (a: bigint, b: bigint) => bigint): AggregateDefinition => ({
  arity: [1, 1],
  mergedBy: name,
  resolve: ([arg]) => ({ args: [as(arg!, "int")], type: { ...integerType(21, true), nullable: false } }),
  start: () => () => {
    let bits = initial
    return {
      add(value) {
        bits = combine(bits, BigInt.asUintN(64, value as bigint))
      },
      result: () => bits,
    }
  },
})

/** `lost` is the degrees of freedom that are lost: one for a sample. */
const spread = (lost: 0 | 1, finish: (variance: number) => number, ...aliases: Array<string>): AggregateDefinition => ({
  aliases,
  arity: [1, 1],
  resolve: ([arg]) => ({ args: [as(arg!, "real")], type: doubleType }),
  start: (call) => () => {
    let count = 0
    let sum = 0
    let squares = 0
    return {
      // Youngs and Cramer's update, which TiDB uses too, so the last digits agree.
      add(value) {
        count++
        sum += value as number
        const deviation = count * (value as number) - sum
        if (count > 1) squares += (deviation * deviation) / (count * (count - 1))
      },
      result: () => (count > lost ? checkedDouble(finish(squares / (count - lost)), call.name) : null),
    }
  },
})

/** Despite its name TiDB's is exact: the least value that at least the given share of all values does not exceed. */
const percentile: AggregateDefinition = {
  arity: [2, 2],
  resolve([value, share]) {
    const percent = constantCount(share!)
    if (percent === undefined || percent < 1 || percent > 100) {
      throw new InvalidQuery({ message: "The percentage of APPROX_PERCENTILE must be a constant from 1 to 100" })
    }
    const { type } = value!
    const args = [value!, integerLiteral(BigInt(percent))]
    if (isExact(type) || isTemporal(type)) return { args, type: { ...type, nullable: true } }
    if (classOf(type) === "real") return { args, type: doubleType }
    throw new Unsupported({ construct: "APPROX_PERCENTILE of what is neither a number nor a time" })
  },
  start(call) {
    const compare = comparatorFor(call.type)
    return () => {
      const values: Array<Value> = []
      let percent = 100
      return {
        add(value, share) {
          values.push(value)
          percent = Number(share)
        },
        result() {
          const found = values.sort(compare)[Math.ceil(values.length * (percent / 100)) - 1] ?? null
          return found instanceof Decimal ? shown(found, call.type) : found
        },
      }
    }
  },
}

const groupConcat: AggregateDefinition = {
  arity: [1, 1000],
  resolve: (args) => ({
    args: args.map((arg) => as(arg.type.name === "decimal" ? castNode(arg, arg.type, noSession) : arg, "string")),
    type: textType,
  }),
  start: (call, env) => () => {
    const limit = env.groupConcatMaxLength ?? DEFAULT_GROUP_CONCAT_LENGTH
    let text: string | undefined
    return {
      add(value) {
        if (text === undefined) text = value as string
        else if (text.length <= limit) text += (call.separator ?? ",") + (value as string)
      },
      result() {
        if (text === undefined || text.length * 3 <= limit) return text ?? null
        const bytes = textToBytes(text)
        return bytes.length <= limit
          ? text
          : warn(env, bytesToText(bytes, 0, limit), "A row was cut by GROUP_CONCAT()", 1260)
      },
    }
  },
}

function memberReader({ type }: Expr): (value: Value) => JsonNode {
  // JSON_ARRAY takes a BIT as a number, but the aggregates take its bytes.
  const read =
    type.name === "bit"
      ? (value: Present) => new JsonOpaque(mysqlTypeCode(type), bitBytes(value as bigint, type))
      : jsonNodeReader(type)
  return (value) => (value === null ? null : read(value))
}

const jsonArray: AggregateDefinition = {
  arity: [1, 1],
  seesNulls: true,
  resolve: (args) => ({ args, type: jsonType }),
  start: (call) => () => {
    const read = memberReader(call.args[0]!)
    const items: Array<JsonNode> = []
    return {
      add: (value) => void items.push(read(value)),
      result: () => (items.length === 0 ? null : Json.of([...items])),
    }
  },
}

const jsonObject: AggregateDefinition = {
  arity: [2, 2],
  seesNulls: true,
  resolve: ([key, value]) => ({ args: [as(key!, "string"), value!], type: jsonType }),
  start: (call) => () => {
    const read = memberReader(call.args[1]!)
    const members = new Map<string, JsonNode>()
    return {
      add(key: Value, value) {
        if (key === null || kindOf(call.args[0]!.type) === "bytes") {
          throw new EvaluationError({ message: "The name of a JSON member must be text, and not NULL", code: 3158 })
        }
        members.set(key as string, read(value))
      },
      result: () => (members.size === 0 ? null : Json.of(new Map(members))),
    }
  },
}

export const AGGREGATES: Readonly<Record<string, AggregateDefinition>> = {
  count: {
    arity: [0, 1000],
    resolve: (args) => ({ args, type: { ...integerType(21), nullable: false } }),
    start: () => () => {
      let count = 0
      return { add: () => void count++, result: () => BigInt(count) }
    },
  },
  sum: {
    ...summing((type) => (type.name === "decimal" ? widened(type, 22, 0) : widened({ ...type, scale: 0 }, 21, 0)), -1, {
      exact: (sum, _, call) => (call.partial ? sum : shown(sum, call.type)),
      real: (sum) => sum,
    }),
    mergedBy: "sum",
  },
  avg: summing(
    (type) =>
      widened(type.name === "decimal" ? type : decimalType(defaultWidth(type), 0), DIVISION_DIGITS, DIVISION_DIGITS),
    DIVISION_DIGITS,
    {
      exact: (sum, count, call) => shown(sum.div(Decimal.of(BigInt(count)), DIVISION_DIGITS)!, call.type),
      real: (sum, count) => sum / count,
    },
  ),
  min: extreme("min", -1),
  max: extreme("max", 1),
  /** The value of some row of the group. */
  first: {
    arity: [1, 1],
    seesNulls: true,
    mergedBy: "first",
    resolve: (args) => ({ args, type: { ...args[0]!.type, nullable: true } }),
    start: () => () => {
      let first: Value | undefined
      return {
        add(value) {
          if (first === undefined) first = value
        },
        result: () => first ?? null,
      }
    },
  },
  bit_and: bitwise("bit_and", MAX_UINT64, (a, b) => a & b),
  bit_or: bitwise("bit_or", 0n, (a, b) => a | b),
  bit_xor: bitwise("bit_xor", 0n, (a, b) => a ^ b),
  var_pop: spread(0, (variance) => variance, "variance"),
  var_samp: spread(1, (variance) => variance),
  stddev_pop: spread(0, Math.sqrt, "std", "stddev"),
  stddev_samp: spread(1, Math.sqrt),
  approx_percentile: percentile,
  group_concat: groupConcat,
  json_arrayagg: jsonArray,
  json_objectagg: jsonObject,
}
