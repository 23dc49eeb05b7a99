import { type Effect, Metric } from "effect"
import type { CommitResult } from "./commit/commit.js"

export const rowsWritten: Metric.Metric.Counter<number> = Metric.counter("tistream_rows_written", {
  description: "Rows inserted, updated or deleted by committed transactions",
  incremental: true,
})

export const recordRows = ({ tables }: CommitResult): Effect.Effect<void> =>
  Metric.incrementBy(
    rowsWritten,
    tables.reduce((sum, { inserted, updated, deleted }) => sum + inserted + updated + deleted, 0),
  )
