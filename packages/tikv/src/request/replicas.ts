// Which replica of a region a request goes to.
import * as metapb from "../generated/metapb.js"
import type { ReadOptions, ReplicaRole } from "../options.js"
import type { Region } from "../region/region.js"
import type { Store } from "../region/stores.js"

export interface Routing extends Pick<ReadOptions, "replicas" | "labels" | "stale"> {
  readonly engine?: Store["engine"]
}

export interface Replica {
  readonly peer: metapb.Peer
  readonly store: Store
  /** Whether it is asked to serve as a replica. If not, it answers only if it is the leader. */
  readonly asReplica: boolean
}

function roleOf(peer: metapb.Peer, region: Region): ReplicaRole {
  if (peer.storeId === region.leaderStoreId) return "leader"
  return peer.role === metapb.PeerRole.Learner ? "learner" : "follower"
}

/**
 * The replicas to try, best first: the wanted roles on stores with the wanted labels, then the leader, then the
 * followers, which may have become leader or know who has. Stores that failed lately come after all others.
 */
export function rankReplicas(
  region: Region,
  stores: ReadonlyMap<bigint, Store>,
  routing: Routing,
  isSuspect: (storeId: bigint) => boolean,
  turn: number,
): Array<Replica> {
  const { engine = "tikv", replicas: roles = [], labels = {} } = routing
  const ranked: Array<Replica & { readonly rank: number }> = []
  for (let index = 0; index < region.peers.length; index++) {
    // Equal replicas take turns, to spread the load.
    const peer = region.peers[(index + turn) % region.peers.length]!
    const store = stores.get(peer.storeId)
    if (store?.engine !== engine) continue
    const role = roleOf(peer, region)
    const isWanted =
      roles.includes(role) && Object.entries(labels).every(([key, value]) => store.labels.get(key) === value)
    if (engine === "tikv" && role === "learner" && !isWanted) continue
    const preference = isWanted ? roles.indexOf(role) : roles.length + (role === "leader" ? 0 : 1)
    const rank = preference + (isSuspect(store.id) ? roles.length + 2 : 0)
    ranked.push({ peer, store, asReplica: engine === "tikv" && isWanted && role !== "leader", rank })
  }
  return ranked.sort((a, b) => a.rank - b.rank)
}
