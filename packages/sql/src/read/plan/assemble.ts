// Turns a chosen path into a plan.
import { Unsupported } from "#core/errors"
import { aggregate } from "#core/expr/aggregates"
import { call } from "#core/expr/call"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { integerLiteral } from "#core/expr/literals"
import type { IndexInfo } from "#core/model/table"
import { TimeZone } from "#core/values/time-zone"
import type { Defined } from "../../plan/relation.js"
import type { PushdownTarget } from "../../pushdown/expressions.js"
import { isNamed } from "../../pushdown/timestamps.js"
import { type PlanningSource, qualifiedName } from "../table-source.js"
import { type ColumnScope, PHYSICAL_ID_COLUMN } from "./column-scope.js"
import type { Estimate } from "./cost.js"
import { entryParts, handleParts, indexHolds, isWhole, type Path, pathThrough } from "./paths.js"
import { type Ordering, placeSteps } from "./placement.js"
import type { Access, ReadPlan, TableScan } from "./read-plan.js"
import { targetsOf } from "./targets.js"
import { rowExpressions, type Work } from "./work.js"

/** What all the plans for one request share. */
export interface Frame {
  readonly source: PlanningSource
  readonly scope: ColumnScope
  readonly physicalIds: ReadonlyArray<number>
  readonly hasStatistics: boolean
}

/** More keys than this go to the coprocessor, which filters them and sends only the wanted columns. */
const MOST_GETS = 256
/** The default of `indexDowngradeThreshold`. No region has this many keys, so there is nothing to count. */
const UNREACHABLE_HITS = 1e9

export const pushdownTarget = (
  { settings, table, before85 }: PlanningSource,
  environment: ReadPlan["environment"],
  engine: PushdownTarget["engine"],
): PushdownTarget => ({
  engine,
  newCollations: table.info.newCollations,
  before85,
  strict: environment.strict === true,
  timeZone: environment.timeZone,
  blocked: settings.neverPush,
})

interface Reading {
  readonly access: Access
  readonly engines: ReadonlyArray<PushdownTarget["engine"]>
  readonly scanned: ReadonlyArray<Defined<number>>
  readonly generated: ReadonlyArray<Defined<Expr>>
  readonly ordering: Ordering
}

function planOf(
  { source, scope, physicalIds, hasStatistics }: Frame,
  reading: Reading,
  work: Work,
  estimate: Estimate,
): ReadPlan {
  const { table, environment } = scope
  const placement = placeSteps(work, {
    ...reading,
    stores: reading.engines.map((engine) => pushdownTarget(source, environment, engine)),
    settings: source.settings,
    scope,
    scanned: reading.scanned.map(({ column }) => column),
  })
  const last = placement.local.at(-1)!
  const fields = last._tag === "Project" ? last.columns.map(({ column: { name, type } }) => ({ name, type })) : []
  const isRead = new Set(physicalIds)
  const definitions = table.partitioning?.definitions
  const rows = work.aggregate?.keys.length === 0 ? 1 : estimate.matches
  return {
    table: qualifiedName(source.table),
    databaseId: source.table.database.id,
    tableId: table.id,
    partitions: definitions && {
      read: definitions.filter(({ id }) => isRead.has(id)).map(({ name }) => name),
      total: definitions.length,
    },
    access: reading.access,
    rangeConditions: [...estimate.path.found.used],
    scanned: reading.scanned,
    ...placement,
    fields,
    outputTypes: fields.map(({ type }) => type),
    environment,
    estimatedKeys: Math.ceil(estimate.keys),
    estimatedRows: Math.ceil(Math.min(rows, Number(work.limit ?? Number.POSITIVE_INFINITY))),
    hasStatistics,
    sortsInMemory: placement.local.some((step) => step._tag === "Sort" && step.limit === undefined),
    aggregatesInStore: placement.pushed.some(({ _tag }) => _tag === "Aggregate"),
  }
}

/** The stored columns that the work needs of a row. A scan must name at least one. */
function rowColumns(scope: ColumnScope, work: Work): Pick<Reading, "scanned" | "generated"> {
  const { stored, generated } = scope.resolve(scope.columnsIn([...work.filters, ...rowExpressions(work)]))
  const columns = stored.some(({ id }) => id !== PHYSICAL_ID_COLUMN.id)
    ? stored
    : [handleParts(scope.table)[0]!.column, ...stored]
  return { scanned: columns.map((column) => ({ column: scope.referenceTo(column), value: column.id })), generated }
}

/** Several partitions that are each in order help only a limit. */
function orderingOf(path: Path, targets: number, work: Work): Ordering {
  if (path.direction === undefined) return "none"
  if (targets <= 1 || work.keyOrder) return "total"
  return work.limit === undefined ? "none" : "partitions"
}

function tiflashUse({ source, physicalIds }: Frame, path: Path, work: Work): TableScan["tiflash"] {
  const { readEngines } = source.settings
  const replica = source.table.info.tiflashReplica
  const isAvailable =
    replica !== undefined &&
    (replica.available || physicalIds.every((id) => replica.availablePartitionIds.includes(id)))
  if (readEngines.includes("tikv")) {
    // TiFlash is fast at whole regions, and slow to give a few rows.
    const isBulk =
      !path.unique &&
      path.direction === undefined &&
      (work.limit === undefined || work.aggregate !== undefined || work.order.length > 0)
    return isAvailable && isBulk && readEngines.includes("tiflash") ? "preferred" : "never"
  }
  if (isAvailable && !work.keyOrder) return "only"
  throw new Unsupported({
    construct: isAvailable
      ? "reading in key order from TiFlash"
      : `reading '${qualifiedName(source.table)}' from TiFlash alone, as it has no available replica`,
    advice: "Add tikv to the read engines",
  })
}

function tablePlan(frame: Frame, fullWork: Work, estimate: Estimate): ReadPlan {
  const { path } = estimate
  const work = { ...fullWork, filters: path.residual }
  const targets = targetsOf(path, frame.physicalIds, frame.scope)
  const tiflash = tiflashUse(frame, path, work)
  const ordering = tiflash === "only" ? "none" : orderingOf(path, targets.length, work)
  const direction = ordering === "none" ? undefined : path.direction
  const keys = targets.reduce((count, { ranges }) => count + ranges.length, 0)
  const columns = rowColumns(frame.scope, work)
  if (path.unique && keys <= MOST_GETS && tiflash === "never") {
    return planOf(
      frame,
      { access: { _tag: "Get", targets, direction }, engines: [], ordering, ...columns },
      work,
      estimate,
    )
  }
  const engines = ({ never: ["tikv"], preferred: ["tiflash", "tikv"], only: ["tiflash"] } as const)[tiflash]
  return planOf(
    frame,
    { access: { _tag: "TableScan", targets, direction, tiflash }, engines, ordering, ...columns },
    work,
    estimate,
  )
}

/** An index scan hands out all that an entry holds. A part that is cut short, or repeats a column, gets its own name. */
function entryColumns(scope: ColumnScope, index: IndexInfo): Array<Defined<number>> {
  const named = new Set<number>()
  return entryParts(scope.table, index).map((part) => {
    const { column } = part
    const isOriginal = isWhole(part) && !named.has(column.id)
    if (isOriginal) named.add(column.id)
    return { column: isOriginal ? scope.referenceTo(column) : scope.fresh(column.name, column.type), value: column.id }
  })
}

/** `work` has only the filters that the ranges leave open. */
function indexPlan(frame: Frame, work: Work, estimate: Estimate, entry: ReadonlyArray<Defined<number>>): ReadPlan {
  const { scope, physicalIds } = frame
  const { path } = estimate
  const index = path.index!
  const targets = targetsOf(path, physicalIds, scope)
  const partition = scope.referenceTo(PHYSICAL_ID_COLUMN)
  // A global index also has entries of other partitions, and for a while of those that were dropped.
  const inPartitions =
    index.global && physicalIds.length > 0
      ? [call("in", [partition, ...physicalIds.map((id) => integerLiteral(BigInt(id)))])]
      : []
  const filters = [...work.filters, ...inPartitions]
  const needsPartition = scope.columnsIn([...filters, ...rowExpressions(work)]).includes(PHYSICAL_ID_COLUMN)
  const ordering = orderingOf(path, targets.length, work)
  const direction = ordering === "none" ? undefined : path.direction
  const reading: Reading = {
    access: { _tag: "IndexScan", targets, direction, indexId: index.id, index: index.name },
    engines: ["tikv"],
    scanned: needsPartition ? [...entry, { column: partition, value: PHYSICAL_ID_COLUMN.id }] : entry,
    generated: [],
    ordering,
  }
  return planOf(frame, reading, { ...work, filters }, estimate)
}

const NO_WORK: Work = { filters: [], aggregate: undefined, order: [], limit: undefined, output: [], keyOrder: false }

function fallbackOf(frame: Frame, work: Work, estimate: Estimate, entry: ReadonlyArray<Defined<number>>) {
  const { source, scope } = frame
  if (source.settings.indexDowngradeThreshold >= UNREACHABLE_HITS) return undefined
  const count = aggregate("count", [])
  const column = scope.fresh("hits", count.type)
  const counting = { ...NO_WORK, aggregate: { keys: [], aggregates: [{ column, value: count }] }, output: [column] }
  const unordered = { ...estimate, path: { ...estimate.path, direction: undefined } }
  const path = pathThrough(undefined, work, scope, source.settings.pushdown)
  return { hits: indexPlan(frame, counting, unordered, entry), plan: tablePlan(frame, work, { ...estimate, path }) }
}

function lookupPlan(frame: Frame, work: Work, estimate: Estimate): ReadPlan {
  const { scope } = frame
  const { table } = scope
  const { path } = estimate
  const index = path.index!
  // When clocks go back, a wall time no longer tells which instant is in the key. Such handles are read in UTC.
  const inUtc =
    isNamed(scope.environment.timeZone) && handleParts(table).some(({ column }) => column.type.name === "timestamp")
  const inEntry = (expr: Expr) => !inUtc && scope.columnsIn([expr]).every((column) => indexHolds(table, index, column))
  const rowFilters = path.residual.filter((filter) => !inEntry(filter))
  const entry = entryColumns(scope, index)
  const handle: Array<ColumnRef> = entry.slice(index.columns.length).map(({ column }) => column)
  if (table.partitioning !== undefined) handle.push(scope.referenceTo(PHYSICAL_ID_COLUMN))

  const onRows = work.aggregate === undefined
  const limitsEntries =
    onRows && work.limit !== undefined && rowFilters.length === 0 && work.order.every(({ expr }) => inEntry(expr))
  const keepsOrder = orderingOf(path, targetsOf(path, frame.physicalIds, scope).length, work) === "total"
  const entryWork: Work = {
    ...NO_WORK,
    filters: path.residual.filter(inEntry),
    order: limitsEntries || keepsOrder ? work.order : [],
    limit: limitsEntries ? work.limit : undefined,
    output: handle,
  }
  const handles = indexPlan(frame, entryWork, estimate, entry)
  const rowWork = { ...work, filters: rowFilters }
  const reading: Reading = {
    access: {
      _tag: "IndexLookup",
      handles: inUtc ? { ...handles, environment: { timeZone: TimeZone.UTC } } : handles,
      keepsOrder,
      fallback: limitsEntries ? undefined : fallbackOf(frame, work, estimate, entry),
    },
    engines: ["tikv"],
    ordering: keepsOrder ? "batches" : "none",
    ...rowColumns(scope, rowWork),
  }
  return planOf(frame, reading, rowWork, estimate)
}

export function assemble(frame: Frame, work: Work, estimate: Estimate): ReadPlan {
  const { index, covering, residual } = estimate.path
  if (index === undefined) return tablePlan(frame, work, estimate)
  if (!covering) return lookupPlan(frame, work, estimate)
  return indexPlan(frame, { ...work, filters: residual }, estimate, entryColumns(frame.scope, index))
}
