import { compareBytes, EMPTY_BYTES } from "#core/codec/bytes"
import { EvaluationError, InvalidQuery, InvalidValue, Unsupported } from "#core/errors"
import { compile } from "#core/expr/compile"
import type { Environment } from "#core/expr/environment"
import type { Call, ColumnRef, Expr } from "#core/expr/expr"
import { sameExpr, transform } from "#core/expr/tree"
import type { TableInfo } from "#core/model/table"
import { kindOf } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import type { Value } from "#core/values/value"
import { countLeading, type KeyRange } from "#tikv/keys"
import { type ByteRanges, rangesContain, uniteRanges } from "../ranges/byte-ranges.js"
import { type Edge, FIRST_VALUE, type Intervals, includesNull, isPoint, LAST_VALUE } from "../ranges/intervals.js"
import { keyOf } from "../ranges/key-domain.js"
import { allowedValues, keyRanges } from "../ranges/key-ranges.js"
import { termEvaluator, termLocator } from "./locator.js"
import { type PartitionScheme, partitionScheme } from "./scheme.js"

/** Positions of partitions, or undefined for all of them. */
type Kept = ReadonlySet<number> | undefined

const MOST_TRIED = 200_000
/** An interval of up to this many integers is tried value by value. */
const SHORT_INTERVAL = 1024n

function valuesIn(intervals: Intervals): Array<Value> | undefined {
  const values: Array<Value> = []
  for (const interval of intervals) {
    const { low, high } = interval
    if (isPoint(interval) && low.value !== undefined) {
      values.push(low.value)
      continue
    }
    if (typeof low.value !== "bigint" || typeof high.value !== "bigint") return undefined
    if (high.value - low.value > SHORT_INTERVAL || values.length > MOST_TRIED) return undefined
    const last = high.after ? high.value : high.value - 1n
    for (let value = low.after ? low.value + 1n : low.value; value <= last; value++) values.push(value)
  }
  return values
}

/** Every combination of values that the conditions allow for the columns, if there are few. */
function combinations(conditions: ReadonlyArray<Expr>, columns: ReadonlyArray<ColumnRef>, environment: Environment) {
  let tuples: Array<ReadonlyArray<Value>> = [[]]
  for (const column of columns) {
    const values = valuesIn(allowedValues(conditions, column, environment).intervals)
    if (values === undefined || values.length * tuples.length > MOST_TRIED) return undefined
    tuples = tuples.flatMap((tuple) => values.map((value) => [...tuple, value]))
  }
  return tuples
}

/** KEY hashes a value's text, which for these types depends on the session that wrote it, or on the sign of zero. */
const hashesUnsteadily = ({ type }: ColumnRef): boolean => type.name === "timestamp" || kindOf(type) === "real"

/** Locates each possible row. This is exact for any kind and any expression. */
function byColumnValues(scheme: PartitionScheme, conditions: ReadonlyArray<Expr>, environment: Environment): Kept {
  if (scheme.kind === "key" && scheme.columns.some(hashesUnsteadily)) return undefined
  const tuples = combinations(conditions, scheme.columns, environment)
  if (tuples === undefined) return undefined
  const evaluate = termEvaluator(scheme, environment)
  const locate = termLocator(scheme)
  const row: Array<Value> = []
  return new Set(
    tuples.map((tuple) => {
      for (const [position, { id }] of scheme.columns.entries()) row[id] = tuple[position]!
      return locate(evaluate(row))
    }),
  )
}

function overlapping(scheme: PartitionScheme, ranges: ByteRanges): Kept {
  if (scheme.kind === "list") {
    const listed = scheme.listed.filter(({ key }) => rangesContain(ranges, key)).map(({ position }) => position)
    return new Set(ranges.length > 0 ? [...listed, scheme.fallback] : [])
  }
  const kept = new Set<number>()
  for (const { start, end } of ranges) {
    const first = countLeading(scheme.upperBounds, (bound) => compareBytes(bound, start) <= 0)
    // A range may end at a shorter key than the bound. Then the partition before the bound is the last.
    const last = countLeading(scheme.upperBounds, (bound) => compareBytes(bound, end) < 0)
    for (let position = first; position <= last; position++) kept.add(position)
  }
  return kept
}

/** Uses conditions on the terms themselves, such as `YEAR(day) = 2024` where that is the expression. */
function byTerms(scheme: PartitionScheme, conditions: ReadonlyArray<Expr>, environment: Environment): Kept {
  const standIns = scheme.terms.map(
    (term, position): ColumnRef => ({
      _tag: "Column",
      id: term._tag === "Column" ? term.id : -1,
      name: "",
      type: { ...scheme.keyTypes[position]!, nullable: term._tag !== "Column" || term.type.nullable },
    }),
  )
  const [term] = scheme.terms
  const onTerms =
    term?._tag === "Call"
      ? conditions.map((condition) => transform(condition, (node) => (sameExpr(node, term) ? standIns[0] : undefined)))
      : conditions
  if (scheme.kind === "key" || scheme.terms.some(({ type }) => type.name === "bit")) return undefined
  if (scheme.kind === "hash") {
    const tuples = combinations(onTerms, standIns, environment)
    return tuples === undefined ? undefined : new Set(tuples.map(termLocator(scheme)))
  }
  const key = standIns.map((column) => ({ column }))
  return overlapping(scheme, keyRanges(onTerms, key, environment).ranges)
}

const NULL_RANGE: KeyRange = { start: EMPTY_BYTES, end: FIRST_VALUE.key }

const RISING = new Set(["year", "to_days", "to_seconds", "unix_timestamp", "floor"])

/** Whether a greater value of the term's one column never gives a smaller result. */
function rises(term: Expr): boolean {
  if (term._tag !== "Call") return term._tag === "Column"
  const [first, second] = term.args
  if (term.name === "extract") {
    return first?._tag === "Literal" && /^year(_month)?$/i.test(String(first.value)) && rises(second!)
  }
  if (term.name === "cast")
    return kindOf(term.type) === kindOf(first!.type) && kindOf(term.type) === "datetime" && rises(first!)
  if (term.name === "plus" || term.name === "minus") return second?._tag === "Literal" && rises(first!)
  return RISING.has(term.name) && term.args.length === 1 && rises(first!)
}

/** Maps the column's intervals through an expression that keeps their order. */
function byRisingTerm(scheme: PartitionScheme, conditions: ReadonlyArray<Expr>, environment: Environment): Kept {
  const [term] = scheme.terms
  if (term?._tag !== "Call" || scheme.kind === "hash" || !rises(term)) return undefined
  const evaluate = compile<Value>(term, environment, () => (value) => value)
  const mapped = ({ value }: Edge, stepBack: boolean): bigint | undefined => {
    if (value === undefined || value === null || (value instanceof DateTime && !value.isValid)) return undefined
    const result = evaluate(stepBack && value instanceof DateTime && value.year > 1 ? value.addMicros(-1) : value)
    // UNIX_TIMESTAMP gives 0 for a time beyond its range.
    return typeof result === "bigint" && result !== 0n ? result : undefined
  }
  const type = scheme.keyTypes[0]!
  const ranges = allowedValues(conditions, scheme.columns[0]!, environment).intervals.map((interval): KeyRange => {
    if (includesNull(interval) && isPoint(interval)) return NULL_RANGE
    const low = mapped(interval.low, false)
    // Dates with a zero month or day sort just before the first of a year, and YEAR counts them to that year.
    const high = mapped(interval.high, !interval.high.after && !mayHaveZeroParts(term, interval.high.value))
    return {
      start: low === undefined ? EMPTY_BYTES : keyOf(low, type),
      end: high === undefined ? LAST_VALUE.key : Uint8Array.of(...keyOf(high, type), 0),
    }
  })
  return overlapping(scheme, uniteRanges(hidesAmongNulls(term) ? [NULL_RANGE, ...ranges] : ranges))
}

/**
 * Counting days gives NULL for a date with a zero month or day, which sorts among the others. With TO_DAYS alone,
 * TiDB's own pruning passes over those, and to find them would add a partition to nearly every read.
 */
const hidesAmongNulls = (term: Call): boolean =>
  countsDays(term) && !(term.name === "to_days" && term.args[0]!._tag === "Column")

const countsDays = (term: Expr): boolean =>
  term._tag === "Call" && (term.name === "to_days" || term.name === "to_seconds" || term.args.some(countsDays))

const mayHaveZeroParts = (term: Expr, value: Value | undefined): boolean =>
  term._tag === "Call" &&
  (term.name === "year" || term.name === "extract") &&
  value instanceof DateTime &&
  value.day === 1

const isRefusal = (error: unknown): boolean =>
  [Unsupported, InvalidQuery, InvalidValue, EvaluationError].some((kind) => error instanceof kind)

/**
 * The physical ids of the partitions that can hold rows for which the conditions are true. In the conditions, a
 * column's `id` is its offset in the table.
 */
export function prunePartitions(
  table: TableInfo,
  conditions: ReadonlyArray<Expr>,
  environment: Environment,
): ReadonlyArray<number> {
  const all = table.partitioning!.definitions.map(({ id }) => id)
  // While partitions are dropped or reorganised, rows can lie outside the bounds that the definitions state.
  if (conditions.length === 0 || table.partitioning!.changing) return all
  try {
    const scheme = partitionScheme(table, environment)!
    const verdicts = [byColumnValues, byTerms, byRisingTerm].map((prune) => prune(scheme, conditions, environment))
    return all.filter((_, position) => verdicts.every((kept) => kept === undefined || kept.has(position)))
  } catch (error) {
    // An expression that cannot be evaluated here only costs the pruning.
    if (isRefusal(error)) return all
    throw error
  }
}
