import { concatBytes, EMPTY_BYTES, prefixNext } from "#core/codec/bytes"
import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { columnsOf, conjuncts, disjuncts } from "#core/expr/tree"
import type { KeyRange } from "#tikv/keys"
import { type ByteRanges, intersectRanges, uniteRanges } from "./byte-ranges.js"
import { constraintOn } from "./column-intervals.js"
import { type Edge, EVERYTHING, type Intervals, intersect, isPoint, NOT_NULL } from "./intervals.js"
import { widenToPrefix } from "./text-intervals.js"

export interface KeyColumn {
  readonly column: ColumnRef
  /** Set where the key holds only the first characters. */
  readonly prefixLength?: number | undefined
}

/** The part of a key space that can hold the rows for which some conditions are true. */
export interface KeyRanges {
  /** Key datums, without the prefix of the table or index. */
  readonly ranges: ByteRanges
  /** The conditions that hold for every key in the ranges. */
  readonly settled: ReadonlySet<Expr>
  /** The conditions that narrowed the ranges. */
  readonly used: ReadonlySet<Expr>
  /** The values of each of the first columns, as far as the ranges use them. */
  readonly intervals: ReadonlyArray<Intervals>
  /** Every range fixes at least this many of the first columns. */
  readonly fixedColumns: number
}

/** Lists on several columns multiply; beyond this many ranges, later columns are left to the filter. */
const MOST_COMBINATIONS = 100_000

/** The values of one column that all the conditions allow, and the conditions that have a say in that. */
export function allowedValues(
  conditions: ReadonlyArray<Expr>,
  column: ColumnRef,
  environment: Environment,
): { readonly intervals: Intervals; readonly exact: ReadonlyArray<Expr>; readonly used: ReadonlyArray<Expr> } {
  let intervals: Intervals = [EVERYTHING]
  const exact: Array<Expr> = []
  const used: Array<Expr> = []
  for (const condition of conditions) {
    const constraint = constraintOn(condition, column, environment)
    if (constraint === undefined) continue
    intervals = intersect(intervals, constraint.intervals)
    used.push(condition)
    if (constraint.exact) exact.push(condition)
  }
  return {
    intervals: column.type.nullable || used.length === 0 ? intervals : intersect(intervals, [NOT_NULL]),
    exact,
    used,
  }
}

const joined = (prefix: Uint8Array, key: Uint8Array): Uint8Array =>
  prefix.length === 0 ? key : concatBytes(prefix, key)

const keyAt = (prefix: Uint8Array, { key, after }: Edge): Uint8Array =>
  after ? prefixNext(joined(prefix, key)) : joined(prefix, key)

/** Takes the columns from the left, for as long as the conditions fix each to single values. */
function columnByColumn(
  conditions: ReadonlyArray<Expr>,
  key: ReadonlyArray<KeyColumn>,
  environment: Environment,
): KeyRanges {
  const settled = new Set<Expr>()
  const used = new Set<Expr>()
  const chosen: Array<Intervals> = []
  let combinations = 1
  let fixedColumns = 0
  for (const { column, prefixLength } of key) {
    const allowed = allowedValues(conditions, column, environment)
    const intervals =
      prefixLength === undefined ? allowed.intervals : widenToPrefix(allowed.intervals, column.type, prefixLength)
    const tooMany = intervals.length > 1 && combinations * intervals.length > MOST_COMBINATIONS
    if (chosen.length > 0 && (allowed.used.length === 0 || tooMany)) break
    chosen.push(intervals)
    combinations *= intervals.length
    for (const condition of allowed.used) used.add(condition)
    if (prefixLength === undefined) for (const condition of allowed.exact) settled.add(condition)
    if (!intervals.every(isPoint)) break
    fixedColumns++
  }
  let prefixes = [EMPTY_BYTES]
  for (const points of chosen.slice(0, -1)) {
    prefixes = prefixes.flatMap((prefix) => points.map(({ low }) => joined(prefix, low.key)))
  }
  const ranges = prefixes.flatMap((prefix) =>
    chosen.at(-1)!.map(({ low, high }): KeyRange => ({ start: keyAt(prefix, low), end: keyAt(prefix, high) })),
  )
  const hasKeys = ({ start, end }: KeyRange) => Buffer.compare(start, end) < 0
  return { ranges: ranges.filter(hasKeys), settled, used, intervals: chosen, fixedColumns }
}

/** Narrows by an OR over several key columns, as in a list of tuples or `a > 1 OR (a = 1 AND b > 2)`. */
function narrowByAlternatives(
  found: KeyRanges,
  condition: Expr,
  context: ReadonlyArray<Expr>,
  key: ReadonlyArray<KeyColumn>,
  environment: Environment,
): KeyRanges {
  const ranges: Array<KeyRange> = []
  let fixedColumns = key.length
  let settled = true
  for (const alternative of disjuncts(condition)) {
    const parts = conjuncts(alternative)
    const branch = keyRanges([...context, ...parts], key, environment)
    if (branch.used.size === 0 || ranges.length > 10 * MOST_COMBINATIONS) return found
    for (const range of branch.ranges) ranges.push(range)
    if (branch.ranges.length > 0) fixedColumns = Math.min(fixedColumns, branch.fixedColumns)
    settled &&= parts.every((part) => branch.settled.has(part))
  }
  return {
    ranges: intersectRanges(found.ranges, uniteRanges(ranges)),
    settled: settled ? new Set([...found.settled, condition]) : found.settled,
    used: new Set([...found.used, condition]),
    intervals: found.intervals,
    fixedColumns: Math.max(found.fixedColumns, fixedColumns),
  }
}

const isShort = (condition: Expr): boolean =>
  condition._tag !== "Call" || (condition.name !== "or" && condition.args.length <= 8)

/** The ranges of a key that hold every row for which all the conditions are true. */
export function keyRanges(
  conditions: ReadonlyArray<Expr>,
  key: ReadonlyArray<KeyColumn>,
  environment: Environment,
): KeyRanges {
  let found = columnByColumn(conditions, key, environment)
  if (key.length === 1) return found
  const keyIds = new Set(key.map(({ column }) => column.id))
  for (const condition of conditions) {
    if (condition._tag !== "Call" || condition.name !== "or" || found.settled.has(condition)) continue
    if (columnsOf(condition).filter(({ id }) => keyIds.has(id)).length < 2) continue
    // Each alternative goes through the context again, so long lists stay out of it.
    found = narrowByAlternatives(found, condition, conditions.filter(isShort), key, environment)
  }
  return found
}
