import { Unsupported } from "#core/errors"
import type { Relation } from "../plan/relation.js"
import type { CommonTable, From, Query } from "../syntax/ast.js"
import { referencesOf } from "../syntax/references.js"
import { bindCompound, combineQueries, conformed } from "./compound.js"
import { type Binder, type BoundQuery, invalid, orNull, type Surroundings } from "./context.js"
import { holds } from "./fields.js"
import { limited } from "./ordering.js"
import { fittedRound } from "./recursive-round.js"
import { sameName } from "./scope.js"
import { bindSelect } from "./select.js"
import { renamed } from "./tables.js"

function withCommonTable(
  surroundings: Surroundings,
  name: string,
  cte: number,
  shape: Omit<BoundQuery, "relation">,
): Surroundings {
  const { binder } = surroundings
  const databases = shape.columns.map((_, index) => shape.databases?.[index] ?? surroundings.database)
  const scan = (): BoundQuery => {
    const columns = shape.columns.map((column) => binder.columnFor(column.name, column))
    return { relation: { _tag: "CteScan", cte, name, columns }, columns, databases }
  }
  return { ...surroundings, commonTables: new Map(surroundings.commonTables).set(name.toLowerCase(), scan) }
}

function countReferences(syntax: Query | From, name: string): number {
  const named = referencesOf(syntax).filter((found) => found.kind === "table" && found.table.database === undefined)
  return named.filter((found) => found.kind === "table" && sameName(found.table.name, name)).length
}

function readsDirectly(from: From | undefined, name: string): boolean {
  if (from?.kind === "join") return readsDirectly(from.left, name) || readsDirectly(from.right, name)
  return from?.kind === "table" && countReferences(from, name) === 1
}

function checkRecursiveStep(step: Query, name: string): void {
  if (step.kind !== "select" || countReferences(step, name) !== 1 || !readsDirectly(step.from, name)) {
    throw invalid(
      `After the first that does, each SELECT of '${name}' must read it exactly once, and not in a subquery`,
    )
  }
  const computes = (kind: "aggregate" | "window") =>
    step.fields.some((field) => field.kind === "field" && holds(kind, field.expression))
  if (step.groupBy.length > 0 || computes("aggregate") || computes("window")) {
    throw invalid(`The recursive part of '${name}' can contain neither aggregation nor window functions`)
  }
  if (step.distinct || step.orderBy.length > 0 || step.limit !== undefined) {
    throw new Unsupported({ construct: "DISTINCT, ORDER BY or LIMIT in the recursive part of a common table" })
  }
}

/** The rows have the types of the part that does not recur. */
function bindRecursion({ name, columns: names, query }: CommonTable, surroundings: Surroundings): BoundQuery {
  const { binder } = surroundings
  const firstStep =
    query.kind === "compound" ? query.operands.findIndex((operand) => countReferences(operand, name) > 0) : 0
  if (query.kind !== "compound" || firstStep < 1) {
    throw invalid(`The recursive common table '${name}' needs a UNION whose first SELECT does not read it`)
  }
  const { operands, operators } = query
  if (
    query.with !== undefined ||
    query.orderBy.length > 0 ||
    operators.slice(firstStep - 1).some(({ operation }) => operation !== "union")
  ) {
    throw new Unsupported({
      construct: "WITH, ORDER BY, INTERSECT or EXCEPT around the recursive part of a common table",
    })
  }
  const seeds = operands.slice(0, firstStep).map((operand) => bindQuery(operand, surroundings))
  const seed = renamed(combineQueries(binder, seeds, operators.slice(0, firstStep - 1)), names, `'${name}'`)
  const columns = seed.columns.map((column) => orNull(binder.columnFor(column.name, column)))
  const cte = binder.newId()
  const inside = withCommonTable(surroundings, name, cte, { ...seed, columns })
  const steps = operands.slice(firstStep).map((operand) => {
    checkRecursiveStep(operand, name)
    return bindQuery(operand, inside)
  })
  const recursion: Relation = {
    _tag: "Recursion",
    cte,
    all: operators[firstStep - 1]!.all,
    seed: conformed(binder, seed, columns),
    step: conformed(
      binder,
      fittedRound(binder, combineQueries(binder, steps, operators.slice(firstStep)), columns),
      columns,
    ),
    columns,
  }
  return { ...seed, relation: limited(recursion, query.limit, surroundings.parameters), columns }
}

/** Unless `ordered`, an ORDER BY without LIMIT is checked and dropped, as TiDB does in subqueries and views. */
export function bindQuery(query: Query, surroundings: Surroundings, ordered = false): BoundQuery {
  const binder: Binder = surroundings.binder
  const { tables = [], recursive = false } = query.with ?? {}
  let inside = surroundings
  const definitions = tables.map((table, index) => {
    if (tables.findIndex(({ name }) => sameName(name, table.name)) < index)
      throw invalid(`Not unique table/alias: '${table.name}'`)
    const bound =
      recursive && countReferences(table.query, table.name) > 0
        ? bindRecursion(table, inside)
        : renamed(bindQuery(table.query, inside), table.columns, `'${table.name}'`)
    const cte = binder.newId()
    inside = withCommonTable(inside, table.name, cte, bound)
    return { cte, definition: bound.relation }
  })
  const body = query.kind === "select" ? bindSelect(query, inside, ordered) : bindCompound(query, inside, ordered)
  const relation = definitions.reduceRight<Relation>(
    (input, definition) => ({ _tag: "With", ...definition, input }),
    body.relation,
  )
  return { ...body, relation }
}
