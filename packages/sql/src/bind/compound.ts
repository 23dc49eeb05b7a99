import { Unsupported } from "#core/errors"
import { call, cast } from "#core/expr/call"
import type { ColumnRef } from "#core/expr/expr"
import { areTruthValues, isTruthValue } from "#core/expr/truth-values"
import { shownDouble } from "#core/expr/typing"
import { unionType } from "#core/expr/unify"
import type { ColumnType } from "#core/types/column-type"
import { makeType, typeToSql } from "#core/types/types"
import type { Relation } from "../plan/relation.js"
import type { Compound, SetOperator } from "../syntax/ast.js"
import { rowClause } from "./clauses.js"
import { type Binder, type BoundQuery, invalid, markedAs, type Surroundings } from "./context.js"
import { bindExpression } from "./expressions.js"
import { positionOf } from "./fields.js"
import { limited, projected, sorted } from "./ordering.js"
import { bindQuery } from "./query.js"
import { compare } from "./rows.js"
import { filtered, Stage } from "./stage.js"
import { asTable } from "./tables.js"

function checkWidth(bound: BoundQuery, width: number): void {
  if (bound.columns.length !== width) throw invalid("The used SELECT statements have a different number of columns")
}

/** The query's rows in the types of `columns`. */
export function conformed(binder: Binder, bound: BoundQuery, columns: ReadonlyArray<ColumnRef>): Relation {
  checkWidth(bound, columns.length)
  const values = bound.columns.map((column, index) => cast(column, columns[index]!.type, binder.facts.environment))
  return projected(binder, bound.relation, values, columns).relation
}

function union(binder: Binder, inputs: ReadonlyArray<BoundQuery>, all: boolean): BoundQuery {
  const first = inputs[0]!
  if (inputs.length === 1) return first
  for (const input of inputs) checkWidth(input, first.columns.length)
  const columns = first.columns.map(({ name }, index) => {
    const operands = inputs.map((input) => input.columns[index]!)
    return markedAs(areTruthValues(operands), binder.column(name, unionType(operands)))
  })
  const relations = inputs.map((input) => conformed(binder, input, columns))
  return { relation: { _tag: "SetOperation", kind: "union", all, inputs: relations, columns }, columns }
}

/** A UNION without ALL also removes the duplicates of every operand before it. */
function unionChain(
  binder: Binder,
  inputs: ReadonlyArray<BoundQuery>,
  operators: ReadonlyArray<SetOperator>,
): BoundQuery {
  const distinctCount = operators.findLastIndex(({ all }) => !all) + 2
  return union(binder, [union(binder, inputs.slice(0, distinctCount), false), ...inputs.slice(distinctCount)], true)
}

const sameType = (a: ColumnType, b: ColumnType): boolean => typeToSql(a) === typeToSql(b) && a.collation === b.collation

/** INTERSECT and EXCEPT keep the left side's types and names, and match rows with <=>. */
function matchRows(binder: Binder, left: BoundQuery, right: BoundQuery, { operation, all }: SetOperator): BoundQuery {
  checkWidth(right, left.columns.length)
  if (left.columns.every(({ type }, index) => sameType(type, right.columns[index]!.type))) {
    const columns = left.columns.map((column) =>
      markedAs(isTruthValue(column), binder.column(column.name, { ...column.type, nullable: true })),
    )
    const inputs = [left.relation, right.relation]
    return { ...left, relation: { _tag: "SetOperation", kind: operation, all, inputs, columns }, columns }
  }
  if (all) throw new Unsupported({ construct: `${operation.toUpperCase()} ALL over columns of different types` })
  const keys = left.columns.map((value) => ({ column: binder.columnFor(value.name, value), value }))
  const kept = keys.map(({ column }) => column)
  const equal = kept.map((column, index) => compare("<=>", column, right.columns[index]!, binder.facts.environment))
  const matched = binder.column("matched", makeType("bigint", { nullable: false }))
  const input: Relation = { _tag: "Aggregate", input: left.relation, keys, aggregates: [] }
  const marked: Relation = {
    _tag: "Apply",
    kind: "exists",
    input,
    subquery: filtered(right.relation, equal),
    columns: [matched],
  }
  const wanted = operation === "intersect" ? matched : call("not", [matched])
  return { ...left, ...projected(binder, filtered(marked, [wanted]), kept, kept) }
}

/** INTERSECT binds tighter than UNION and EXCEPT, which go from left to right. */
export function combineQueries(
  binder: Binder,
  operands: ReadonlyArray<BoundQuery>,
  operators: ReadonlyArray<SetOperator>,
): BoundQuery {
  const terms = [operands[0]!]
  const joining: Array<SetOperator> = []
  for (const [index, operator] of operators.entries()) {
    const next = operands[index + 1]!
    if (operator.operation !== "intersect") joining.push(operator)
    terms.push(operator.operation === "intersect" ? matchRows(binder, terms.pop()!, next, operator) : next)
  }
  let chain = [terms[0]!]
  let unions: Array<SetOperator> = []
  for (const [index, operator] of joining.entries()) {
    if (operator.operation === "union") {
      chain.push(terms[index + 1]!)
      unions.push(operator)
    } else {
      chain = [matchRows(binder, unionChain(binder, chain, unions), terms[index + 1]!, operator)]
      unions = []
    }
  }
  return unionChain(binder, chain, unions)
}

/** At the top of a statement, TiDB prints a union of doubles and decimals with the digits of the decimals. */
function withUnionDigits(column: ColumnRef, operands: ReadonlyArray<BoundQuery>, at: number): ColumnRef {
  if (column.type.name !== "double") return column
  const scale = Math.max(...operands.map(({ columns }) => columns[at]!.type.scale))
  return scale > 0 ? { ...column, type: { ...shownDouble(scale), nullable: column.type.nullable } } : column
}

export function bindCompound(node: Compound, surroundings: Surroundings, ordered: boolean): BoundQuery {
  const { binder, parameters } = surroundings
  const keepsInnerOrder =
    node.operands.length === 1 && node.orderBy.length === 0 && (ordered || node.limit !== undefined)
  const operands = node.operands.map((operand) => bindQuery(operand, surroundings, keepsInnerOrder))
  const combined = combineQueries(binder, operands, node.operators)
  const stage = new Stage()
  const clause = rowClause("the ORDER BY of a set operation", surroundings, asTable("", combined).scope, stage)
  const keys = node.orderBy.map(({ expression, descending }) => {
    const position = positionOf(expression, combined.columns.length, "ORDER BY")
    return {
      expr: position === undefined ? bindExpression(expression, clause) : combined.columns[position]!,
      descending,
    }
  })
  const relation = ordered || node.limit !== undefined ? sorted(stage.over(combined.relation), keys) : combined.relation
  const isUnion = node.operators.every(({ operation }) => operation === "union")
  const values =
    ordered && isUnion ? combined.columns.map((column, at) => withUnionDigits(column, operands, at)) : combined.columns
  return { ...combined, ...projected(binder, limited(relation, node.limit, parameters), values, combined.columns) }
}
