import { crc32 } from "node:zlib"
import { type Accumulator, compileAggregate } from "#core/expr/aggregates"
import { compile } from "#core/expr/compile"
import { groupKeyFor } from "#core/values/compare"
import type * as tipb from "#tikv/generated/tipb"
import { type Executor, fullBatchRows, type PlanContext, type Row, readColumn } from "./executor.js"
import { decodeAggregate } from "./expressions/aggregates.js"
import { decodeExpr } from "./expressions/decode.js"

interface Group {
  readonly id: string
  /** The keys as its first row had them. */
  readonly keys: Row
  readonly accumulators: ReadonlyArray<Accumulator<Row>>
}

/** An order that is the same in every run, and that no client can mean to rely on. */
const scrambled = (groups: ReadonlyArray<Group>): ReadonlyArray<Group> =>
  groups
    .map((group) => ({ group, rank: crc32(group.id) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ group }) => group)

/**
 * Gives the aggregates and then the keys of each group, and no row at all for no input. A streamed aggregation joins
 * only adjacent rows. Under paging, a page ends once it has enough groups, so the same group can come on many pages.
 */
export function aggregation(
  plan: tipb.Aggregation,
  streamed: boolean,
  source: Executor,
  context: PlanContext,
): Executor {
  const { env, pagingSize } = context
  const calls = plan.aggFunc.flatMap((call) => decodeAggregate(call, source.types, env))
  const keyExprs = plan.groupBy.map((expr) => decodeExpr(expr, source.types, env))
  const starts = calls.map((call) => compileAggregate(call, env, readColumn))
  const keyReaders = keyExprs.map((expr) => compile(expr, env, readColumn))
  const keyIds = keyExprs.map(({ type }) => groupKeyFor(type))

  const groups: Array<Group> = []
  const open = new Map<string, Group>()

  function add(row: Row): void {
    const keys = keyReaders.map((read) => read(row))
    const id = keys.reduce<string>((joined, key, index) => joined + keyIds[index]!(key), "")
    let group = open.get(id)
    if (group === undefined) {
      group = { id, keys, accumulators: starts.map((start) => start()) }
      if (streamed) open.clear()
      open.set(id, group)
      groups.push(group)
    }
    for (const accumulator of group.accumulators) accumulator.add(row)
  }

  return {
    types: [...calls, ...keyExprs].map(({ type }) => type),
    next: () => {
      const batch = source.next(fullBatchRows)
      batch.rows.forEach(add)
      if (batch.progress === "more" && groups.length < pagingSize) return { rows: [], progress: "more" }
      const rows = (streamed ? groups : scrambled(groups)).map(({ keys, accumulators }) => [
        ...accumulators.map((accumulator) => accumulator.result()),
        ...keys,
      ])
      return { rows, progress: batch.progress === "more" ? "pageFull" : batch.progress }
    },
  }
}
