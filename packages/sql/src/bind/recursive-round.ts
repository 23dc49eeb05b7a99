// Each round of a recursive common table is made to fit the types of the first.
import { Unsupported } from "#core/errors"
import { call, castAs } from "#core/expr/call"
import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { integerLiteral } from "#core/expr/literals"
import { isNumeric } from "#core/expr/typing"
import { hasMembers, isIntegerType, isStringType, typeToSql } from "#core/types/types"
import type { Binder, BoundQuery } from "./context.js"
import { projected } from "./ordering.js"

const ZERO = integerLiteral(0n)

function cutToLength(value: ColumnRef, { name, type }: ColumnRef, environment: Environment): Expr {
  if (/^(medium|long)text$/.test(type.name)) return value
  const { length, charset } = type
  if (length < 0) {
    const advice = "Give it one in the first SELECT, with CAST(... AS CHAR(n))"
    throw new Unsupported({ construct: `the recursive column '${name}', whose length is not stated`, advice })
  }
  if (charset !== "binary") return castAs(value, { to: "char", length, charset }, environment)
  return call("left", [castAs(value, { to: "binary" }, environment), integerLiteral(BigInt(length))], environment)
}

function fitted(value: ColumnRef, target: ColumnRef, environment: Environment): Expr {
  const { type } = target
  if (isStringType(type)) return cutToLength(value, target, environment)
  if (hasMembers(type) && value.type.name !== "null" && typeToSql(value.type) !== typeToSql(type)) {
    throw new Unsupported({
      construct: `the recursive column '${target.name}', which is an ENUM or SET in the first SELECT alone`,
      advice: "CAST it there AS CHAR(n)",
    })
  }
  const mayWrap = isIntegerType(type) && type.unsigned && isNumeric(value.type) && !value.type.unsigned
  return mayWrap ? call("if", [call("lt", [value, ZERO], environment), ZERO, value], environment) : value
}

/** As in TiDB, strings are cut to their column's length, and a negative number is 0 in an unsigned column. */
export function fittedRound(binder: Binder, round: BoundQuery, columns: ReadonlyArray<ColumnRef>): BoundQuery {
  const values = round.columns.map((value, index) => {
    const target = columns[index]
    return target === undefined ? value : fitted(value, target, binder.facts.environment)
  })
  return projected(binder, round.relation, values, round.columns)
}
