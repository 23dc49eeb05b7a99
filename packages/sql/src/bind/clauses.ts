import type { AggregateFunction, ColumnName, Expression } from "../syntax/ast.js"
import { type OuterNames, outerName, type Surroundings } from "./context.js"
import type { Clause } from "./expressions.js"
import type { Scope } from "./scope.js"
import type { Stage } from "./stage.js"
import { bindSubquery } from "./subqueries.js"

function columnNames(node: Expression): Array<ColumnName> {
  if (node.kind === "column") return [node]
  return "args" in node ? node.args.flatMap(columnNames) : []
}

/** An aggregate that names only columns of the enclosing query belongs to that query. */
function isOverOuterRows(node: AggregateFunction, scope: Scope): boolean {
  const names = columnNames(node)
  return names.length > 0 && names.every((name) => scope.candidates(name).length === 0)
}

/**
 * A clause over the rows of `scope`. `find` resolves its names before the enclosing queries are asked. Its subqueries
 * go to `stage`; without one it takes none.
 */
export function rowClause(
  name: string,
  surroundings: Surroundings,
  scope: Scope,
  stage?: Pick<Stage, "apply">,
  find: OuterNames = (column) => scope.find(column),
): Clause {
  const { facts } = surroundings.binder
  const outer = (column: ColumnName) => find(column) ?? outerName(surroundings, column)
  const host = stage && {
    surroundings: { ...surroundings, outer, outerAggregate: undefined },
    add: stage.apply.bind(stage),
  }
  return {
    name,
    facts,
    environment: facts.environment,
    parameters: surroundings.parameters,
    column: (column) => outer(column) ?? scope.unknown(column, name),
    aggregate: (node) => (isOverOuterRows(node, scope) ? surroundings.outerAggregate?.(node) : undefined),
    subquery: host && ((node, clause) => bindSubquery(host, node, clause)),
  }
}
