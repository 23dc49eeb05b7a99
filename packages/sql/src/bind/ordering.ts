import { Unsupported } from "#core/errors"
import type { ColumnRef, Expr, SortKey } from "#core/expr/expr"
import { sameExpr, transform } from "#core/expr/tree"
import type { Relation } from "../plan/relation.js"
import type { Expression, LimitClause } from "../syntax/ast.js"
import { type Binder, type BoundQuery, invalid } from "./context.js"

function count(node: Expression | undefined, parameters: ReadonlyArray<unknown>): bigint {
  if (node === undefined) return 0n
  const value =
    node.kind === "parameter" ? parameters[node.index] : node.kind === "number" ? BigInt(node.text) : undefined
  if ((typeof value === "bigint" || Number.isSafeInteger(value)) && (value as number) >= 0)
    return BigInt(value as number)
  throw invalid("LIMIT and OFFSET need whole numbers that are not negative")
}

export function limited(input: Relation, limit: LimitClause | undefined, parameters: ReadonlyArray<unknown>): Relation {
  if (limit === undefined) return input
  return { _tag: "Limit", input, count: count(limit.count, parameters), offset: count(limit.offset, parameters) }
}

export function sorted(input: Relation, keys: ReadonlyArray<SortKey>): Relation {
  const varying = keys.filter(({ expr }) => expr._tag !== "Literal")
  return varying.length === 0 ? input : { _tag: "Sort", input, keys: varying }
}

interface Selection {
  readonly relation: Relation
  readonly values: ReadonlyArray<Expr>
  readonly order: ReadonlyArray<SortKey>
}

/** SELECT DISTINCT, after which the order can only use what is selected. `isComputed` tells a window's or subquery's column. */
export function distinctRows(
  binder: Binder,
  { relation, values, order }: Selection,
  isComputed: (column: ColumnRef) => boolean,
): Selection {
  const keys = values.map((value) => ({
    column: binder.columnFor(value._tag === "Column" ? value.name : "key", value),
    value,
  }))
  const overKeys = (expr: Expr) =>
    transform(expr, (node) => {
      const key = node._tag === "Literal" ? undefined : keys.find(({ value }) => sameExpr(value, node))
      if (key !== undefined || node._tag !== "Column") return key?.column
      if (isComputed(node)) {
        throw new Unsupported({
          construct: "a subquery or window function in the ORDER BY of SELECT DISTINCT",
          advice: "Order by its alias",
        })
      }
      throw invalid(`ORDER BY uses '${node.name}', which is not in the select list; this is incompatible with DISTINCT`)
    })
  return {
    relation: { _tag: "Aggregate", input: relation, keys, aggregates: [] },
    values: keys.map(({ column }) => column),
    order: order.map(({ expr, descending }) => ({ expr: overKeys(expr), descending })),
  }
}

export function projected(
  binder: Binder,
  input: Relation,
  values: ReadonlyArray<Expr>,
  names: ReadonlyArray<{ readonly name: string }>,
): BoundQuery {
  const columns = values.map((value, index) => ({ column: binder.columnFor(names[index]!.name, value), value }))
  return { relation: { _tag: "Project", input, columns }, columns: columns.map(({ column }) => column) }
}
