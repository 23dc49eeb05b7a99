/** Where the source of a released TiKV departs from TiDB's evaluator. Neither unistore nor the embedded cluster does so. */
import type { Call, Expr } from "#core/expr/expr"
import { someNode } from "#core/expr/tree"
import { classOf } from "#core/expr/typing"
import { isUnsignedInteger } from "#core/types/types"
import type { PushdownTarget } from "./target.js"

const DIVISIONS: ReadonlyArray<string> = ["div", "intdiv", "mod"]
/** TiDB evaluates their later arguments only for the rows that need them, and TiKV for all rows. */
const LAZY: ReadonlyArray<string> = ["if", "case", "ifnull", "coalesce", "and", "or"]
const WILDCARDS: ReadonlyArray<unknown> = [0x25n, 0x5fn]
const BEYOND_BASIC_PLANE = /[\u{10000}-\u{10ffff}]/u

const isConstantOtherThan = (expr: Expr, text: RegExp): boolean =>
  expr._tag === "Literal" && !text.test(String(expr.value))

const mayGoBelowZero = (expr: Expr): boolean =>
  expr._tag === "Call" &&
  isUnsignedInteger(expr.type) &&
  (expr.name === "minus" ||
    (expr.name === "plus" && expr.args.some((arg) => !isUnsignedInteger(arg.type) && !isConstantOtherThan(arg, /^-/))))

function divisionDefect({ name, args }: Call, { strict, before85 }: PushdownTarget): string | undefined {
  const [dividend, divisor] = args as readonly [Expr, Expr]
  const isSigned = !isUnsignedInteger(dividend.type) && !isUnsignedInteger(divisor.type)
  if (name === "mod" && dividend.type.name === "bigint" && isSigned && !isConstantOtherThan(divisor, /^-1$/)) {
    return "TiKV crashes on -2^63 % -1"
  }
  // It gives NULL for some, and fails on others although an IF guards them.
  if (strict && !isConstantOtherThan(divisor, /^-?[0.]+$/))
    return "TiKV does not report a division by zero as TiDB does"
  if (before85 && name === "intdiv" && classOf(dividend.type) === "decimal") {
    return "an older TiKV takes the result of DIV as signed"
  }
  return undefined
}

function likeDefect(
  { args: [, pattern, escapeCode], collation }: Call,
  { before85 }: PushdownTarget,
): string | undefined {
  if (escapeCode?._tag !== "Literal" || WILDCARDS.includes(escapeCode.value)) {
    return "TiKV does not take a wildcard as the ESCAPE character"
  }
  // It takes all emoji for the same, and an older one matches a space with the wrong characters.
  const isSafe = !collation?.endsWith("unicode_ci") || (!before85 && isConstantOtherThan(pattern!, BEYOND_BASIC_PLANE))
  return isSafe ? undefined : `TiKV may not match this pattern as TiDB does under ${collation}`
}

/** Why TiKV could crash on a call, fail, or give another value than TiDB. */
export function tikvDefect(node: Call, target: PushdownTarget): string | undefined {
  const { name, args } = node
  if (DIVISIONS.includes(name)) return divisionDefect(node, target)
  if (name === "like") return likeDefect(node, target)
  if (name === "upper" || name === "lower") {
    return target.before85 ? "an older TiKV changes the case of some letters otherwise, such as ß" : undefined
  }
  const guardsOverflow = LAZY.includes(name) && args.slice(1).some((arg) => someNode(arg, mayGoBelowZero))
  return guardsOverflow ? "TiKV would fail on an unsigned difference in a branch that is not taken" : undefined
}

/** Up to 7.5 it gives the wrong rows' values for a projection after a filter, or crashes (tikv/tikv#16589). */
export const mayProject = ({ engine, before85 }: PushdownTarget): boolean => engine !== "tikv" || !before85
