import { decodeBytes } from "#core/codec/memcomparable"
import type * as metapb from "../generated/metapb.js"
import type { KeyRange } from "../keys.js"

/** A region as last seen, with raw boundaries. */
export interface Region extends KeyRange {
  readonly id: bigint
  readonly epoch: metapb.RegionEpoch
  /** The peers that hold data and were not reported down. */
  readonly peers: ReadonlyArray<metapb.Peer>
  /** Follows the leader as it moves. */
  leaderStoreId: bigint | undefined
}

const decodeBound = (key: Uint8Array): Uint8Array => (key.length === 0 ? key : decodeBytes(key))

/** Throws `CorruptData` for a boundary that is not an encoded key. */
export function toRegion(meta: metapb.Region, leaderStoreId?: bigint, downPeerIds: ReadonlyArray<bigint> = []): Region {
  const serves = (peer: metapb.Peer) =>
    peer.storeId === leaderStoreId || !(peer.isWitness || downPeerIds.includes(peer.id))
  return {
    id: meta.id,
    start: decodeBound(meta.startKey),
    end: decodeBound(meta.endKey),
    epoch: meta.regionEpoch ?? { confVer: 0n, version: 0n },
    peers: meta.peers.filter(serves),
    leaderStoreId,
  }
}
