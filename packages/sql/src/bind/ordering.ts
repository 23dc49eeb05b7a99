import type { Expr, SortKey } from "#core/expr/expr"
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

export function projected(
  binder: Binder,
  input: Relation,
  values: ReadonlyArray<Expr>,
  names: ReadonlyArray<{ readonly name: string }>,
): BoundQuery {
  const columns = values.map((value, index) => ({ column: binder.columnFor(names[index]!.name, value), value }))
  return { relation: { _tag: "Project", input, columns }, columns: columns.map(({ column }) => column) }
}
