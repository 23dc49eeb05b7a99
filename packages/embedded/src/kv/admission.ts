import * as kvrpcpb from "#tikv/generated/kvrpcpb"
import { GrpcStatus } from "#tikv/transport/transport"
import { StorePanic } from "../errors.js"
import { RegionRefusal, StatusReply, type StoreCall } from "../network/handler.js"
import type { ClusterState } from "../state.js"
import { contains, type Key, keyBytes, toKey } from "../storage/key.js"
import type { ReadView } from "../storage/reader.js"
import { cursorOver } from "../storage/sorted-map.js"
import { composeTs, latest, physicalMillis } from "../storage/timestamp.js"
import { boundaryBytes, peerMessage, regionMessage } from "../topology/messages.js"
import type { Region } from "../topology/regions.js"

type Context = kvrpcpb.Context | undefined

const maxDriftMillis = 60_000
/** How far a replica's safe timestamp trails the clock. */
const staleLagMillis = 1000

/** Raises the stores' max ts, as any read does. */
export function observe(state: ClusterState, ts: bigint): void {
  if (ts !== latest && physicalMillis(ts) > state.oracle.millis + maxDriftMillis) {
    throw new StorePanic({ reason: `the timestamp ${ts} is more than 60 s ahead of PD` })
  }
  state.mvcc.observe(ts)
}

export function checkClusterId(state: ClusterState, context: Context): void {
  if (context === undefined || context.clusterId === 0n || context.clusterId === state.clusterId) return
  throw new StatusReply(GrpcStatus.InvalidArgument, `cluster id ${context.clusterId} is not ${state.clusterId}`)
}

/** The checks of a request's context, in TiKV's order. */
function locate({ state, store }: StoreCall, context: Context, anyReplica: boolean): Region {
  checkClusterId(state, context)
  const requestStoreId = context?.peer?.storeId ?? 0n
  if (context?.peer === undefined || requestStoreId !== BigInt(store.id)) {
    const storeNotMatch = { requestStoreId, actualStoreId: BigInt(store.id) }
    throw new RegionRefusal({ message: "store not match", storeNotMatch })
  }
  const { regionId } = context
  const region = state.regions.withId(Number(regionId))
  const peer = region?.peers.find(({ storeId }) => storeId === store.id)
  if (region === undefined || peer === undefined) {
    throw new RegionRefusal({ message: `region ${regionId} not found`, regionNotFound: { regionId } })
  }
  if (peer !== region.leader && !anyReplica) {
    const leader = region.leader && peerMessage(region.leader)
    throw new RegionRefusal({ message: "peer is not leader", notLeader: { regionId, leader } })
  }
  if (context.peer.id !== BigInt(peer.id)) {
    const mismatchPeerId = { requestPeerId: context.peer.id, storePeerId: BigInt(peer.id) }
    throw new RegionRefusal({ message: "mismatch peer id", mismatchPeerId })
  }
  if (context.regionEpoch === undefined) throw new RegionRefusal({ message: "missing epoch" })
  if (context.regionEpoch.version !== BigInt(region.version)) {
    // TiKV adds the left neighbour, which may or may not be the other part of a split.
    const sibling = state.regions.all[state.regions.indexOf(region.start) - 1]
    const known = sibling?.peers.some(({ storeId }) => storeId === store.id) ? [region, sibling] : [region]
    throw new RegionRefusal({ message: "epoch not match", epochNotMatch: { currentRegions: known.map(regionMessage) } })
  }
  if (context.bucketsVersion !== 0n) {
    throw new RegionRefusal({ message: "bucket version not match", bucketVersionNotMatch: { version: 1n } })
  }
  return region
}

export function checkKeysIn(region: Region, keys: ReadonlyArray<Key>): void {
  const outside = keys.find((key) => !contains(region, key))
  if (outside === undefined) return
  const [startKey, endKey] = [boundaryBytes(region.start), boundaryBytes(region.end)]
  const keyNotInRegion = { key: keyBytes(outside), regionId: BigInt(region.id), startKey, endKey }
  throw new RegionRefusal({ message: "key not in region", keyNotInRegion })
}

/** Admits a request that only the leader serves, on keys that must all lie in its region. */
export function admitWrite(
  call: StoreCall,
  context: Context,
  rawKeys: ReadonlyArray<Uint8Array>,
): { readonly region: Region; readonly keys: ReadonlyArray<Key> } {
  const region = locate(call, context, false)
  const keys = rawKeys.map(toKey)
  checkKeysIn(region, keys)
  return { region, keys }
}

/** A replica may answer by itself only below its safe timestamp, which no lock of its region lets pass. */
function checkDataIsReady(state: ClusterState, region: Region, ts: bigint): void {
  let safeTs = composeTs(Math.max(0, state.oracle.millis - staleLagMillis))
  const nextLock = cursorOver(state.mvcc.locks, region)
  for (let entry = nextLock(); entry !== undefined && ts <= safeTs; entry = nextLock()) {
    const [, lock] = entry
    if (lock.kind !== "pessimistic" && lock.startTs <= safeTs) safeTs = lock.startTs - 1n
  }
  if (ts <= safeTs) return
  throw new RegionRefusal({ message: "data is not ready", dataIsNotReady: { regionId: BigInt(region.id), safeTs } })
}

export interface AdmittedRead {
  readonly region: Region
  readonly view: ReadView
}

export function admitRead(call: StoreCall, context: Context, ts: bigint): AdmittedRead {
  const region = locate(call, context, context !== undefined && (context.replicaRead || context.staleRead))
  const { staleRead, resolvedLocks, committedLocks, isolationLevel } = context!
  if (staleRead) checkDataIsReady(call.state, region, ts)
  else if (region.leader === undefined) {
    // A follower has no leader to ask for a read index.
    throw new RegionRefusal({ message: "no leader", notLeader: { regionId: BigInt(region.id) } })
  } else observe(call.state, ts)
  const ignoreLocks = isolationLevel === kvrpcpb.IsolationLevel.RC
  return { region, view: { ts, resolved: new Set(resolvedLocks), committed: new Set(committedLocks), ignoreLocks } }
}
