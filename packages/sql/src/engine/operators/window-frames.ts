import { call, cast } from "#core/expr/call"
import { coerce } from "#core/expr/coerce"
import { compile } from "#core/expr/compile"
import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { textLiteral } from "#core/expr/literals"
import { hasMembers, kindOf, makeType } from "#core/types/types"
import { comparatorFor } from "#core/values/compare"
import type { Value } from "#core/values/value"
import type { FrameBound, WindowCall } from "../../plan/relation.js"

/** Rows from `start` up to, but without, `end`. */
export interface Partition {
  readonly start: number
  readonly end: number
}

export interface WindowScope {
  readonly environment: Environment
  readonly read: (column: ColumnRef) => (row: number) => Value
  /** Counts the rows that frames have visited. */
  readonly work: { done: number }
}

/** For one partition, gives a position for each of its rows. It must be asked in the rows' order. */
export type Edge = (partition: Partition) => (row: number) => number

export const evaluator = (expr: Expr, { environment, read }: WindowScope): ((row: number) => Value) =>
  compile(expr, environment, read)

/** The first position at which `isBefore` no longer holds. Rows are sorted, so it only moves forward. */
const advancing =
  (isBefore: (position: number, row: number) => boolean): Edge =>
  ({ start, end }) => {
    let position = start
    return (row) => {
      while (position < end && isBefore(position, row)) position++
      return position
    }
  }

/** Where the rows that tie with a row begin, or end. */
export function peerEdge({ orderBy }: WindowCall, side: "start" | "end", scope: WindowScope): Edge {
  const keys = orderBy.map(({ expr }) => ({ valueAt: evaluator(expr, scope), compare: comparatorFor(expr.type) }))
  const arePeers = (a: number, b: number): boolean =>
    a === b || keys.every(({ valueAt, compare }) => compare(valueAt(a), valueAt(b)) === 0)
  return advancing((position, row) =>
    side === "start" ? position < row && !arePeers(position, row) : position <= row || arePeers(position, row),
  )
}

/**
 * Whether the frame has an edge at CURRENT ROW that TiDB puts elsewhere than standard SQL does. It looks for that
 * edge as if every key had the direction of the first, so under `ORDER BY a DESC, b` all rows with one `a` tie.
 * It also takes an ENUM or SET by name there, although it has sorted the rows by number.
 */
export function hasSkewedEdge({ orderBy, frame }: WindowCall): boolean {
  const usesPeers = !frame || (frame.unit === "range" && [frame.start.kind, frame.end.kind].includes("current row"))
  return (
    usesPeers && orderBy.some(({ expr, descending }) => descending !== orderBy[0]!.descending || hasMembers(expr.type))
  )
}

function skewedEdge({ orderBy }: WindowCall, side: "start" | "end", scope: WindowScope): Edge {
  const keys = orderBy
    .map(({ expr }) => (hasMembers(expr.type) ? coerce(expr, "string", scope.environment) : expr))
    .map((expr) => ({ valueAt: evaluator(expr, scope), compare: comparatorFor(expr.type) }))
  const direction = orderBy[0]!.descending ? -1 : 1
  return advancing((position, row) => {
    const order = keys.reduce((known, { valueAt, compare }) => known || compare(valueAt(position), valueAt(row)), 0)
    return side === "start" ? order * direction < 0 : order * direction <= 0
  })
}

function rangeEdge(
  window: WindowCall,
  bound: Extract<FrameBound, { offset: Expr }>,
  side: "start" | "end",
  scope: WindowScope,
): Edge {
  const { expr, descending } = window.orderBy[0]!
  const adds = (bound.kind === "following") !== descending
  const limit =
    bound.unit === undefined
      ? call(adds ? "plus" : "minus", [widened(expr), bound.offset], scope.environment)
      : call(adds ? "date_add" : "date_sub", [expr, bound.offset, textLiteral(bound.unit)], scope.environment)
  const key = kindOf(limit.type) === kindOf(expr.type) ? expr : cast(expr, limit.type, scope.environment)
  const [keyAt, limitAt, compare] = [evaluator(key, scope), evaluator(limit, scope), comparatorFor(limit.type)]
  let [limitRow, limitValue]: [number, Value] = [-1, null]
  const edge = advancing((position, row) => {
    if (limitRow !== row) [limitRow, limitValue] = [row, limitAt(row)]
    const order = compare(keyAt(position), limitValue) * (descending ? -1 : 1)
    return side === "start" ? order < 0 : order <= 0
  })
  return (partition) => {
    limitRow = -1
    return edge(partition)
  }
}

/** An integer key may have its frame reach beyond its type. */
const widened = (key: Expr): Expr =>
  kindOf(key.type) === "integer" ? cast(key, makeType("decimal", { length: 20, scale: 0 })) : key

export function frameEdge(window: WindowCall, side: "start" | "end", scope: WindowScope): Edge {
  const defaultBound: FrameBound = { kind: side === "start" ? "unbounded preceding" : "current row" }
  const bound = window.frame?.[side] ?? defaultBound
  if (bound.kind === "unbounded preceding")
    return ({ start }) =>
      () =>
        start
  if (bound.kind === "unbounded following")
    return ({ end }) =>
      () =>
        end
  if (hasSkewedEdge(window)) return skewedEdge(window, side, scope)
  if (window.frame?.unit !== "rows")
    return "offset" in bound ? rangeEdge(window, bound, side, scope) : peerEdge(window, side, scope)
  const distance = "offset" in bound ? Number(evaluator(bound.offset, scope)(0)) : 0
  const shift = (bound.kind === "preceding" ? -distance : distance) + (side === "end" ? 1 : 0)
  return ({ start, end }) =>
    (row) =>
      Math.min(end, Math.max(start, row + shift))
}
