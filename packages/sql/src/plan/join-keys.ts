// Reads the small side of a join first, and lets its keys narrow the reads of the big side.
import type { ColumnRef } from "#core/expr/expr"
import type { Rewriting } from "./build.js"
import { equatedColumns } from "./implied-conditions.js"
import type { KeyFilter, Plan, Read } from "./plan.js"
import type { Defined } from "./relation.js"
import { type ReadSizes, type Size, sizeOf } from "./sizes.js"
import { columnsIn, inputsOf, mapInputs, outputIds, outputOf } from "./traverse.js"

/** One of the inputs of a tree of joins. */
interface Part {
  plan: Plan
  /** The columns whose values narrow other parts. */
  readonly keys: Array<ColumnRef>
  readonly id: number
}

interface End {
  readonly part: Part
  readonly column: ColumnRef
}

/** A row of `to` matters only if its column's value is among those of `from`. */
interface Edge {
  readonly from: End
  readonly to: End
}

/** A whole table is worth waiting for only if it is this many times smaller than the one that it narrows. */
const WHOLE_TABLE_PENALTY = 100

const weightOf = ({ rows, share }: Size): number => (share < 0.9 ? rows : rows * WHOLE_TABLE_PENALTY)

/**
 * Keys that a read cannot seek leave it as long as it was, however few rows then pass. It counts as no more than this
 * many times smaller, so that it waits for a part whose keys it can seek.
 */
const MOST_GAIN_WITHOUT_SEEKING = 16

/** Whether the column comes first in the table's key or in an index. */
export function leadsAKey({ source, columns }: Read, { id }: ColumnRef): boolean {
  const { handle, indexes } = source.table.info
  const stored = columns.find(({ column }) => column.id === id)?.value
  const leaders = [
    handle._tag === "Integer" ? handle.column : undefined,
    ...indexes.map((index) => index.columns[0]?.column),
  ]
  return leaders.some((leader) => leader?.id === stored)
}

const isJoinTree = (plan: Plan): boolean =>
  plan._tag === "Join" || ((plan._tag === "Filter" || plan._tag === "Project") && isJoinTree(plan.input))

const passedFrom = (
  list: ReadonlyArray<Defined<{ readonly _tag: string }>>,
  { id }: ColumnRef,
): ColumnRef | undefined => {
  const value = list.find(({ column }) => column.id === id)?.value
  return value?._tag === "Column" ? (value as ColumnRef) : undefined
}

export function addKeyFilters(root: Plan, reads: ReadSizes, rewriting: Rewriting): Plan {
  const shares = new Map<number, number>()
  const shareOf = (filters: ReadonlyArray<KeyFilter> = []): number =>
    [...new Set(filters.map(({ source }) => source))].reduce((share, id) => share * shares.get(id)!, 1)
  const size = (part: Part): Size => sizeOf(part.plan, reads, (read) => shareOf(read.keyFilters))
  const effort = (read: Read): number => {
    const seeking = read.keyFilters?.filter(({ column }) => leadsAKey(read, column))
    return Math.max(shareOf(read.keyFilters), shareOf(seeking) / MOST_GAIN_WITHOUT_SEEKING)
  }
  const rank = (part: Part): number => weightOf(sizeOf(part.plan, reads, effort))

  function visit(plan: Plan): Plan {
    // A recursive step runs many times, and reads its tables only once.
    if (plan._tag === "Recursion") return { ...plan, seed: visit(plan.seed) }
    if (!isJoinTree(plan)) return mapInputs(plan, visit)
    const parts: Array<Part> = []
    const edges: Array<Edge> = []
    survey(plan, parts, edges, rewriting)

    for (const waiting = new Set(parts); waiting.size > 0; ) {
      const next = [...waiting].reduce((best, part) => (rank(part) < rank(best) ? part : best))
      waiting.delete(next)
      shares.set(next.id, Math.min(1, size(next).share))
      for (const { from, to } of edges) {
        if (from.part !== next || !waiting.has(to.part)) continue
        if (size(next).share >= 0.9 && weightOf(size(next)) > size(to.part).rows) continue
        const narrowed = narrow(to.part.plan, to.column, { source: next.id, key: from.column }, reads)
        if (narrowed === undefined) continue
        to.part.plan = narrowed
        next.keys.push(from.column)
      }
    }

    let at = 0
    const rebuild = (node: Plan): Plan => {
      if (isJoinTree(node)) return mapInputs(node, rebuild)
      const { plan: part, keys, id } = parts[at++]!
      return keys.length === 0 ? visit(part) : { _tag: "KeySource", id, keys: columnsIn(keys), input: visit(part) }
    }
    return rebuild(plan)
  }
  return visit(root)
}

/** Lists a join tree's parts and edges, and gives the part that each of its columns comes from. */
function survey(
  plan: Plan,
  parts: Array<Part>,
  edges: Array<Edge>,
  rewriting: Rewriting,
): (column: ColumnRef) => End | undefined {
  if (!isJoinTree(plan)) {
    const part: Part = { plan, keys: [], id: rewriting.nextId() }
    parts.push(part)
    return (column) => (outputIds(plan).has(column.id) ? { part, column } : undefined)
  }
  const [left, right] = inputsOf(plan).map((input) => survey(input, parts, edges, rewriting))
  if (plan._tag === "Project") {
    return (column) => {
      const origin = passedFrom(plan.columns, column)
      return origin && left!(origin)
    }
  }
  if (plan._tag !== "Join") return left!
  for (const condition of plan.kind === "full" ? [] : plan.conditions) {
    const pair = equatedColumns(condition) ?? []
    const [a, b] = [pair.map(left!).find(Boolean), pair.map(right!).find(Boolean)]
    if (!a || !b) continue
    edges.push({ from: a, to: b })
    if (plan.kind === "inner" || plan.kind === "semi") edges.push({ from: b, to: a })
  }
  return (column) => (outputIds(plan).has(column.id) ? (left!(column) ?? right!(column)) : undefined)
}

/** Puts the filter on the reads that `column` comes from, if leaving out rows there only leaves out rows here. */
function narrow(
  plan: Plan,
  column: ColumnRef,
  keys: Pick<KeyFilter, "source" | "key">,
  reads: ReadSizes,
): Plan | undefined {
  const into = (input: Plan, origin: ColumnRef | undefined): Plan | undefined =>
    origin && narrow(input, origin, keys, reads)
  switch (plan._tag) {
    case "Scan": {
      const stored = plan.aggregate ? passedFrom(plan.aggregate.keys, column) : column
      if (plan.limit !== undefined || !stored || !plan.source.settings.pushdown) return undefined
      const filter = { ...keys, column: stored, tableRows: reads(plan).tableRows }
      return { ...plan, keyFilters: [...(plan.keyFilters ?? []), filter] }
    }
    case "Filter":
    case "Sort":
    case "With":
    case "Project":
    case "Aggregate": {
      const defined = plan._tag === "Project" ? plan.columns : plan._tag === "Aggregate" ? plan.keys : undefined
      const input = into(plan.input, defined ? passedFrom(defined, column) : column)
      return input && { ...plan, input }
    }
    case "Join": {
      const side = outputIds(plan.left).has(column.id) ? "left" : "right"
      const input = side === "right" && (plan.mark || plan.kind === "single") ? undefined : into(plan[side], column)
      return input && { ...plan, [side]: input }
    }
    case "SetOperation": {
      const at = plan.columns.findIndex(({ id }) => id === column.id)
      const inputs = plan.inputs.map((input) => into(input, outputOf(input)[at]) ?? input)
      return inputs.some((input, n) => input !== plan.inputs[n]) ? { ...plan, inputs } : undefined
    }
    default:
      return undefined
  }
}
