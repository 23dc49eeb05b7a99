import type { AggregateCall, Expr, SortKey } from "#core/expr/expr"
import { printAggregate, printExpr } from "#core/expr/print"
import type { Access, ReadPlan, Refusal, Step, Target } from "./plan/read-plan.js"
import type { ReadFigures } from "./stats.js"

/** A node of a printed plan. */
export interface ExplainNode {
  readonly label: string
  readonly details: ReadonlyArray<string>
  readonly children: ReadonlyArray<ExplainNode>
}

const LONGEST_TEXT = 200

export const shortened = (text: string): string =>
  text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`

const show = (expr: Expr): string => shortened(printExpr(expr))

const showCall = (call: AggregateCall): string => shortened(printAggregate(call))

const showKeys = (keys: ReadonlyArray<SortKey>): string =>
  keys.map(({ expr, descending }) => `${show(expr)}${descending ? " desc" : ""}`).join(", ")

/** Undefined for a step that only passes columns on. */
function showStep(step: Step, inStore: boolean): string | undefined {
  switch (step._tag) {
    case "Generate":
      return `virtual columns ${step.columns.map(({ column }) => column.name).join(", ")}`
    case "Filter":
      return `filter ${step.conditions.map(show).join(" and ")}`
    case "Aggregate": {
      const calls = step.aggregates.map(({ value }) => ` ${showCall(value)}`).join(",")
      const keys = step.keys.length === 0 ? "" : ` by ${step.keys.map(({ value }) => show(value)).join(", ")}`
      return `${inStore ? "partial aggregate" : "aggregate"}${calls}${keys}`
    }
    case "Sort":
      return step.limit === undefined ? `sort by ${showKeys(step.keys)}` : `top ${step.limit} by ${showKeys(step.keys)}`
    case "SortBatch":
      return `restore the index's order in each batch`
    case "Limit":
      return `limit ${step.count}`
    case "Project": {
      const computed = step.columns.filter(({ value }) => value._tag !== "Column")
      return computed.length === 0 ? undefined : `compute ${computed.map(({ value }) => show(value)).join(", ")}`
    }
  }
}

/** After a pushed aggregate, the first two local steps merge its parts; their insides tell a reader nothing. */
function localLines({ pushed, local }: ReadPlan): ReadonlyArray<string | undefined> {
  const rest = local.filter(({ _tag }) => _tag !== "Generate")
  const merges = pushed.some(({ _tag }) => _tag === "Aggregate") && rest[0]?._tag === "Aggregate"
  const own = merges ? rest.slice(2) : local
  return [merges ? "merge the partial aggregates" : undefined, ...own.map((step) => showStep(step, false))]
}

const showRefusal = ({ what, why }: Refusal): string =>
  `not pushed: ${typeof what === "string" ? what : "_tag" in what ? show(what) : showCall(what)} (${why})`

const rangeCount = (targets: ReadonlyArray<Target>): number =>
  targets.reduce((count, { ranges }) => count + ranges.length, 0)

const indexOf = (access: Access): string =>
  access._tag === "IndexLookup" ? indexOf(access.handles.access) : access._tag === "IndexScan" ? access.index : ""

function accessName({ access, rangeConditions }: ReadPlan): string {
  switch (access._tag) {
    case "Get":
      return rangeCount(access.targets) > 1 ? "batch get" : "point get"
    case "TableScan":
      return `table ${rangeConditions.length > 0 ? "range" : "full"} scan${access.tiflash === "never" ? "" : " on TiFlash"}`
    case "IndexScan":
      return `index scan of ${indexOf(access)}`
    case "IndexLookup":
      return `index lookup through ${indexOf(access)}`
  }
}

function accessLines({ access, rangeConditions, partitions }: ReadPlan): ReadonlyArray<string | false> {
  if (access._tag === "IndexLookup") {
    return [access.fallback !== undefined && "falls back to a table scan if a region has too many hits"]
  }
  const ranges = counted(rangeCount(access.targets), access._tag === "Get" ? "key" : "range")
  const names = partitions === undefined ? "" : shortened(partitions.read.join(", ") || "none")
  return [
    partitions !== undefined && `partitions: ${names} (${partitions.read.length} of ${partitions.total})`,
    rangeConditions.length > 0 && `ranges: ${rangeConditions.map(show).join(" and ")} (${ranges})`,
    access.direction !== undefined && `order: keys ${access.direction}`,
    access._tag === "TableScan" && access.tiflash === "preferred" && "falls back to TiKV",
  ]
}

/** A plan as a tree, with the figures of a run if they are given. */
export function explainRead(plan: ReadPlan, figures?: ReadFigures): ExplainNode {
  const labelled = (label: string) => (text: string | undefined) => text !== undefined && `${label}: ${text}`
  const details = [
    ...accessLines(plan),
    `columns: ${shortened(plan.scanned.map(({ column }) => column.name).join(", "))}`,
    ...plan.pushed.map((step) => showStep(step, true)).map(labelled("pushed")),
    ...plan.refusals.map(showRefusal),
    ...localLines(plan).map(labelled("here")),
    plan.hasStatistics && `estimate: ${counted(plan.estimatedKeys, "key")}, ${counted(plan.estimatedRows, "row")}`,
    figures !== undefined &&
      `run: ${counted(figures.requests, "request")}, ${counted(figures.keysScanned, "key")} scanned, ` +
        `${counted(figures.rowsReceived, "row")} received, ${counted(figures.bytesReceived, "byte")}`,
  ]
  return {
    label: `Read ${plan.table}: ${accessName(plan)}`,
    details: details.filter((detail) => detail !== false),
    children: plan.access._tag === "IndexLookup" ? [explainRead(plan.access.handles)] : [],
  }
}

/** The lines of a tree. */
export function renderExplain({ label, details, children }: ExplainNode): Array<string> {
  const margin = children.length > 0 ? "│ " : "  "
  const branches = children.flatMap((child, position) => {
    const [first, rest] = position === children.length - 1 ? ["└─ ", "   "] : ["├─ ", "│  "]
    return renderExplain(child).map((line, number) => (number === 0 ? first : rest) + line)
  })
  return [label, ...details.map((detail) => margin + detail), ...branches]
}

const PUSHED_NAMES: Partial<Record<Step["_tag"], string>> = {
  Filter: "filter",
  Aggregate: "partial aggregate",
  Sort: "top-N",
  Limit: "limit",
  Project: "projection",
}

/** What the stores do for a plan, such as "3 columns, filter, partial aggregate". */
export function pushedWork(plan: ReadPlan): string {
  const { access, partitions, rangeConditions, scanned } = plan
  const steps = [...(access._tag === "IndexLookup" ? access.handles.pushed : []), ...plan.pushed]
  const parts = [
    access._tag === "TableScan" ? rangeConditions.length > 0 && "key ranges" : accessName(plan),
    partitions !== undefined &&
      partitions.read.length < partitions.total &&
      `${partitions.read.length} of ${partitions.total} partitions`,
    access._tag === "TableScan" && counted(scanned.length, "column"),
    ...new Set(steps.map(({ _tag }) => PUSHED_NAMES[_tag])),
  ]
  return parts.filter(Boolean).join(", ")
}
