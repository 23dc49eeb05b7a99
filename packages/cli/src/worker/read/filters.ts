/** Spark's predicates as conditions that keep exactly the rows that Spark would keep. */
import { isUtf8 } from "node:buffer"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { bytesLiteral, textLiteral } from "#core/expr/literals"
import type { SparkCall, SparkExpr } from "../requests.js"
import { apply, constantFor, type Names, type Operand, operandOf } from "./operands.js"

const COMPARISONS: Readonly<Record<string, string>> = {
  "=": "eq",
  "<>": "ne",
  "<": "lt",
  "<=": "le",
  ">": "gt",
  ">=": "ge",
}
const MIRRORED: Readonly<Record<string, string>> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=" }
const WILDCARDS: Readonly<Record<string, readonly [before: string, after: string]>> = {
  STARTS_WITH: ["", "%"],
  ENDS_WITH: ["%", ""],
  CONTAINS: ["%", "%"],
}
const SPACE = 0x20

function join(operator: "and" | "or", parts: ReadonlyArray<Expr>): Expr {
  return parts.length === 1 ? parts[0]! : apply(operator, ...parts)
}

const allOf = (...parts: ReadonlyArray<Expr | undefined>): Expr =>
  join(
    "and",
    parts.filter((part) => part !== undefined),
  )

const defined = <A>(items: ReadonlyArray<A | undefined>): ReadonlyArray<A> | undefined =>
  items.includes(undefined) ? undefined : (items as ReadonlyArray<A>)

const bytesOf = (constant: Expr): Buffer | undefined =>
  constant._tag === "Literal" && constant.value instanceof Uint8Array ? Buffer.from(constant.value) : undefined

/**
 * Keys are ordered by collation, so a comparison of bytes gives no range to scan. This is a wider condition under the
 * column's collation, which does.
 */
function collatedBound(column: ColumnRef | undefined, name: string, constants: ReadonlyArray<Expr>): Expr | undefined {
  const values = defined(constants.map(bytesOf))
  if (column === undefined || values === undefined || !values.every((value) => isUtf8(value))) return undefined
  const { collation } = column.type
  const texts = values.map((value) => textLiteral(value.toString(), collation))
  if (name === "eq" || name === "in") return apply(name, column, ...texts)
  if (!collation.endsWith("_bin") || name === "ne") return undefined
  // Padding changes the order only where the constant has a space, or a character below it.
  if (values[0]!.some((byte) => byte <= SPACE)) return undefined
  return apply(name === "like" ? name : name.startsWith("l") ? "le" : "ge", column, texts[0]!)
}

function compare(name: string, subject: Operand, constants: ReadonlyArray<Expr>, wanted: boolean): Expr {
  const comparison = apply(name, subject.expr, ...constants)
  if (!wanted) return allOf(apply("not", comparison), subject.isPresent)
  const isEquality = name === "eq" || name === "in"
  const givesRange = name !== "like" || bytesOf(constants[0]!)?.[0] !== "%".charCodeAt(0)
  const bound = givesRange ? collatedBound(subject.collated, name, constants) : undefined
  return allOf(bound, comparison, isEquality ? undefined : subject.isPresent)
}

function compareOperands(name: string, left: Operand, right: Operand | undefined, wanted: boolean): Expr | undefined {
  if (left.family !== right?.family || left.family === "opaque" || left.family === "wall clock") return undefined
  const comparison = apply(name, left.expr, right.expr)
  return allOf(wanted ? comparison : apply("not", comparison), left.isPresent, right.isPresent)
}

function nullTest({ expr, collated, isPresent }: Operand, wantsNull: boolean): Expr {
  if (isPresent !== undefined) return wantsNull ? apply("not", apply("istrue", isPresent)) : isPresent
  const isNull = apply("isnull", collated ?? expr)
  return wantsNull ? isNull : apply("not", isNull)
}

function likePattern(name: string, constant: Expr): Expr | undefined {
  const [before, after] = WILDCARDS[name]!
  const escaped = bytesOf(constant)
    ?.toString("latin1")
    .replace(/[\\%_]/g, "\\$&")
  return escaped === undefined ? undefined : bytesLiteral(Buffer.from(before + escaped + after, "latin1"))
}

function test({ name, args }: SparkCall, names: Names, wanted: boolean): Expr | undefined {
  const [first, ...others] = args
  if (first?.kind === "literal" && others[0]?.kind !== "literal" && name in COMPARISONS) {
    return test({ kind: "call", name: MIRRORED[name] ?? name, args: [others[0]!, first] }, names, wanted)
  }
  const subject = first && operandOf(first, names)
  if (subject === undefined) return undefined
  if (name === "IS_NULL" || name === "IS_NOT_NULL") return nullTest(subject, wanted === (name === "IS_NULL"))
  const comparison = COMPARISONS[name]
  if (comparison !== undefined && others[0]?.kind !== "literal") {
    return compareOperands(comparison, subject, operandOf(others[0]!, names), wanted)
  }
  const constants = defined(others.map((arg) => (arg.kind === "literal" ? constantFor(subject, arg) : undefined)))
  if (constants === undefined || constants.length === 0) return undefined
  if (comparison !== undefined) return compare(comparison, subject, constants, wanted)
  if (name === "IN") return compare("in", subject, constants, wanted)
  if (name === "<=>" && others[0]?.kind === "literal" && others[0].value !== null) {
    const isEqual = compare("eq", subject, constants, true)
    return wanted ? isEqual : apply("not", apply("istrue", isEqual))
  }
  const pattern = name in WILDCARDS ? likePattern(name, constants[0]!) : undefined
  return pattern && compare("like", subject, [pattern], wanted)
}

/**
 * A condition that is true just where Spark finds the predicate to be `wanted`. It does not tell NULL from the opposite,
 * so NOT goes down to the leaves. Undefined if only Spark can evaluate the predicate.
 */
export function conditionOf(predicate: SparkExpr, names: Names, wanted = true): Expr | undefined {
  if (predicate.kind !== "call") return undefined
  const { name, args } = predicate
  if (name === "NOT") return conditionOf(args[0]!, names, !wanted)
  if (name !== "AND" && name !== "OR") return test(predicate, names, wanted)
  const parts = defined(args.map((arg) => conditionOf(arg, names, wanted)))
  return parts && join((name === "AND") === wanted ? "and" : "or", parts)
}
