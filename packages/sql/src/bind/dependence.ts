import type { ColumnRef, Expr } from "#core/expr/expr"
import { columnsOf, isDeterministic } from "#core/expr/tree"
import type { Relation } from "../plan/relation.js"
import { outputOf } from "../plan/traverse.js"
import type { Scope } from "./scope.js"

/** The columns in `from` fix those in `to`. */
interface Dependency {
  readonly from: ReadonlyArray<number>
  readonly to: ReadonlyArray<number>
}

const ids = (columns: ReadonlyArray<ColumnRef>): Array<number> => columns.map(({ id }) => id)

function bareColumn(expr: Expr): ColumnRef | undefined {
  if (expr._tag === "Call") return expr.name === "cast" ? bareColumn(expr.args[0]!) : undefined
  return expr._tag === "Column" ? expr : undefined
}

function fromEqualities(conditions: ReadonlyArray<Expr>): Array<Dependency> {
  return conditions.flatMap((condition) => {
    if (condition._tag !== "Call" || condition.name !== "eq" || !isDeterministic(condition)) return []
    return condition.args.flatMap((side, index) => {
      const column = bareColumn(side)
      return column === undefined ? [] : [{ from: ids(columnsOf(condition.args[1 - index]!)), to: [column.id] }]
    })
  })
}

function fromConditions(relation: Relation): Array<Dependency> {
  if (relation._tag === "Apply") return fromConditions(relation.input)
  if (relation._tag === "Filter") return [...fromEqualities(relation.conditions), ...fromConditions(relation.input)]
  if (relation._tag !== "Join" || relation.kind === "full") return []
  const below = [...fromConditions(relation.left), ...fromConditions(relation.right)]
  const own = fromEqualities(relation.conditions)
  if (relation.kind === "inner") return [...own, ...below]
  // The condition of an outer join says nothing of the side that is kept.
  const optional = new Set(ids(outputOf(relation.right)))
  return [...own.filter(({ from, to }) => from.length > 0 && optional.has(to[0]!)), ...below]
}

/** The ids of the columns that have one value in each group, by unique keys and the equalities of WHERE and ON. */
export function determinedColumns(input: Relation, scope: Scope, keys: ReadonlyArray<Expr>): Set<number> {
  const dependencies = fromConditions(input)
  for (const table of new Set(scope.columns.map((column) => column.table))) {
    const to = scope.columns.filter((column) => column.table === table).map(({ ref }) => ref.id)
    for (const from of table.keys ?? []) dependencies.push({ from, to })
  }
  const determined = new Set(keys.flatMap((key) => (key._tag === "Column" ? [key.id] : [])))
  for (let before = -1; before < determined.size; ) {
    before = determined.size
    for (const { from, to } of dependencies) {
      if (from.every((id) => determined.has(id))) for (const id of to) determined.add(id)
    }
  }
  return determined
}
