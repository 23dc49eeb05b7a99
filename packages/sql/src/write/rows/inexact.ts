// A virtual column is stored nowhere, so TiDB computes it again to find the row's index entries and partition. With a
// value that differs from ours in one digit, it could then neither update nor delete the row.
import type { Call, Expr } from "#core/expr/expr"
import { isTemporal } from "#core/expr/typing"
import type { ColumnType } from "#core/types/column-type"
import { fspOf } from "#core/types/types"

/** Their last digit depends on the math library, and in Go also on the processor. */
const APPROXIMATE = /^(exp|ln|log(2|10)?|pow|a?(sin|cos|tan)|cot|vec_\w+_(distance|product|norm))$/
/** TiDB converts their result with the fields and the digits that it happens to have, not with those of its type. */
const PASSING_TIMES = new Set([
  "coalesce",
  "ifnull",
  "if",
  "case",
  "greatest",
  "least",
  "addtime",
  "subtime",
  "timestamp",
  "cast",
])

const isSquare = ({ name, args: [, exponent] }: Call): boolean =>
  name === "pow" && exponent?._tag === "Literal" && exponent.value === 2

const hasLooseFields = ({ name, args, type }: Call): boolean =>
  isTemporal(type) &&
  PASSING_TIMES.has(name) &&
  (fspOf(type) > 0 || (name !== "cast" && args.some((arg) => arg._tag === "Call" && arg.name === "cast")))

/** Names a part of the expression, which becomes a value of `target`, that TiDB may compute differently. */
export function inexactPart(expr: Expr, target: ColumnType, isWhole = true): string | undefined {
  if (expr._tag !== "Call") return undefined
  const { name, args, type } = expr
  if (APPROXIMATE.test(name) && !isSquare(expr)) return name.toUpperCase()
  if (name === "cast" && type.name === "float" && !(isWhole && target.name === "float")) return "a cast to FLOAT"
  if (!isTemporal(target) && hasLooseFields(expr)) return `a time from ${name.toUpperCase()} as text or a number`
  return args
    .map((arg) => inexactPart(arg, name === "cast" ? type : arg.type, false))
    .find((part) => part !== undefined)
}
