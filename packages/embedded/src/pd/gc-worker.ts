import type { ClusterState } from "../state.js"
import { dropVersionsBefore, resolveLocksBefore } from "../storage/garbage.js"
import { composeTs, minOf } from "../storage/timestamp.js"
import { safePointRow } from "./safe-point-row.js"
import { gcWorker } from "./safe-points.js"

/** TiDB's default for how long old versions are kept. */
export const defaultLifeMillis = 600_000

export const safePointAt = (now: number, lifeMillis: number): bigint =>
  composeTs(Math.max(0, Math.floor(now - lifeMillis)))

/** One round of TiDB's GC worker. Gives the safe point afterwards. */
export function runGcRound(state: ClusterState, lifeMillis: number): bigint {
  const { mvcc, safePoints } = state
  // With no life time, even what was written within this millisecond is old.
  const wanted = lifeMillis === 0 ? state.oracle.next() : safePointAt(state.oracle.millis, lifeMillis)
  if (wanted <= safePoints.collected) return safePoints.collected
  const safePoint = minOf(wanted, safePoints.update(gcWorker, wanted, Number.POSITIVE_INFINITY).safePoint)
  if (safePoint <= safePoints.collected) return safePoints.collected

  const row = safePointRow(mvcc, safePoint)
  if (row !== undefined) mvcc.record(row[0], "put", state.oracle.next(), state.oracle.next(), row[1])
  resolveLocksBefore(mvcc, safePoint)
  dropVersionsBefore(mvcc, safePoint)
  safePoints.collected = safePoint
  return safePoint
}
