import { Metric, MetricBoundaries, MetricLabel } from "effect"

const counter = (name: string, description: string): Metric.Metric.Counter<number> =>
  Metric.counter(`tistream_${name}`, { description, incremental: true })

const millis = (name: string, description: string): Metric.Metric.Histogram<number> =>
  Metric.histogram(`tistream_${name}`, MetricBoundaries.exponential({ start: 1, factor: 4, count: 12 }), description)

/** Calls to PD and the stores, by `method`. */
export const requests: Metric.Metric.Counter<number> = counter("requests", "Calls to PD and the stores")
/** By `cause`. */
export const retries: Metric.Metric.Counter<number> = counter("retries", "Requests that had to be sent again")
export const bytesSent: Metric.Metric.Counter<number> = counter("bytes_sent", "Bytes sent to PD and the stores")
export const bytesReceived: Metric.Metric.Counter<number> = counter("bytes_received", "Bytes received from them")
export const keysScanned: Metric.Metric.Counter<number> = counter("keys_scanned", "Keys that stores read for us")
export const keysWritten: Metric.Metric.Counter<number> = counter("keys_written", "Keys prewritten")
/** By `outcome`: what the lock's transaction turned out to be. */
export const locksMet: Metric.Metric.Counter<number> = counter("locks_met", "Other transactions' locks in our way")
export const lockWaits: Metric.Metric.Histogram<number> = millis("lock_wait_ms", "Waits for a live transaction's lock")
/** By `phase`. */
export const commitPhases: Metric.Metric.Histogram<number> = millis("commit_phase_ms", "Time in each phase of a commit")

const labelSets = new Map<string, Array<MetricLabel.MetricLabel>>()
const NO_LABELS: Array<MetricLabel.MetricLabel> = []

/** Updates a metric from a hot path. Effect finds a series by the identity of its label list, so the lists are kept. */
export function record<Type>(
  metric: Metric.Metric<Type, number, unknown>,
  amount: number,
  label = "",
  value = "",
): void {
  const key = label + value
  if (label !== "" && !labelSets.has(key)) labelSets.set(key, [MetricLabel.make(label, value)])
  metric.unsafeUpdate(amount, labelSets.get(key) ?? NO_LABELS)
}
