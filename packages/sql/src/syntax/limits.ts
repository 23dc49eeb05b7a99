import { Unsupported } from "#core/errors"
import type { Expr } from "#core/expr/expr"
import { callCount } from "#core/expr/tree"

/** How large a statement may be. They keep memory and the call stack bounded; docs/sql.md lists them. */
export const limits = {
  /** TiDB's default `max_allowed_packet`. */
  characters: 64 * 1024 * 1024,
  tokens: 4_000_000,
  /** Parentheses, calls and subqueries inside each other. */
  nesting: 200,
  /** The height of the tree, to which every step of a chain such as `a + b + c` adds. AND and OR chains do not. */
  height: 500,
  /** In one expression, where the operands of NULLIF, BETWEEN and CASE count once for each use. */
  operations: 500_000,
  /** With views expanded. */
  tableReferences: 2_000,
  /** Subqueries in the expressions of one SELECT. */
  subqueries: 500,
  viewNesting: 32,
} as const

export function beyondLimit(what: string, limit: number): Unsupported {
  return new Unsupported({ construct: `a statement with more than ${limit.toLocaleString("en-US")} ${what}` })
}

/** Gives the expression, unless it is too large to walk. */
export function withinOperations(expr: Expr): Expr {
  if (callCount(expr) > limits.operations) throw beyondLimit("operations in one expression", limits.operations)
  return expr
}

/** Refuses a tree too tall for the recursive passes that follow. It uses no recursion itself. */
export function checkHeight(root: object): void {
  const nodes: Array<object> = [root]
  const heights: Array<number> = [0]
  for (let node = nodes.pop(); node !== undefined; node = nodes.pop()) {
    const height = heights.pop()! + ("kind" in node ? 1 : 0)
    if (height > limits.height) throw beyondLimit("levels of operators, joins and subqueries", limits.height)
    for (const child of Array.isArray(node) ? node : Object.values(node)) {
      if (typeof child !== "object" || child === null || child instanceof Uint8Array) continue
      nodes.push(child)
      heights.push(height)
    }
  }
}
