import { Metric } from "effect"
import { record } from "#tikv/metrics"
import { makeReadStats, type ReadStats as StoreStats } from "#tikv/options"
import { pushedWork } from "../explain.js"
import type { ReadPlan } from "../plan/read-plan.js"
import type { ProgressListener } from "../progress.js"
import { ReadStats } from "../stats.js"

export const rowsReceivedMetric: Metric.Metric.Counter<number> = Metric.counter("tistream_rows_received", {
  description: "Rows that reads of tables received",
  incremental: true,
})

/** Counts one run of a plan into the caller's stats, and tells the listeners. */
export class Meter {
  /** The snapshot counts into this. */
  readonly store: StoreStats = makeReadStats()
  readonly #totals: ReadStats
  #pushed: string | undefined

  constructor(
    private readonly plan: ReadPlan,
    stats: ReadStats | undefined,
    private readonly listeners: ReadonlyArray<ProgressListener>,
  ) {
    this.#totals = new ReadStats(stats)
  }

  count(rowsReceived: number, done = false): void {
    record(rowsReceivedMetric, rowsReceived)
    const totals = this.#totals
    totals.add({
      requests: this.store.requests - totals.requests,
      keysScanned: this.store.keysScanned - totals.keysScanned,
      bytesReceived: this.store.bytesReceived - totals.bytesReceived,
      rowsReceived,
    })
    const { table, hasStatistics, estimatedKeys } = this.plan
    for (const listener of this.listeners) {
      this.#pushed ??= pushedWork(this.plan)
      listener({
        ...totals,
        table,
        pushed: this.#pushed,
        estimatedKeys: hasStatistics ? estimatedKeys : undefined,
        done,
      })
    }
  }
}
