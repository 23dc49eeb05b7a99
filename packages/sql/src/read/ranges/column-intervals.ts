import { compilePredicate } from "#core/expr/compile"
import type { Environment } from "#core/expr/environment"
import type { Call, ColumnRef, Expr } from "#core/expr/expr"
import { columnsOf, isDeterministic } from "#core/expr/tree"
import { isStringType, kindOf } from "#core/types/types"
import type { Value } from "#core/values/value"
import {
  between,
  FIRST_VALUE,
  type Interval,
  type Intervals,
  intersect,
  LAST_VALUE,
  NOT_NULL,
  NULL_POINT,
  otherValues,
  pointAt,
  unionOf,
} from "./intervals.js"
import { keyOf, placeOf } from "./key-domain.js"
import { likeIntervals } from "./text-intervals.js"

/** The values of a column for which a condition can be true. */
export interface Constraint {
  readonly intervals: Intervals
  /** The condition is true for all of them, so a read of just these need not check it. */
  readonly exact: boolean
}

const exactly = (intervals: Intervals): Constraint => ({ intervals, exact: true })

const MIRRORED: Readonly<Record<string, string>> = {
  eq: "eq",
  nulleq: "nulleq",
  ne: "ne",
  lt: "gt",
  le: "ge",
  gt: "lt",
  ge: "le",
}
const NEGATED: Readonly<Record<string, string>> = { eq: "ne", ne: "eq", lt: "ge", le: "gt", gt: "le", ge: "lt" }
const PADDED_BYTE_ORDER = new Set(["utf8mb4_bin", "utf8_bin", "ascii_bin", "latin1_bin"])

const isColumn = (expr: Expr | undefined, column: ColumnRef): boolean =>
  expr?._tag === "Column" && expr.id === column.id

/** Keys are in the order of the column's collation, so they say nothing about a comparison under another. */
function comparesAsKeys({ collation }: Call, { type }: ColumnRef): boolean {
  if (!isStringType(type) || collation === type.collation) return true
  return collation !== undefined && PADDED_BYTE_ORDER.has(collation) && PADDED_BYTE_ORDER.has(type.collation)
}

function compared(operator: string, value: Value, column: ColumnRef, environment: Environment): Constraint | undefined {
  if (value === null) return exactly(operator === "nulleq" ? [NULL_POINT] : [])
  const place = placeOf(value, column.type, environment.timeZone)
  if (place === undefined) return undefined
  const { before, after, vague = false } = place
  const exact = !vague
  switch (operator) {
    case "lt":
      return { intervals: between(FIRST_VALUE, vague ? after : before), exact }
    case "le":
      return { intervals: between(FIRST_VALUE, after), exact }
    case "gt":
      return { intervals: between(vague ? before : after, LAST_VALUE), exact }
    case "ge":
      return { intervals: between(before, LAST_VALUE), exact }
    case "ne":
      return { intervals: vague ? [NOT_NULL] : otherValues(between(before, after)), exact }
    default:
      return { intervals: between(before, after), exact }
  }
}

function anyOf<A>(parts: ReadonlyArray<A>, constrain: (part: A) => Constraint | undefined): Constraint | undefined {
  const intervals: Array<Interval> = []
  let exact = true
  for (const part of parts) {
    const constraint = constrain(part)
    if (constraint === undefined) return undefined
    for (const interval of constraint.intervals) intervals.push(interval)
    exact &&= constraint.exact
  }
  return { intervals: unionOf(intervals), exact }
}

function allOf(constraints: ReadonlyArray<Constraint | undefined>): Constraint | undefined {
  const known = constraints.filter((constraint) => constraint !== undefined)
  if (known.length === 0) return undefined
  return {
    intervals: known.map(({ intervals }) => intervals).reduce(intersect),
    exact: known.length === constraints.length && known.every(({ exact }) => exact),
  }
}

function listed(node: Call, column: ColumnRef, negated: boolean, environment: Environment): Constraint | undefined {
  const items = node.args.slice(1)
  const found = anyOf(items, (item) =>
    item._tag === "Literal" ? compared("eq", item.value, column, environment) : undefined,
  )
  if (!negated || found === undefined) return found
  if (items.some((item) => item._tag === "Literal" && item.value === null)) return exactly([])
  return found.exact ? exactly(otherValues(found.intervals)) : undefined
}

function matched(node: Call, column: ColumnRef): Constraint | undefined {
  const [, pattern, escapeCode] = node.args
  if (pattern?._tag !== "Literal" || escapeCode?._tag !== "Literal" || !isStringType(column.type)) return undefined
  if (typeof pattern.value !== "string" && !(pattern.value instanceof Uint8Array)) return undefined
  return { intervals: likeIntervals(pattern.value, Number(escapeCode.value), column.type), exact: false }
}

/** An ENUM has few values, so any condition on it alone is settled by trying them all. */
function members(
  condition: Expr,
  column: ColumnRef,
  negated: boolean,
  environment: Environment,
): Constraint | undefined {
  const tested: Expr = negated ? { _tag: "Call", name: "not", args: [condition], type: condition.type } : condition
  const numbers = Array.from({ length: column.type.members.length + 1 }, (_, number) => BigInt(number))
  try {
    const holds = compilePredicate<Value>([tested], environment, () => (value) => value)
    return exactly([null, ...numbers].filter(holds).map((value) => pointAt(keyOf(value, column.type), value)))
  } catch {
    // It fails for a member that the table may not hold, so it is left to the rows.
    return undefined
  }
}

function constrain(expr: Expr, column: ColumnRef, negated: boolean, environment: Environment): Constraint | undefined {
  if (expr._tag === "Literal") return expr.value === null || (expr.value === 0n && !negated) ? exactly([]) : undefined
  if (expr._tag === "Column") {
    const isFlag = expr.id === column.id && kindOf(column.type) === "integer"
    return isFlag ? compared(negated ? "eq" : "ne", 0n, column, environment) : undefined
  }
  if (column.type.name === "enum" && isDeterministic(expr)) {
    const [only, other] = columnsOf(expr)
    if (only?.id === column.id && other === undefined) return members(expr, column, negated, environment)
  }
  const [left, right] = expr.args
  if (expr.name === "not") return constrain(left!, column, !negated, environment)
  if (expr.name === "and" || expr.name === "or") {
    const constrainPart = (part: Expr) => constrain(part, column, negated, environment)
    return (expr.name === "or") !== negated ? anyOf(expr.args, constrainPart) : allOf(expr.args.map(constrainPart))
  }
  if (expr.name === "isnull") return isColumn(left, column) ? exactly([negated ? NOT_NULL : NULL_POINT]) : undefined
  if (!comparesAsKeys(expr, column)) return undefined
  if (expr.name === "in") return isColumn(left, column) ? listed(expr, column, negated, environment) : undefined
  if (expr.name === "like") return isColumn(left, column) && !negated ? matched(expr, column) : undefined

  const operator = negated ? NEGATED[expr.name] : expr.name
  const mirrored = operator === undefined ? undefined : MIRRORED[operator]
  if (operator === undefined || mirrored === undefined) return undefined
  if (isColumn(left, column) && right?._tag === "Literal") return compared(operator, right.value, column, environment)
  if (isColumn(right, column) && left?._tag === "Literal") return compared(mirrored, left.value, column, environment)
  return undefined
}

/** What a condition says about one column, or undefined if nothing that its keys could use. */
export const constraintOn = (condition: Expr, column: ColumnRef, environment: Environment): Constraint | undefined =>
  constrain(condition, column, false, environment)
