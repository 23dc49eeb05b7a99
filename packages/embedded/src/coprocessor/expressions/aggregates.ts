import { aggregate } from "#core/expr/aggregates"
import { coerce } from "#core/expr/coerce"
import type { Environment } from "#core/expr/environment"
import type { AggregateCall, Expr } from "#core/expr/expr"
import { AGGREGATE_IDS } from "#core/expr/signatures"
import { classOf } from "#core/expr/typing"
import type { ColumnType } from "#core/types/column-type"
import * as tipb from "#tikv/generated/tipb"
import { PlanError, StorePanic } from "../../errors.js"
import { declaredType, decodeExpr } from "./decode.js"

const { ExprType } = tipb

const NAMES = new Map<number, string>([
  ...Object.entries(AGGREGATE_IDS).map(([name, id]) => [ExprType[id], name] as const),
  [ExprType.Avg, "avg"],
])

/** TiKV has these, but tistream never sends them. */
const VARIANCES: ReadonlyArray<number> = [ExprType.VarPop, ExprType.VarSamp, ExprType.Variance]

function checked(name: string, arg: Expr, declared: ColumnType, env: Environment): AggregateCall {
  const givesValue = name === "min" || name === "max" || name === "first"
  if (givesValue && arg.type.name === "set") throw new StorePanic({ reason: `${name.toUpperCase()} of a SET` })
  const call = aggregate(name, [givesValue && declared.name !== "enum" ? coerce(arg, classOf(arg.type), env) : arg])
  if (classOf(call.type) !== classOf(declared) || arg.type.name === "set") {
    throw new PlanError({
      message: `Unsupported ${name.toUpperCase()} of ${arg.type.name} that gives ${declared.name}`,
    })
  }
  // Text is ordered by the aggregate's own collation.
  const type = givesValue && declared.name !== "enum" ? { ...call.type, collation: declared.collation } : call.type
  return { ...call, type, partial: true }
}

/** One call for each column of the output: AVG gives a count and a sum. TiKV never reads `has_distinct`. */
export function decodeAggregate(
  node: tipb.Expr,
  input: ReadonlyArray<ColumnType>,
  env: Environment,
): Array<AggregateCall> {
  if (VARIANCES.includes(node.tp)) throw new PlanError({ message: "Variances are not supported by the embedded store" })
  const name = NAMES.get(node.tp)
  const [child] = node.children
  if (name === undefined) throw new StorePanic({ reason: `the aggregate of kind ${node.tp} is unknown` })
  if (child === undefined) throw new StorePanic({ reason: `${name.toUpperCase()} has no argument` })
  const arg = decodeExpr(child, input, env)
  const declared = declaredType(node)
  return name === "avg"
    ? [aggregate("count", [arg]), checked("sum", arg, declared, env)]
    : [checked(name, arg, declared, env)]
}
