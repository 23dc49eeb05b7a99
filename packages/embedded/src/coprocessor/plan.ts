import type { Environment } from "#core/expr/environment"
import { TimeZone } from "#core/values/time-zone"
import * as tipb from "#tikv/generated/tipb"
import { PlanError } from "../errors.js"
import { aggregation } from "./aggregation.js"
import type { Executor, PlanContext } from "./executor.js"
import { indexScan } from "./index-scan.js"
import { RangeScanner, type ScanScope } from "./range-scanner.js"
import { limit, projection, selection, topN } from "./row-executors.js"
import { tableScan } from "./table-scan.js"

const { ExecType } = tipb

/** With neither of these flags, text that is cut short in a conversion is an error. */
const toleratesTruncation = 0b11n

function zoneOf({ timeZoneName, timeZoneOffset }: tipb.DAGRequest): TimeZone {
  // The store's host runs in UTC.
  if (timeZoneName.toLowerCase() === "system") return TimeZone.UTC
  const minutes = Math.abs(Number(timeZoneOffset)) / 60
  const offset = `${timeZoneOffset < 0n ? "-" : "+"}${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`
  try {
    if (!/^[+-]/.test(timeZoneName)) return TimeZone.parse(timeZoneName || offset)
  } catch {}
  throw new PlanError({ message: `invalid time zone "${timeZoneName || offset}"` })
}

export function environmentOf(dag: tipb.DAGRequest): Environment {
  if (dag.divPrecisionIncrement !== 0 && dag.divPrecisionIncrement !== 4) {
    throw new PlanError({ message: "the embedded cluster divides only with a div_precision_increment of 4" })
  }
  return { timeZone: zoneOf(dag), strict: (dag.flags & toleratesTruncation) === 0n }
}

function described<A>(part: A | undefined, step: tipb.Executor): A {
  if (part === undefined) throw new PlanError({ message: `the executor of type ${step.tp} has no description` })
  return part
}

function stackOn(source: Executor, step: tipb.Executor, aboveScan: boolean, context: PlanContext): Executor {
  switch (step.tp) {
    case ExecType.TypeSelection:
      return selection(described(step.selection, step), source, context)
    case ExecType.TypeProjection:
      return projection(described(step.projection, step), source, context)
    case ExecType.TypeAggregation:
    case ExecType.TypeStreamAgg:
      return aggregation(described(step.aggregation, step), step.tp === ExecType.TypeStreamAgg, source, context)
    case ExecType.TypeTopN:
      return topN(described(step.topN, step), source, context)
    case ExecType.TypeLimit:
      return limit(described(step.limit, step), source, aboveScan)
    default:
      throw new PlanError({ message: `unexpected non-first executor of type ${step.tp}` })
  }
}

function openScan(step: tipb.Executor, scope: PlanScope, context: PlanContext): [RangeScanner, Executor] {
  if (step.tp === ExecType.TypeTableScan) {
    const plan = described(step.tblScan, step)
    const pointGets = scope.engine === "tikv" && plan.primaryColumnIds.length === 0
    const scanner = new RangeScanner(scope, { descending: plan.desc, pointGets })
    return [scanner, tableScan(plan, scanner, context)]
  }
  if (step.tp === ExecType.TypeIndexScan && scope.engine === "tikv") {
    const plan = described(step.idxScan, step)
    const scanner = new RangeScanner(scope, { descending: plan.desc, pointGets: plan.unique })
    return [scanner, indexScan(plan, scanner, context)]
  }
  throw new PlanError({ message: `unexpected first executor of type ${step.tp}` })
}

export interface PlanScope extends ScanScope {
  readonly engine: "tikv" | "tiflash"
}

export interface Plan {
  readonly scanner: RangeScanner
  readonly root: Executor
  /** For each executor, the rows that it has given so far. */
  readonly produced: ReadonlyArray<number>
}

/** Builds the executors of a flat list, the scan first. */
export function buildPlan(steps: ReadonlyArray<tipb.Executor>, scope: PlanScope, context: PlanContext): Plan {
  const [first, ...rest] = steps
  if (first === undefined) throw new PlanError({ message: "no executors" })
  const produced = steps.map(() => 0)
  const counted = ({ types, next }: Executor, index: number): Executor => ({
    types,
    next: (scanRows) => {
      const batch = next(scanRows)
      produced[index]! += batch.rows.length
      return batch
    },
  })
  const [scanner, scan] = openScan(first, scope, context)
  const root = rest.reduce(
    (source, step, index) => counted(stackOn(source, step, index === 0, context), index + 1),
    counted(scan, 0),
  )
  return { scanner, root, produced }
}
