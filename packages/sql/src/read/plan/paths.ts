// The ways to reach the rows of a request: by the table's own key, and by each index that may be used.
import type { Expr, SortKey } from "#core/expr/expr"
import {
  type ColumnInfo,
  type IndexInfo,
  ROW_ID_COLUMN,
  sameName,
  storedIndexes,
  type TableInfo,
} from "#core/model/table"
import { kindOf } from "#core/types/types"
import type { ByteRanges } from "../ranges/byte-ranges.js"
import { integerHandleRanges } from "../ranges/handle-ranges.js"
import { includesNull, isPoint } from "../ranges/intervals.js"
import { type KeyRanges, keyRanges } from "../ranges/key-ranges.js"
import type { PlanningSource } from "../table-source.js"
import { type ColumnScope, PHYSICAL_ID_COLUMN } from "./column-scope.js"
import type { Direction } from "./read-plan.js"
import { rowExpressions, type Work } from "./work.js"

export interface KeyPart {
  readonly column: ColumnInfo
  readonly prefixLength?: number | undefined
}

export interface Path {
  /** Undefined for the table's own key. */
  readonly index: IndexInfo | undefined
  readonly found: KeyRanges
  /** The ranges as they are stored. They differ from those found only for integer handles. */
  readonly ranges: ByteRanges
  /** The filters that the ranges do not settle. */
  readonly residual: ReadonlyArray<Expr>
  /** Each range holds at most one row of each partition. */
  readonly unique: boolean
  /** Whether it has every column that is needed. */
  readonly covering: boolean
  /** The direction in which its keys are in the wanted order. */
  readonly direction: Direction | undefined
}

export function handleParts({ handle }: TableInfo): ReadonlyArray<KeyPart> {
  if (handle._tag === "Common") return handle.index.columns
  return [{ column: handle._tag === "Integer" ? handle.column : ROW_ID_COLUMN }]
}

/** What an index entry holds, in the order in which a store hands it out. */
export const entryParts = (table: TableInfo, index: IndexInfo): ReadonlyArray<KeyPart> => [
  ...index.columns,
  ...handleParts(table),
]

export const isWhole = ({ column, prefixLength }: KeyPart): boolean =>
  prefixLength === undefined || (column.type.name.endsWith("char") && prefixLength >= column.type.length)

export const indexHolds = (table: TableInfo, index: IndexInfo, column: ColumnInfo): boolean =>
  column === PHYSICAL_ID_COLUMN ||
  entryParts(table, index).some((part) => part.column.id === column.id && isWhole(part))

function directionOf(
  order: ReadonlyArray<SortKey>,
  parts: ReadonlyArray<KeyPart>,
  found: KeyRanges,
  identifiesRow: boolean,
  scope: ColumnScope,
): Direction | undefined {
  const isFixed = (position: number) => {
    const intervals = found.intervals[position]
    return intervals?.length === 1 && isPoint(intervals[0]!)
  }
  const is = ({ expr }: SortKey, part: KeyPart) =>
    expr._tag === "Column" && scope.columnOf(expr)?.id === part.column.id && isWhole(part)
  const fixed = parts.filter((_, position) => isFixed(position))
  const free = parts.filter((_, position) => !isFixed(position))
  const wanted = order.filter((key) => !fixed.some((part) => is(key, part)))
  if (wanted.length > free.length && !identifiesRow) return undefined
  const descending = wanted[0]?.descending ?? false
  const agrees = wanted
    .slice(0, free.length)
    .every((key, position) => is(key, free[position]!) && key.descending === descending)
  return agrees ? (descending ? "descending" : "ascending") : undefined
}

/** An integer handle ends the key of an index entry, as a signed number, unless the entry is unique without it. */
function keyPartsOf(table: TableInfo, index: IndexInfo | undefined): ReadonlyArray<KeyPart> {
  if (index === undefined) return handleParts(table)
  const [handle] = handleParts(table)
  const followsInKey = table.handle._tag !== "Common" && !handle!.column.type.unsigned && !index.unique && !index.global
  const isNew = !index.columns.some(({ column }) => column.id === handle!.column.id)
  return followsInKey && isNew ? [...index.columns, handle!] : index.columns
}

export function pathThrough(index: IndexInfo | undefined, work: Work, scope: ColumnScope, useRanges: boolean): Path {
  const { table, environment } = scope
  const parts = keyPartsOf(table, index)
  const key = parts.map((part) => ({
    column: scope.referenceTo(part.column),
    prefixLength: isWhole(part) ? undefined : part.prefixLength,
  }))
  const found = keyRanges(useRanges ? work.filters : [], key, environment)
  const residual = work.filters.filter((filter) => !found.settled.has(filter))
  const isInteger = index === undefined && table.handle._tag !== "Common"
  const hasNulls = found.intervals.some((intervals) => intervals.some(includesNull))
  const wantsOrder = work.aggregate === undefined && work.order.length > 0
  return {
    index,
    found,
    ranges: isInteger ? integerHandleRanges(found.intervals[0]!, parts[0]!.column.type.unsigned) : found.ranges,
    residual,
    unique: found.fixedColumns === parts.length && (index === undefined || (index.unique && !hasNulls)),
    covering:
      index === undefined ||
      scope.columnsIn([...residual, ...rowExpressions(work)]).every((column) => indexHolds(table, index, column)),
    direction: wantsOrder
      ? directionOf(work.order, parts, found, index === undefined || parts.length > index.columns.length, scope)
      : work.keyOrder
        ? "ascending"
        : undefined,
  }
}

/** Whether a stored index has a sound entry for every row, from which the row's handle can be rebuilt. */
function isUsable({ table: { info: table }, before85 }: PlanningSource, index: IndexInfo): boolean {
  if (index.invisible || index.multiValued) return false
  if (index.columns.some(({ column }) => column.hidden || !column.isPublic)) return false
  // Entries of a global index pass from one partition to another while partitions change.
  if (index.global && table.partitioning?.changing === true) return false
  if (table.handle._tag !== "Common") return true
  // TiKV 6.5 fails when it is asked for the partition of such an entry (tikv/tikv#14619).
  if (before85 && table.partitioning !== undefined) return false
  // The first format of clustered keys left only sort keys in an index entry.
  return table.handle.version > 0 || !table.handle.index.columns.some(({ column }) => kindOf(column.type) === "text")
}

/** The paths that settings and hints allow. There is always one. */
export function accessPaths(source: PlanningSource, work: Work, scope: ColumnScope): ReadonlyArray<Path> {
  const { settings, hints } = source
  const { table } = scope
  const through = (index: IndexInfo | undefined) => pathThrough(index, work, scope, settings.pushdown)
  const named = (kinds: ReadonlyArray<string>, name: string) =>
    hints.some((hint) => kinds.includes(hint.kind) && hint.indexes.some((other) => sameName(other, name)))
  const isRestricted = hints.some(({ kind }) => kind !== "ignore")
  const mayUseIndexes = settings.indexRead && settings.readEngines.includes("tikv") && !work.keyOrder
  const indexes = storedIndexes(table).filter(
    (index) =>
      mayUseIndexes &&
      isUsable(source, index) &&
      !named(["ignore"], index.name) &&
      (!isRestricted || named(["use", "force"], index.name)),
  )
  if (isRestricted && indexes.length > 0 && !(table.handle._tag !== "RowId" && named(["use", "force"], "primary"))) {
    return indexes.map(through)
  }
  const own = through(undefined)
  if (own.ranges.length === 0 || (own.unique && own.ranges.length === 1)) return [own]
  // Reading a whole index pays only for its order, or when it is narrow and the rows stay in the store.
  const helps = (path: Path) =>
    path.found.used.size > 0 || path.direction !== undefined || (path.covering && work.aggregate !== undefined)
  return [own, ...indexes.map(through).filter(helps)]
}
