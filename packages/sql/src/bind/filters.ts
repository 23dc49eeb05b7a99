// WHERE, HAVING and ON, in which TiDB judges a JSON value otherwise than in an expression.
import { Unsupported } from "#core/errors"
import { call, condition } from "#core/expr/call"
import type { Expr } from "#core/expr/expr"
import { integerLiteral } from "#core/expr/literals"
import { transform } from "#core/expr/tree"
import type { Expression } from "../syntax/ast.js"
import { withinOperations } from "../syntax/limits.js"
import { bindExpression, type Clause } from "./expressions.js"
import { unwrap } from "./fields.js"

const LOGIC: ReadonlyArray<string> = ["and", "or", "not"]

function termsOf(node: Expression): ReadonlyArray<Expression> {
  const inner = unwrap(node)
  return inner.kind === "operator" && inner.operator === "AND" ? inner.args.flatMap(termsOf) : [node]
}

/** Makes each NOT among the connectives take JSON as a number. AND and OR already do. */
const withNumericNot = (filter: Expr): Expr =>
  transform(filter, (node) => {
    if (node._tag !== "Call" || !LOGIC.includes(node.name)) return node
    const operand = node.args[0]!
    return operand.type.name === "json" ? call("not", [condition(operand)]) : undefined
  })

/** WHERE or HAVING. A term that is JSON holds unless it is the number 0, so both `false` and `NOT false` hold. */
export function bindFilter(node: Expression, clause: Clause): Expr {
  const { environment } = clause
  const terms = termsOf(node).map((term) => {
    const expr = bindExpression(term, clause)
    return expr.type.name === "json" ? call("ne", [expr, integerLiteral(0n)], environment) : withNumericNot(expr)
  })
  return terms.length === 1 ? terms[0]! : withinOperations(call("and", terms, environment))
}

/** In ON, what TiDB makes of JSON depends on the kind of join, and on the side that the value is from. */
export function bindJoinCondition(node: Expression, clause: Clause): Expr {
  const expr = bindExpression(node, clause)
  if (expr.type.name !== "json" && withNumericNot(expr) === expr) return expr
  throw new Unsupported({
    construct: "a JSON value as the whole of ON, or under NOT there",
    advice: "Compare it with a value, or write IS TRUE",
  })
}
