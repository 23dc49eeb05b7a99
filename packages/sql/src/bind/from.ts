import { Unsupported } from "#core/errors"
import type { Expr } from "#core/expr/expr"
import type { Relation } from "../plan/relation.js"
import type { From, JoinedTables, OptimizerHint } from "../syntax/ast.js"
import { rowClause } from "./clauses.js"
import { invalid, type Surroundings } from "./context.js"
import { bindJoinCondition } from "./filters.js"
import { JoinSides } from "./join-sides.js"
import { bindQuery } from "./query.js"
import { compare } from "./rows.js"
import { Scope, type ScopeColumn, sameName, use } from "./scope.js"
import { conditionsOf, filtered, Stage } from "./stage.js"
import { asTable, type BoundFrom, bindTable, renamed } from "./tables.js"

function checkDistinctNames(left: Scope, right: Scope): void {
  const tables = (scope: Scope) => [...new Set(scope.columns.map(({ table }) => table))]
  const taken = tables(left)
  for (const { name, database } of tables(right)) {
    if (name !== "" && taken.some((table) => sameName(table.name, name) && sameName(table.database, database))) {
      throw invalid(`Not unique table/alias: '${name}'`)
    }
  }
}

/** The pairs of columns that USING or NATURAL equates, in the order of the first side. */
function commonColumns(
  using: ReadonlyArray<string> | "natural",
  first: Scope,
  second: Scope,
): Array<[ScopeColumn, ScopeColumn]> {
  const named = (scope: Scope, name: string) => scope.candidates({ kind: "column", name })
  const only = (scope: Scope, name: string): ScopeColumn => {
    const [column, another] = named(scope, name)
    if (another !== undefined) throw invalid(`Column '${name}' in the FROM clause is ambiguous`)
    return column ?? scope.unknown({ kind: "column", name }, "the FROM clause")
  }
  const shared = ({ ref, listed }: ScopeColumn) => listed && named(second, ref.name).length > 0
  const names = using === "natural" ? first.unqualified.filter(shared).map(({ ref }) => ref.name) : using
  return [...new Set(names.map((name) => only(first, name)))]
    .sort((a, b) => first.unqualified.indexOf(a) - first.unqualified.indexOf(b))
    .map((column) => [column, only(second, column.ref.name)])
}

function joinedScope({ type, using }: JoinedTables, left: Scope, right: Scope): Scope {
  const columns = [...left.columns, ...right.columns]
  if (using === undefined) return new Scope(columns, [...left.unqualified, ...right.unqualified])
  const [first, second] = type === "right" ? [right, left] : [left, right]
  const pairs = commonColumns(using, first, second)
  const paired = new Set(pairs.flat())
  const others = [...first.unqualified, ...second.unqualified].filter((column) => !paired.has(column))
  return new Scope(columns, [...pairs.map(([kept]) => kept), ...others])
}

function bindJoin(node: JoinedTables, surroundings: Surroundings, hints: ReadonlyArray<OptimizerHint>): BoundFrom {
  const { type, on, using } = node
  if (type === "full" && using !== undefined) {
    throw new Unsupported({ construct: "FULL OUTER JOIN with USING or NATURAL", advice: "Use ON" })
  }
  const left = bindFrom(node.left, surroundings, hints)
  const right = bindFrom(node.right, surroundings, hints)
  checkDistinctNames(left.scope, right.scope)
  const [kept, other] = type === "right" ? [right, left] : [left, right]
  const above = new Stage()
  const sides = new JoinSides(kept.relation, other.relation)
  let conditions: Array<Expr> = []
  if (on !== undefined) {
    const scope = joinedScope(node, left.scope, right.scope)
    const clause = rowClause("the ON clause", surroundings, scope, type === "inner" ? above : sides)
    conditions = conditionsOf(bindJoinCondition(on, clause))
  } else if (using !== undefined) {
    const { environment } = surroundings.binder.facts
    conditions = commonColumns(using, left.scope, right.scope).map(([a, b]) =>
      compare("=", use(a), use(b), environment),
    )
  }
  const join = { _tag: "Join", kind: type === "right" ? "left" : type, ...sides.inputs() } as const
  const unconditional: Relation = { ...join, conditions: [] }
  const withSubqueries = above.over(unconditional)
  return {
    relation: withSubqueries === unconditional ? { ...join, conditions } : filtered(withSubqueries, conditions),
    scope: joinedScope(
      node,
      type === "right" || type === "full" ? left.scope.orNull() : left.scope,
      type === "left" || type === "full" ? right.scope.orNull() : right.scope,
    ),
  }
}

export function bindFrom(
  node: From | undefined,
  surroundings: Surroundings,
  hints: ReadonlyArray<OptimizerHint>,
): BoundFrom {
  if (node === undefined) return { relation: { _tag: "Values", columns: [], rows: [[]] }, scope: Scope.empty }
  if (node.kind === "join") return bindJoin(node, surroundings, hints)
  if (node.kind !== "derived") return bindTable(node, surroundings, hints)
  const name = node.alias ?? ""
  return asTable(name, renamed(bindQuery(node.query, surroundings), undefined, `the derived table '${name}'`))
}
