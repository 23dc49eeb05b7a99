import type { Present } from "../../convert/readings.js"
import type { ColumnType } from "../../types/column-type.js"
import { integerRange } from "../../types/types.js"
import { comparatorFor, groupKeyFor } from "../../values/compare.js"
import type { Value } from "../../values/value.js"
import { coerce, isDigitsLiteral } from "../coerce.js"
import { deriveCollation } from "../coercibility.js"
import type { Call, Expr } from "../expr.js"
import { booleanLiteral, literal } from "../literals.js"
import { booleanType, classOf, isTemporal, stringType, type TypeClass } from "../typing.js"
import {
  type Builder,
  FALSE,
  type FunctionDefinition,
  type FunctionGroup,
  type Resolved,
  strictly,
  TRUE,
  truth,
} from "./definition.js"
import { type Comparison, comparisonClass, MIRRORED, meetingClass, refineConstant, toOperand } from "./operands.js"

/** The type whose order a node compares by. */
export const comparedType = (node: Call): ColumnType =>
  classOf(node.args[0]!.type) === "string" && node.collation !== undefined
    ? stringType(node.collation)
    : node.args[0]!.type

function inClass(operands: ReadonlyArray<Expr>, typeClass: TypeClass, builder: Builder, settled?: string): Resolved {
  const collation =
    typeClass === "string" ? (settled ?? deriveCollation(builder.name, operands, "comparison").collation) : undefined
  const args = operands.map((operand) => toOperand(operand, typeClass, collation, builder))
  return { args, type: booleanType, ...(collation !== undefined && { collation }) }
}

function resolveComparison(args: ReadonlyArray<Expr>, builder: Builder): Resolved {
  const name = builder.name as Comparison
  const left = refineConstant(args[1]!, args[0]!, MIRRORED[name], builder)
  const right = refineConstant(args[0]!, args[1]!, name, builder)
  return inClass([left, right], comparisonClass(left, right), builder)
}

const isNull = (expr: Expr): boolean => expr._tag === "Literal" && expr.value === null

const comparison = (operator: string, holds: (order: number) => boolean): FunctionDefinition => ({
  operator,
  arity: [2, 2],
  predicate: true,
  resolve: resolveComparison,
  compile(node, args) {
    const compare = comparatorFor(comparedType(node))
    return strictly(args, (left: Present, right: Present) => (holds(compare(left, right)) ? TRUE : FALSE))
  },
})

/** An integer in a list gets the type of what is looked up, if that type holds it. */
function typedLike(type: ColumnType, item: Expr): Expr {
  if (item._tag !== "Literal" || typeof item.value !== "bigint" || classOf(item.type) !== "int" || type.name === "bit")
    return item
  const [min, max] = integerRange(type)
  return item.value >= min && item.value <= max ? literal(item.value, type) : item
}

/** Items of different classes are compared each in their own, so there is one IN for each class, joined by OR. */
function resolveIn([subject, ...items]: ReadonlyArray<Expr>, builder: Builder): Expr | Resolved {
  if (items.length === 1) return builder.call("eq", [subject!, items[0]!])
  const byClass = new Map<TypeClass, Array<Expr>>()
  for (const written of items) {
    // In a list, TiDB takes an integer of two digits as it is, not as a year.
    const asWritten = subject!.type.name === "year" && classOf(written.type) === "int"
    const refined = asWritten ? written : refineConstant(subject!, written, "eq", builder)
    const item = classOf(subject!.type) === "int" ? typedLike(subject!.type, refined) : refined
    const typeClass = comparisonClass(subject!, item)
    if (!byClass.has(typeClass)) byClass.set(typeClass, [subject!])
    byClass.get(typeClass)!.push(item)
  }
  const settled = byClass.size > 1 ? deriveCollation("in", [subject!, ...items], "comparison").collation : undefined
  const parts = [...byClass].map(([typeClass, operands]) => inClass(operands, typeClass, builder, settled))
  if (parts.length === 1) return parts[0]!
  return builder.call(
    "or",
    parts.map((part) => builder.node(part.args.length === 2 ? "eq" : "in", part)),
  )
}

const inList: FunctionDefinition = {
  internal: true,
  arity: [2, Number.POSITIVE_INFINITY],
  predicate: true,
  acceptsNull: true,
  resolve: resolveIn,
  compile(node, [subject, ...items]) {
    const type = comparedType(node)
    const keyOf: (value: Value) => unknown = classOf(type) === "int" ? (value) => value : groupKeyFor(type)
    const written = node.args.slice(1)
    const constants = written.filter((item) => item._tag === "Literal").map((item) => item.value)
    const keys = new Set(constants.filter((value) => value !== null).map(keyOf))
    const varying = items.filter((_, i) => written[i]!._tag !== "Literal")
    const notFound = constants.includes(null) ? null : FALSE
    return (row) => {
      const value = subject!(row)
      if (value === null) return null
      const key = keyOf(value)
      if (keys.has(key)) return TRUE
      let result = notFound
      for (const item of varying) {
        const other = item(row)
        if (other === null) result = null
        else if (keyOf(other) === key) return TRUE
      }
      return result
    }
  },
}

/** BETWEEN settles one class for all three operands before it compares. */
function betweenClass(operands: ReadonlyArray<Expr>): TypeClass {
  if (operands.every((operand) => classOf(operand.type) === "int" || isDigitsLiteral(operand))) return "int"
  const common = operands.map((operand) => classOf(operand.type)).reduce(meetingClass)
  if (common !== "string") return common
  if (operands[0]!.type.name === "time") return "duration"
  return operands.some((operand) => isTemporal(operand.type)) ? "datetime" : "string"
}

function resolveBetween(operands: ReadonlyArray<Expr>, builder: Builder): Expr {
  const typeClass = betweenClass(operands)
  const [subject, low, high] = operands.map((operand) =>
    typeClass === "string" ? operand : coerce(operand, typeClass, builder.env),
  ) as [Expr, Expr, Expr]
  const allText = [subject, low, high].every((operand) => classOf(operand.type) === "string")
  const collation = allText ? deriveCollation("between", operands, "comparison").collation : undefined
  const side = (name: string, bound: Expr): Expr =>
    allText
      ? builder.node(name, inClass([subject, bound], "string", builder, collation))
      : builder.call(name, [subject, bound])
  return builder.call("and", [side("ge", low), side("le", high)])
}

export const comparisonFunctions: FunctionGroup = {
  eq: comparison("=", (order) => order === 0),
  ne: comparison("<>", (order) => order !== 0),
  lt: comparison("<", (order) => order < 0),
  le: comparison("<=", (order) => order <= 0),
  gt: comparison(">", (order) => order > 0),
  ge: comparison(">=", (order) => order >= 0),
  nulleq: {
    operator: "<=>",
    arity: [2, 2],
    predicate: true,
    acceptsNull: true,
    resolve(args, builder) {
      const resolved = resolveComparison(args, builder)
      // A constant that is no time is cast to NULL, yet must not equal a TIME that is NULL.
      const lost = resolved.args.some(
        (arg, i) => arg.type.name === "time" && isNull(arg) && !isNull(args[i]!) && args[1 - i]!._tag !== "Literal",
      )
      return lost ? booleanLiteral(false) : { ...resolved, type: { ...booleanType, nullable: false } }
    },
    compile(node, [left, right]) {
      const compare = comparatorFor(comparedType(node))
      return (row) => truth(compare(left!(row), right!(row)) === 0)
    },
  },
  in: inList,
  between: { internal: true, arity: [3, 3], resolve: resolveBetween },
}
