import type { Dump } from "./dump/format.js"
import { defaultLifeMillis, safePointAt } from "./pd/gc-worker.js"
import { Oracle } from "./pd/oracle.js"
import { safePointRow } from "./pd/safe-point-row.js"
import { SafePoints } from "./pd/safe-points.js"
import { Mvcc } from "./storage/mvcc.js"
import { type NodeCounts, Nodes } from "./topology/nodes.js"
import { Regions, type Replication } from "./topology/regions.js"
import { initialBoundaries, SplitChecker } from "./topology/sizing.js"

export interface Shape extends NodeCounts, Replication {
  readonly regionKeys: number
}

/** Everything that a cluster remembers. Each call is handled in one synchronous step, so none sees another half done. */
export interface ClusterState {
  readonly clusterId: bigint
  readonly now: () => number
  readonly nodes: Nodes
  readonly regions: Regions
  readonly splitChecker: SplitChecker
  readonly mvcc: Mvcc
  readonly oracle: Oracle
  readonly safePoints: SafePoints
}

export function makeState(dump: Dump, shape: Shape, clusterId: bigint, now: () => number): ClusterState {
  const nodes = new Nodes(shape)
  const regions = new Regions(nodes, shape, initialBoundaries(dump.pairs, shape.regionKeys))
  const splitChecker = new SplitChecker(regions, shape.regionKeys)
  const mvcc = new Mvcc((key) => splitChecker.noteNewKey(key))
  // The dump has always been there, so that it can be read at any time, even TestClock's time zero.
  const load = (key: string, value: Uint8Array): boolean =>
    mvcc.versions.set(key, { kind: "put", startTs: 0n, commitTs: 0n, value, older: undefined })
  for (const [key, value] of dump.pairs) load(key, value)
  // The safe point in the dump belongs to another cluster's clock, and may lie in this one's future.
  const safePoint = safePointAt(now(), defaultLifeMillis)
  const row = safePointRow(mvcc, safePoint)
  if (row !== undefined) load(...row)
  const safePoints = new SafePoints(now, safePoint)
  return { clusterId, now, nodes, regions, splitChecker, mvcc, oracle: new Oracle(now), safePoints }
}
