import { Unsupported } from "#core/errors"
import { aggregate } from "#core/expr/aggregates"
import { call } from "#core/expr/call"
import type { AggregateCall, ColumnRef, Expr } from "#core/expr/expr"
import { integerLiteral, nullLiteral } from "#core/expr/literals"
import { makeType } from "#core/types/types"
import type { Quantified } from "../syntax/ast.js"
import { type Binder, type BoundQuery, orNull, type Surroundings } from "./context.js"
import { bindOperand, type Clause, type SubquerySyntax } from "./expressions.js"
import { bindQuery } from "./query.js"
import { compare, type Operand, scalar } from "./rows.js"
import type { PendingApply } from "./stage.js"

const ZERO = integerLiteral(0n)
const ONE = integerLiteral(1n)

/** Where the subqueries of one clause go. */
export interface SubqueryHost {
  /** With `outer` reaching the names of the clause. */
  readonly surroundings: Surroundings
  add(apply: PendingApply): void
}

const asOperand = (columns: ReadonlyArray<ColumnRef>): Operand => (columns.length === 1 ? columns[0]! : columns)

function truthColumn(binder: Binder, name: string, nullable: boolean): ColumnRef {
  return { ...binder.column(name, makeType("bigint", { length: 1, nullable })), form: "match" }
}

function applyScalar(host: SubqueryHost, { relation, columns }: BoundQuery): Array<ColumnRef> {
  const results = columns.map((column) => orNull(host.surroundings.binder.columnFor(column.name, column)))
  host.add({ kind: "scalar", subquery: relation, columns: results })
  return results
}

/** TiDB compares with the subquery's least or greatest value, which differs from comparing with each if types mix. */
function compareWithExtreme(host: SubqueryHost, { comparison, all }: Quantified, left: Expr, bound: BoundQuery): Expr {
  const { binder } = host.surroundings
  const { environment } = binder.facts
  const apply = (name: string, ...args: Array<Expr>) => call(name, args, environment)
  const right = scalar(asOperand(bound.columns))
  const equality = comparison === "=" || comparison === "!="
  const calls: Array<AggregateCall> = [
    aggregate(!equality && comparison.startsWith("<") === all ? "min" : "max", [right]),
    aggregate("count", []),
    aggregate("count", [right]),
    ...(equality ? [aggregate("count", [right], { distinct: true })] : []),
  ]
  const aggregates = calls.map((value, index) => ({
    column:
      index === 0
        ? orNull(binder.columnFor(value.name, { ...right, type: value.type }))
        : binder.column(value.name, value.type),
    value,
  }))
  const [extreme, rows, known, distinct] = applyScalar(host, {
    relation: { _tag: "Aggregate", input: bound.relation, keys: [], aggregates },
    columns: aggregates.map(({ column }) => column),
  })
  let holds = compare(comparison, left, extreme!, environment)
  if (equality) holds = apply(all ? "and" : "or", apply(all ? "le" : "gt", distinct!, ONE), holds)
  const nullIf = (test: Expr, otherwise: Expr) => apply("if", test, nullLiteral, otherwise)
  const hasNull = apply("ne", rows!, known!)
  const leftIsNull = apply("isnull", left)
  return all
    ? apply("or", apply("and", holds, nullIf(hasNull, ONE)), apply("eq", rows!, ZERO), nullIf(leftIsNull, ZERO))
    : apply("and", apply("or", holds, nullIf(hasNull, ZERO)), apply("ne", rows!, ZERO), nullIf(leftIsNull, ONE))
}

export function bindSubquery(host: SubqueryHost, node: SubquerySyntax, clause: Clause): Operand {
  const { binder } = host.surroundings
  const bound = bindQuery(node.query, host.surroundings)
  if (node.kind === "subquery") return asOperand(applyScalar(host, bound))
  if (node.kind === "exists") {
    const exists = truthColumn(binder, "exists", false)
    host.add({ kind: "exists", subquery: bound.relation, columns: [exists] })
    return exists
  }
  if (node.comparison === "<=>") throw new Unsupported({ construct: "<=> with ANY or ALL" })
  const left = bindOperand(node.args[0], clause)
  if (node.comparison !== (node.all ? "!=" : "=")) return compareWithExtreme(host, node, scalar(left), bound)
  const found = truthColumn(binder, "found", true)
  const condition = compare("=", left, asOperand(bound.columns), clause.environment)
  host.add({ kind: "any", subquery: bound.relation, condition, columns: [found] })
  return node.all ? call("not", [found]) : found
}
