import { Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import type { Plan, Read } from "../plan/plan.js"
import type { ReadPlan } from "../read/read.js"
import { ReadStats } from "../read/stats.js"

/** What happened in a run, for EXPLAIN ANALYZE. */
export class Profile {
  /** Where each node that ran did so: true for DuckDB. */
  readonly places: Map<Plan, boolean> = new Map()
  /** The rows of the nodes whose rows passed through this process. */
  readonly rows: Map<Plan, number> = new Map()
  readonly reads: Map<Read, { readonly plan: ReadPlan; readonly stats: ReadStats }> = new Map()
  readonly #total: ReadStats | undefined

  constructor(total: ReadStats | undefined) {
    this.#total = total
  }

  placed(plan: Plan, inDatabase: boolean): void {
    this.places.set(plan, inDatabase)
  }

  counted<E>(plan: Plan, inDatabase: boolean, chunks: Stream.Stream<RowChunk, E>): Stream.Stream<RowChunk, E> {
    this.placed(plan, inDatabase)
    const count = (rows: number): void => void this.rows.set(plan, (this.rows.get(plan) ?? 0) + rows)
    count(0)
    return Stream.map(chunks, (chunk) => {
      count(chunk.length)
      return chunk
    })
  }

  statsFor(read: Read, plan: ReadPlan): ReadStats {
    const stats = this.reads.get(read)?.stats ?? new ReadStats(this.#total)
    this.reads.set(read, { plan, stats })
    return stats
  }
}
