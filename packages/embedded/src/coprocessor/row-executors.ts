import { compile, compilePredicate } from "#core/expr/compile"
import { comparatorFor } from "#core/values/compare"
import type { Value } from "#core/values/value"
import type * as tipb from "#tikv/generated/tipb"
import { PlanError } from "../errors.js"
import { type Executor, fullBatchRows, type PlanContext, type Row, readColumn } from "./executor.js"
import { decodeExpr } from "./expressions/decode.js"

function mapRows(source: Executor, types: Executor["types"], map: (rows: ReadonlyArray<Row>) => Array<Row>): Executor {
  return {
    types,
    next: (scanRows) => {
      const { rows, progress } = source.next(scanRows)
      return { rows: map(rows), progress }
    },
  }
}

export function selection(plan: tipb.Selection, source: Executor, { env }: PlanContext): Executor {
  // One predicate for each condition, since a later one must not see the rows that an earlier one dropped.
  const tests = plan.conditions.map((condition) =>
    compilePredicate([decodeExpr(condition, source.types, env)], env, readColumn),
  )
  return mapRows(source, source.types, (rows) => rows.filter((row) => tests.every((test) => test(row))))
}

export function projection(plan: tipb.Projection, source: Executor, { env }: PlanContext): Executor {
  const exprs = plan.exprs.map((expr) => decodeExpr(expr, source.types, env))
  const cells = exprs.map((expr) => compile(expr, env, readColumn))
  const types = exprs.map(({ type }) => type)
  return mapRows(source, types, (rows) => rows.map((row) => cells.map((cell) => cell(row))))
}

function refusePartitioned(plan: tipb.Limit | tipb.TopN): void {
  if (plan.partitionBy.length > 0) throw new PlanError({ message: "the embedded cluster has no partition_by" })
}

/** Straight above a scan, it keeps the scan from reading more than it needs. */
export function limit(plan: tipb.Limit, source: Executor, aboveScan: boolean): Executor {
  refusePartitioned(plan)
  let remaining = Number(plan.limit)
  return {
    types: source.types,
    next: (scanRows) => {
      const batch = source.next(aboveScan ? Math.min(scanRows, remaining) : scanRows)
      if (batch.rows.length >= remaining) return { rows: batch.rows.slice(0, remaining), progress: "drained" }
      remaining -= batch.rows.length
      return batch
    },
  }
}

export function topN(plan: tipb.TopN, source: Executor, { env, pagingSize }: PlanContext): Executor {
  refusePartitioned(plan)
  const orders = plan.orderBy.map(({ expr, desc }) => {
    if (expr === undefined) throw new PlanError({ message: "an order item has no expression" })
    const decoded = decodeExpr(expr, source.types, env)
    return { key: compile(decoded, env, readColumn), compare: comparatorFor(decoded.type), sign: desc ? -1 : 1 }
  })
  const count = Number(plan.limit)
  // TiKV gives up, and passes every row through unsorted.
  if (count > pagingSize) return source

  type Ranked = { readonly row: Row; readonly keys: ReadonlyArray<Value> }
  const byKeys = (a: Ranked, b: Ranked): number => {
    for (const [index, { compare, sign }] of orders.entries()) {
      const order = compare(a.keys[index]!, b.keys[index]!)
      if (order !== 0) return order * sign
    }
    return 0
  }
  let best: Array<Ranked> = []
  return {
    types: source.types,
    next: () => {
      if (count === 0) return { rows: [], progress: "drained" }
      const { rows, progress } = source.next(fullBatchRows)
      for (const row of rows) best.push({ row, keys: orders.map(({ key }) => key(row)) })
      if (progress !== "more" || best.length > 2 * count) best = best.sort(byKeys).slice(0, count)
      return { rows: progress === "more" ? [] : best.map(({ row }) => row), progress }
    },
  }
}
