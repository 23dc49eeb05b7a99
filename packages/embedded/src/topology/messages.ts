import * as metapb from "#tikv/generated/metapb"
import { encodeKey, type Key, keyBytes } from "../storage/key.js"
import type { Nodes, Store } from "./nodes.js"
import type { Peer, Region } from "./regions.js"

/** The release whose behaviour the cluster follows. */
export const serverVersion = "8.5.3"

export const boundaryBytes = (key: Key): Buffer => keyBytes(key === "" ? "" : encodeKey(key))

export const peerMessage = (peer: Peer): metapb.PeerInit => ({
  id: BigInt(peer.id),
  storeId: BigInt(peer.storeId),
  role: peer.learner ? metapb.PeerRole.Learner : metapb.PeerRole.Voter,
})

export const regionMessage = (region: Region): metapb.RegionInit => ({
  id: BigInt(region.id),
  startKey: boundaryBytes(region.start),
  endKey: boundaryBytes(region.end),
  regionEpoch: { version: BigInt(region.version), confVer: BigInt(region.confVersion) },
  peers: region.peers.map(peerMessage),
})

export const storeMessage = (nodes: Nodes, store: Store): metapb.StoreInit => ({
  id: BigInt(store.id),
  address: nodes.advertise(store.address),
  labels: Object.entries(store.labels).map(([key, value]) => ({ key, value })),
  version: serverVersion,
})
