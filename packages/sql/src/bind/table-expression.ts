import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import type { Expression } from "../syntax/ast.js"
import { parseExpressionText } from "../syntax/parser.js"
import { invalid } from "./context.js"
import { bindExpression } from "./expressions.js"
import { sameName } from "./scope.js"

export function bindTableExpression(
  expression: Expression,
  columns: ReadonlyArray<ColumnRef>,
  environment?: Environment,
): Expr {
  return bindExpression(expression, {
    name: "a table's definition",
    environment,
    column: ({ name }) => {
      const column = columns.find((candidate) => sameName(candidate.name, name))
      if (column === undefined) throw invalid(`Unknown column '${name}' in a table's definition`)
      return column
    },
  })
}

/**
 * Reads an expression stored in a table's definition: a generated column, a partition expression or bound, a check or
 * a default. Names resolve to `columns`. Without an environment, nothing that needs a clock or a zone is folded.
 * Throws `SqlSyntaxError`, `InvalidQuery` or `Unsupported`.
 */
export function parseTableExpression(text: string, columns: ReadonlyArray<ColumnRef>, environment?: Environment): Expr {
  return bindTableExpression(parseExpressionText(text), columns, environment)
}
