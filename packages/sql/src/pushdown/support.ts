/** What may be sent to a store: only what it implements, and only where it gives the answer that we would. */
import { getCollation, LEGACY_COLLATION } from "#core/collation/collation"
import type { Call, Expr, Literal } from "#core/expr/expr"
import { functionNamed } from "#core/expr/functions/table"
import { SIGNATURES, type Signature } from "#core/expr/signatures"
import { someNode } from "#core/expr/tree"
import { classOf, MAX_INT64, MAX_PRECISION, MAX_SCALE, type TypeClass } from "#core/expr/typing"
import type { ColumnType } from "#core/types/column-type"
import { isUnsignedInteger, kindOf, typeToSql } from "#core/types/types"
import { Decimal } from "#core/values/decimal"
import { isWellFormed } from "#core/values/text"
import { engineName, type PushdownTarget, whyBlocked } from "./target.js"
import { tikvDefect } from "./tikv-defects.js"
import { argumentsInStoreZone, isNamed, isTimestamp } from "./timestamps.js"

/** TiKV reads messages of up to 1000 levels. */
const MAX_DEPTH = 256

const BY_NAME = new Map<string, Array<Signature>>()
for (const signature of SIGNATURES) BY_NAME.set(signature.name, [...(BY_NAME.get(signature.name) ?? []), signature])

/** AND and OR travel as trees of pairs. */
export const isConnective = (node: Call): boolean => node.name === "and" || node.name === "or"

export function signatureOf(node: Call): Signature | undefined {
  const args = isConnective(node) ? [node.args[0]!, node.args.at(-1)!] : node.args
  return BY_NAME.get(node.name)?.find(
    ({ params, result, strings, unsigned }) =>
      result === classOf(node.type) &&
      (strings === undefined || strings === kindOf(args[0]!.type)) &&
      (unsigned?.every((wanted, i) => wanted === args[i]!.type.unsigned) ?? true) &&
      params(args.length)?.every((typeClass, i) => typeClass === classOf(args[i]!.type)),
  )
}

/** The casts in which TiKV and TiDB agree. They round doubles differently, and read dates under different SQL modes. */
const SAFE_CASTS: Partial<Record<TypeClass, ReadonlyArray<TypeClass>>> = {
  int: ["int", "real", "decimal", "string"],
  real: ["real"],
  decimal: ["int", "real", "decimal", "string"],
  string: ["real", "string"],
  datetime: ["datetime", "duration", "string"],
  duration: ["duration"],
}

const COMPARES: ReadonlyArray<string> = ["eq", "ne", "lt", "le", "gt", "ge", "nulleq", "in", "like"]

const NOT_IN_TIFLASH: ReadonlyArray<string> = ["nulleq", "xor", "intdiv", "neg"]

/** These walk through characters, and a store may take those of other character sets for bytes. */
const NEED_UTF8: ReadonlyArray<string> = ["like", "substring", "char_length", "upper", "lower", "length"]

const hasQuotient = (expr: Expr): boolean => someNode(expr, (node) => node._tag === "Call" && node.name === "div")

function isSafeCast({ args: [arg], type: to }: Call): boolean {
  const from = arg!.type
  if (from.name === "enum") return arg!._tag === "Column" && (kindOf(to) === "text" || to.name === "bigint")
  if (["bit", "float", "year", "timestamp"].includes(to.name) || from.name === "bit") return false
  if (from.name === "year" && classOf(to) === "string") return false
  if (from.name === "decimal" && classOf(to) !== "decimal" && hasQuotient(arg!)) return false
  if (classOf(from) === "string" && classOf(to) === "string") {
    return kindOf(to) === "bytes" ? !from.charset.startsWith("gb") : kindOf(from) === "text"
  }
  return SAFE_CASTS[classOf(from)]?.includes(classOf(to)) ?? false
}

/** TiKV hashes the 64 bits of each item, so they must mean the same with and without a sign. */
function mixesSigns({ args: [subject, ...items] }: Call): boolean {
  const unambiguous = (item: Expr): boolean =>
    item._tag === "Literal" &&
    (item.value === null || ((item.value as bigint) >= 0n && (item.value as bigint) <= MAX_INT64))
  return items.some((item) => isUnsignedInteger(item.type) !== isUnsignedInteger(subject!.type) && !unambiguous(item))
}

function whyTypeNotPushed(type: ColumnType, target: PushdownTarget): string | undefined {
  const validDecimal = type.length > 0 && type.scale >= 0 && type.scale <= type.length
  const unusable =
    ["set", "vector"].includes(type.name) ||
    (target.engine === "tiflash" &&
      (["enum", "bit"].includes(type.name) ||
        type.charset.startsWith("gb") ||
        (type.name === "decimal" && !validDecimal)))
  return unusable ? `${engineName(target)} cannot compute with ${typeToSql({ ...type, members: [] })}` : undefined
}

const comparesBrokenText = ({ args, collation }: Call): boolean =>
  collation !== undefined &&
  args.some(
    (arg) => arg._tag === "Literal" && typeof arg.value === "string" && !getCollation(collation).isSteady(arg.value),
  )

function whyCollationNotPushed(collation: string | undefined, target: PushdownTarget): string | undefined {
  const bytewise = collation === undefined || collation === "binary" || collation === LEGACY_COLLATION.name
  return bytewise || target.newCollations ? undefined : `the cluster does not compare by ${collation}`
}

function whyLiteralNotPushed({ value, type }: Literal): string | undefined {
  if (type.name === "json" || type.name === "enum") return `a constant of type ${type.name} is not sent to stores`
  if (Object.is(value, -0)) return "the protocol has no negative zero"
  if (typeof value === "string" && !isWellFormed(value)) return "a constant is not valid UTF-8"
  const tooLong =
    value instanceof Decimal && (value.scale > MAX_SCALE || value.integerDigits + value.scale > MAX_PRECISION)
  // The protocol has no room for digits that are held but not shown.
  if (tooLong || (value instanceof Decimal && value.scale !== value.displayScale))
    return "a constant has too many digits"
  return undefined
}

const lacksRules = (target: PushdownTarget): string =>
  `${engineName(target)} may have outdated rules for ${target.timeZone.name}`

function whyCallNotPushed(node: Call, target: PushdownTarget): string | undefined {
  const { name, args } = node
  const { operator, aliases = [] } = functionNamed(name).definition
  const engine = engineName(target)
  const label = operator?.trim() ?? name.toUpperCase()
  const classes = args.slice(0, 3).map((arg) => classOf(arg.type))
  const signature = signatureOf(node)
  if (name === "cast" && !isSafeCast(node)) {
    return `${engine} may not cast ${args[0]!.type.name} to ${node.type.name} as TiDB does`
  }
  if (signature === undefined || (classes.includes("json") && name !== "isnull"))
    return `${label} is not run in ${engine}`
  if (target.engine === "tiflash") {
    const onDurations =
      classes.includes("duration") && ["in", "coalesce", "ifnull", "if", "case", "cast"].includes(name)
    const retypesBytes = name === "cast" && kindOf(node.type) === "bytes"
    if (NOT_IN_TIFLASH.includes(name) || onDurations || retypesBytes || signature.strings === "bytes") {
      return `${label} is not run in ${engine}`
    }
  }
  if (name === "in" && classes[0] === "int" && mixesSigns(node)) return "IN mixes signed and unsigned integers"
  if (name === "mul" && classes[0] === "int" && mixesSigns(node) && mixesSigns({ ...node, args: args.toReversed() })) {
    return "* mixes signed and unsigned integers"
  }
  if (argumentsInStoreZone(node, target.timeZone) === undefined) return lacksRules(target)
  if (comparesBrokenText(node)) return "stores differ in how they compare U+FFFD"
  const foreign = args.find((arg) => arg.type.charset === "latin1" || arg.type.charset.startsWith("gb"))
  if (foreign !== undefined && NEED_UTF8.includes(name))
    return `${label} is not run in ${engine} on ${foreign.type.charset}`
  return (
    (target.engine === "tikv" ? tikvDefect(node, target) : undefined) ??
    whyBlocked(name, operator === undefined ? aliases : [operator], target) ??
    whyCollationNotPushed(COMPARES.includes(name) ? node.collation : undefined, target)
  )
}

/** Why a store cannot evaluate an expression, or undefined if it can. */
export function whyNotPushed(expr: Expr, target: PushdownTarget, depth = 0): string | undefined {
  if (depth > MAX_DEPTH) return `it is nested more than ${MAX_DEPTH} levels deep`
  const byType = whyTypeNotPushed(expr.type, target)
  if (byType !== undefined || expr._tag === "Column") return byType
  if (expr._tag === "Literal") return whyLiteralNotPushed(expr)
  const levels = isConnective(expr) ? Math.ceil(Math.log2(expr.args.length)) : 1
  let reason = whyCallNotPushed(expr, target)
  for (const arg of expr.args) reason ??= whyNotPushed(arg, target, depth + levels)
  return reason
}

/** The same for a value that the store gives back, such as a key of GROUP BY. */
export function whyKeyNotPushed(expr: Expr, target: PushdownTarget): string | undefined {
  const { name, collation } = expr.type
  // A store may take an ENUM by its name, and JSON by its bytes.
  if (["json", "enum", "bit", "null"].includes(name) || (name === "time" && target.engine === "tiflash")) {
    return `${engineName(target)} may not group or order ${name} as TiDB does`
  }
  // Unistore holds it in eight bytes, and crashes as it writes those into the four of a FLOAT.
  if (name === "float" && expr._tag !== "Column") return `${engineName(target)} may not give back a computed float`
  if (isTimestamp(expr) && expr._tag !== "Column" && isNamed(target.timeZone)) return lacksRules(target)
  return whyNotPushed(expr, target) ?? whyCollationNotPushed(collation, target)
}

/** The same for a value that the store orders, such as the argument of MIN. Wall times go back when clocks do. */
export const whyOrderNotPushed = (expr: Expr, target: PushdownTarget): string | undefined =>
  isTimestamp(expr) && isNamed(target.timeZone) ? lacksRules(target) : whyKeyNotPushed(expr, target)
