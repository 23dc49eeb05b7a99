import { Effect } from "effect"
import type { Environment } from "#core/expr/environment"
import { estimateRead } from "../read/read.js"
import type { Plan, Read } from "./plan.js"
import { requestOf } from "./requests.js"
import { inputsOf, nodesOf } from "./traverse.js"

/** A rough size. It decides only what is read first, never what a query gives. */
export interface Size {
  readonly rows: number
  /** The part of the underlying tables that filters have left. */
  readonly share: number
}

export interface ReadSize extends Size {
  readonly tableRows: number | undefined
}

/** Also answers for a copy of a read that has gained key filters. */
export type ReadSizes = (read: Read) => ReadSize

/** Statistics know nothing of a LIKE '%…%', say, but nobody writes a filter that is meant to keep everything. */
const MAX_FILTERED_SHARE = 0.5

export const loadReadSizes = (plan: Plan, environment: Environment): Effect.Effect<ReadSizes> =>
  Effect.gen(function* () {
    const reads = [...nodesOf(plan)].filter((node) => node._tag === "Scan")
    const sizeOfRead = (read: Read): Effect.Effect<ReadSize> => {
      const { source, columns, filters } = read
      const requests = [{ columns, environment }, { columns, filters, environment }, requestOf(read, environment)]
      return Effect.map(
        Effect.forEach(requests, (request) => estimateRead(source, request)),
        ([all, matching, given]) => ({
          rows: given!.rows,
          share: Math.min(
            filters ? MAX_FILTERED_SHARE : 1,
            (read.limit === undefined ? matching! : given!).rows / Math.max(1, all!.rows),
          ),
          tableRows: all!.known ? all!.rows : undefined,
        }),
      )
    }
    const sizes = yield* Effect.forEach(reads, sizeOfRead, { concurrency: 8 })
    return (read) =>
      sizes[reads.findIndex((other) => other.columns === read.columns && other.filters === read.filters)]!
  })

/** Most HAVING clauses pick few groups. */
const FILTER_SHARE = 0.1
const UNKNOWN: Size = { rows: 10_000, share: 0.5 }

export const scaled = ({ rows, share }: Size, factor: number): Size => ({ rows: rows * factor, share: share * factor })

export function sizeOf(plan: Plan, reads: ReadSizes, narrowing: (read: Read) => number): Size {
  const inputs = inputsOf(plan).map((input) => sizeOf(input, reads, narrowing))
  const [first, second] = inputs
  switch (plan._tag) {
    case "Scan":
      return scaled(reads(plan), narrowing(plan))
    case "Values":
      return { rows: plan.rows.length, share: FILTER_SHARE }
    case "Filter":
      return scaled(first!, FILTER_SHARE)
    case "Aggregate":
      return plan.keys.length === 0 ? { rows: 1, share: 1 / Math.max(1, first!.rows) } : first!
    case "Limit":
      return scaled(first!, Math.min(1, Number(plan.count) / Math.max(1, first!.rows)))
    case "Join": {
      if (plan.kind === "semi") return scaled(first!, second!.share)
      if (plan.kind !== "inner") return first!
      // As between a table and one that it refers to.
      const [left, right] = [scaled(first!, second!.share), scaled(second!, first!.share)]
      return left.rows > right.rows ? left : right
    }
    case "SetOperation":
      return {
        rows: inputs.reduce((sum, { rows }) => sum + rows, 0),
        share: Math.max(...inputs.map(({ share }) => share)),
      }
    case "With":
      return second!
    default:
      return first ?? UNKNOWN
  }
}
