import type { AggregateCall, Expr, SortKey } from "#core/expr/expr"
import { conjuncts, substitute } from "#core/expr/tree"
import type { Grouping, ReadRequest } from "../request.js"
import type { ColumnScope } from "./column-scope.js"
import { argumentsOf } from "./read-plan.js"

/** A request with its defaults filled in, one reference for each column, and its filters split at AND. */
export interface Work {
  readonly filters: ReadonlyArray<Expr>
  readonly aggregate: Grouping | undefined
  readonly order: ReadonlyArray<SortKey>
  readonly limit: bigint | undefined
  readonly output: ReadonlyArray<Expr>
  readonly keyOrder: boolean
}

const LARGEST_LIMIT = BigInt(Number.MAX_SAFE_INTEGER)

const isAlwaysTrue = (filter: Expr): boolean =>
  filter._tag === "Literal" && typeof filter.value === "bigint" && filter.value !== 0n

export const isNeverTrue = (filter: Expr): boolean =>
  filter._tag === "Literal" && (filter.value === null || filter.value === 0n)

export function workOf(request: ReadRequest, scope: ColumnScope): Work {
  const { aggregate, columns, limit } = request
  const hasTwins = new Set(columns.map(({ value }) => value)).size < columns.length
  const unify = (expr: Expr): Expr =>
    hasTwins
      ? substitute(expr, (reference) => {
          const column = scope.columnOf(reference)
          return column === undefined ? undefined : scope.referenceTo(column)
        })
      : expr
  const unifyKeys = (keys: ReadonlyArray<SortKey>) => keys.map((key) => ({ ...key, expr: unify(key.expr) }))
  const unifyCall = (call: AggregateCall): AggregateCall => ({
    ...call,
    args: call.args.map(unify),
    ...(call.orderBy === undefined ? {} : { orderBy: unifyKeys(call.orderBy) }),
  })
  const defined = aggregate === undefined ? columns : [...aggregate.keys, ...aggregate.aggregates]
  const afterGrouping = aggregate === undefined ? unify : (expr: Expr) => expr
  const order = (request.order ?? []).filter(({ expr }) => expr._tag !== "Literal")
  return {
    filters: (request.filters ?? [])
      .flatMap((filter) => conjuncts(unify(filter)))
      .filter((filter) => !isAlwaysTrue(filter)),
    aggregate: aggregate && {
      keys: aggregate.keys.map(({ column, value }) => ({ column, value: unify(value) })),
      aggregates: aggregate.aggregates.map(({ column, value }) => ({ column, value: unifyCall(value) })),
      partial: aggregate.partial,
    },
    order: order.map((key) => ({ ...key, expr: afterGrouping(key.expr) })),
    limit: limit === undefined || limit > LARGEST_LIMIT ? undefined : limit,
    output: (request.output ?? defined.map(({ column }) => column)).map(afterGrouping),
    keyOrder: request.keyOrder === true && aggregate === undefined && order.length === 0,
  }
}

/** The expressions that are evaluated on the table's rows, but for the filters. */
export const rowExpressions = ({ aggregate, order, output }: Work): ReadonlyArray<Expr> =>
  aggregate === undefined
    ? [...order.map(({ expr }) => expr), ...output]
    : [...aggregate.keys.map(({ value }) => value), ...aggregate.aggregates.flatMap(({ value }) => argumentsOf(value))]
