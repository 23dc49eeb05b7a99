/** Builds typed nodes as TiDB would: with its casts, its result type and its collation. */
import { getCollation } from "../collation/collation.js"
import { InvalidQuery } from "../errors.js"
import type { ColumnType } from "../types/column-type.js"
import { defaultCollation, isIntegerType, isStringType, kindOf, makeType, typeToSql } from "../types/types.js"
import { castNode, coerce, folded, holdsAsIs } from "./coerce.js"
import { Coercibility } from "./coercibility.js"
import { evaluateConstant } from "./compile.js"
import { type Environment, noSession } from "./environment.js"
import type { Call, Expr } from "./expr.js"
import type { Builder, Resolved } from "./functions/definition.js"
import { asCondition } from "./functions/logic.js"
import { callableNames, FUNCTION_GROUPS, functionNamed } from "./functions/table.js"
import { isTruthValue } from "./truth-values.js"
import {
  classOf,
  dateType,
  datetimeType,
  decimalType,
  defaultWidth,
  doubleType,
  fspFrom,
  integerType,
  MAX_FSP,
  MAX_PRECISION,
  MAX_SCALE,
  stringType,
  timeType,
} from "./typing.js"

function foldCall(node: Call, env: Environment): Expr {
  const { volatile, predicate } = functionNamed(node.name).definition
  if (volatile || !node.args.every((arg) => arg._tag === "Literal")) return node
  const result = folded(node, () => evaluateConstant(node, env))
  return predicate && result._tag === "Literal" ? { ...result, form: "boolean" } : result
}

function builderFor(name: string, env: Environment): Builder {
  return {
    name,
    env,
    isTruthValue,
    call: (other, args) => call(other, args, env),
    node: (other: string, resolved: Resolved) => foldCall({ _tag: "Call", name: other, ...resolved }, env),
  }
}

/**
 * An operator or function applied to `args`. Constants are folded; without `env`, only those that need no session.
 * Throws `Unsupported` for an unknown name, and `InvalidQuery` for arguments that TiDB would reject.
 */
export function call(name: string, args: ReadonlyArray<Expr>, env: Environment = noSession): Expr {
  const entry = functionNamed(name)
  const [min, max] = entry.definition.arity
  if (args.length < min || args.length > max) {
    const wanted = min === max ? min : args.length < min ? `at least ${min}` : `at most ${max}`
    throw new InvalidQuery({ message: `${name.toUpperCase()} takes ${wanted} arguments, not ${args.length}` })
  }
  const builder = builderFor(entry.name, env)
  const resolved = entry.definition.resolve(args, builder)
  return "_tag" in resolved ? resolved : builder.node(entry.name, resolved)
}

/** An expression as WHERE, ON and HAVING see it: an integer that is true when it is neither NULL nor 0. */
export const condition = (expr: Expr, env: Environment = noSession): Expr => asCondition(expr, builderFor("truth", env))

/** Replaces what is constant by its value. A constant that fails is left to fail when it is evaluated. */
export function fold(expr: Expr, env: Environment = noSession): Expr {
  if (expr._tag !== "Call") return expr
  const args = expr.args.map((arg) => fold(arg, env))
  return foldCall(args.every((arg, i) => arg === expr.args[i]) ? expr : { ...expr, args }, env)
}

/** `expr` as a value of exactly this type, such as that of a UNION's column. */
export function cast(expr: Expr, type: ColumnType, env: Environment = noSession): Expr {
  const from = expr.type
  const unchanged = from.name === type.name && from.collation === type.collation && holdsAsIs(from, type)
  return unchanged ? expr : castNode(expr, type, env)
}

/** What SQL's CAST names. The digits after the second of a time go in `scale`. */
export interface CastTarget {
  readonly to:
    | "signed"
    | "unsigned"
    | "decimal"
    | "double"
    | "float"
    | "char"
    | "binary"
    | "date"
    | "datetime"
    | "time"
    | "year"
    | "json"
    | "vector"
  readonly length?: number | undefined
  readonly scale?: number | undefined
  readonly charset?: string | undefined
}

/** TiDB's `max_allowed_packet`, beyond which it pads nothing. */
const MAX_PADDED_LENGTH = 64 * 1024 * 1024

function atMost(limit: number, value: number, what: string): number {
  if (value > limit) throw new InvalidQuery({ message: `${what} of ${value} is too big: the most is ${limit}` })
  return value
}

const collationOfCharset = (charset: string): string => getCollation(defaultCollation(charset.toLowerCase())).name

function targetType({ to, length = -1, scale = 0, charset = "utf8mb4" }: CastTarget): ColumnType {
  switch (to) {
    case "signed":
      return integerType(22)
    case "unsigned":
      return integerType(22, true)
    case "decimal": {
      const precision = atMost(MAX_PRECISION, length > 0 ? length : 10, "A precision")
      return decimalType(precision, atMost(Math.min(MAX_SCALE, precision), scale, "A scale"))
    }
    case "double":
      return doubleType
    case "float":
      return atMost(53, length, "A precision") > 24 ? doubleType : makeType("float")
    case "char":
      return makeType("varchar", { length, collation: collationOfCharset(charset) })
    case "binary":
      return makeType(length < 0 ? "varchar" : "char", {
        length: atMost(MAX_PADDED_LENGTH, length, "A length"),
        collation: "binary",
      })
    case "date":
      return dateType
    case "datetime":
    case "time":
      return (to === "time" ? timeType : datetimeType)(atMost(MAX_FSP, scale, "A precision"))
    case "year":
      return makeType(to, { unsigned: false })
    default:
      return makeType(to, { length })
  }
}

/** The length that TiDB declares for a value as text, where we know it and it cuts nothing off. Otherwise -1. */
function textLength(expr: Expr): number {
  const { type } = expr
  if (isIntegerType(type)) return defaultWidth(type) - Number(type.unsigned && type.name !== "bigint")
  if (classOf(type) === "datetime") return type.name === "date" ? dateType.length : datetimeType(fspFrom(type)).length
  const hasLength = expr._tag !== "Call" && kindOf(type) === "text" && type.name.endsWith("char")
  return hasLength && type.length > 0 ? type.length : -1
}

/** SQL's `CAST(expr AS …)`. */
export function castAs(expr: Expr, target: CastTarget, env: Environment = noSession): Expr {
  if (target.to === "json") return call("json_document", [expr], env)
  const type = targetType(
    target.to === "char" && (target.length ?? -1) < 0 ? { ...target, length: textLength(expr) } : target,
  )
  return castNode(expr, type, env, isStringType(type) ? Coercibility.column : Coercibility.numeric)
}

/** SQL's `CONVERT(expr USING charset)`. */
export const convertUsing = (expr: Expr, charset: string, env: Environment = noSession): Expr =>
  builderFor("convert", env).node("convert", {
    args: [coerce(expr, "string", env)],
    type: stringType(collationOfCharset(charset)),
    coercibility: Coercibility.column,
  })

/** SQL's `expr COLLATE name`. */
export function collate(expr: Expr, name: string): Expr {
  const collation = getCollation(name.toLowerCase())
  const charset = expr.type.name === "json" ? "utf8mb4" : expr.type.charset
  if (collation.charset !== charset) {
    throw new InvalidQuery({ message: `COLLATION '${name}' is not valid for ${typeToSql(expr.type)} in ${charset}` })
  }
  if (classOf(expr.type) !== "string" && expr.type.name !== "json") return expr
  return castNode(expr, stringType(collation.name), noSession, Coercibility.explicit)
}

/** The names that SQL can call, in lower case. */
export const functionNames = (): Array<string> => Object.values(FUNCTION_GROUPS).flatMap(callableNames).sort()
