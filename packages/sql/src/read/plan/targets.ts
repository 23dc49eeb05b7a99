// Which tables or partitions a read touches, and with which ranges.
import { ByteReader } from "#core/codec/byte-reader"
import { readDatum } from "#core/codec/datum"
import { readComparableInt } from "#core/codec/memcomparable"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { substitute } from "#core/expr/tree"
import { sameName } from "#core/model/table"
import { isIntegerType } from "#core/types/types"
import type { Value } from "#core/values/value"
import type { KeyRange } from "#tikv/keys"
import { termEvaluator, termLocator } from "../partition/locator.js"
import { prunePartitions } from "../partition/pruning.js"
import { partitionScheme } from "../partition/scheme.js"
import type { PlanningSource } from "../table-source.js"
import type { ColumnScope } from "./column-scope.js"
import { handleParts, type Path } from "./paths.js"
import type { Target } from "./read-plan.js"
import { isNeverTrue, type Work } from "./work.js"

/** The physical ids that can hold wanted rows, in the order of definition. */
export function physicalIdsToRead(source: PlanningSource, work: Work, scope: ColumnScope): ReadonlyArray<number> {
  const { table, environment } = scope
  if (work.filters.some(isNeverTrue) || (work.limit === 0n && work.aggregate === undefined)) return []
  if (table.partitioning === undefined) return [table.id]
  const byOffset = (reference: ColumnRef): Expr => {
    const column = scope.columnOf(reference)!
    return { ...reference, id: column.id < 0 ? table.columns.length - column.id : column.offset }
  }
  const conditions = source.settings.pushdown ? work.filters.map((filter) => substitute(filter, byOffset)) : []
  const { definitions, droppingIds } = table.partitioning
  const kept = prunePartitions(table, conditions, environment).filter((id) => !droppingIds.includes(id))
  const { partitions } = source
  if (partitions === undefined) return kept
  const named = definitions.filter(({ name }) => partitions.some((other) => sameName(other, name)))
  const namedIds = new Set(named.map(({ id }) => id))
  return kept.filter((id) => namedIds.has(id))
}

/** Gives each primary key to its own partition alone, where the partition follows from integers in the key. */
function routeKeys(path: Path, scope: ColumnScope): ReadonlyMap<number, Array<KeyRange>> | undefined {
  const { table, environment } = scope
  if (path.index !== undefined || !path.unique || table.handle._tag === "RowId" || table.partitioning?.changing)
    return undefined
  const parts = handleParts(table).map(({ column }) => column)
  const valuesOf = (key: Uint8Array): Array<Value> => {
    const reader = new ByteReader(key)
    if (table.handle._tag === "Common") return parts.map(({ type }) => readDatum(reader, type))
    const handle = readComparableInt(reader)
    return [parts[0]!.type.unsigned ? BigInt.asUintN(64, handle) : handle]
  }
  try {
    const scheme = partitionScheme(table, environment)!
    const isIntegerPart = ({ id, type }: ColumnRef) => isIntegerType(type) && parts.some(({ offset }) => offset === id)
    if (!scheme.columns.every(isIntegerPart)) return undefined
    const evaluate = termEvaluator(scheme, environment)
    const locate = termLocator(scheme)
    const routed = new Map(scheme.ids.map((id) => [id, [] as Array<KeyRange>]))
    const row: Array<Value> = []
    for (const range of path.ranges) {
      for (const [position, value] of valuesOf(range.start).entries()) row[parts[position]!.offset] = value
      routed.get(scheme.ids[locate(evaluate(row))]!)?.push(range)
    }
    return routed
  } catch {
    // Asking every partition for every key is slower, but as right.
    return undefined
  }
}

export function targetsOf(path: Path, physicalIds: ReadonlyArray<number>, scope: ColumnScope): ReadonlyArray<Target> {
  if (path.ranges.length === 0 || physicalIds.length === 0) return []
  if (path.index?.global === true) return [{ physicalId: scope.table.id, ranges: path.ranges }]
  const routed = physicalIds.length > 1 ? routeKeys(path, scope) : undefined
  return physicalIds
    .map((physicalId) => ({ physicalId, ranges: routed?.get(physicalId) ?? path.ranges }))
    .filter(({ ranges }) => ranges.length > 0)
}
