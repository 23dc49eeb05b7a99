import { InvalidQuery } from "../errors.js"
import type { Value } from "../values/value.js"
import { coerce } from "./coerce.js"
import type { Environment } from "./environment.js"
import type { ColumnRef, Expr } from "./expr.js"
import type { Evaluator } from "./functions/definition.js"
import { functionNamed } from "./functions/table.js"
import { booleanType, classOf } from "./typing.js"

/** Says how to get a column's value from a row. A row is whatever suits the caller: an array, or an index. */
export type ColumnReader<Row> = (column: ColumnRef) => (row: Row) => Value

/** Turns an expression into a function of a row. That function throws `EvaluationError` where TiDB would fail. */
export function compile<Row>(expr: Expr, env: Environment, read: ColumnReader<Row>): (row: Row) => Value {
  if (expr._tag === "Column") return read(expr)
  if (expr._tag === "Literal") {
    const { value } = expr
    return () => value
  }
  const args = expr.args.map((arg) => compile(arg, env, read) as Evaluator)
  return functionNamed(expr.name).definition.compile!(expr, args, env)
}

const noColumns: ColumnReader<undefined> = (column) => {
  throw new InvalidQuery({ message: `The column ${column.name} cannot be used where a constant is needed` })
}

export const evaluateConstant = (expr: Expr, env: Environment): Value => compile(expr, env, noColumns)(undefined)

/** Whether all the conditions hold for a row. */
export function compilePredicate<Row>(
  conditions: ReadonlyArray<Expr>,
  env: Environment,
  read: ColumnReader<Row>,
): (row: Row) => boolean {
  const tests = conditions.map((each) => compile(asTruth(each, env), env, read))
  return (row) => {
    for (const test of tests) if (!test(row)) return false
    return true
  }
}

function asTruth(expr: Expr, env: Environment): Expr {
  if (classOf(expr.type) === "int") return expr
  const number = expr.type.name === "decimal" ? expr : coerce(expr, "real", env)
  return { _tag: "Call", name: "truth", args: [number], type: booleanType }
}
