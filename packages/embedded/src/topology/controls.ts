import { Effect } from "effect"
import type { ClusterState } from "../state.js"
import { type Bytes, keyBytes, toKey } from "../storage/key.js"
import type { Store } from "./nodes.js"

/** A region as it is now. */
export interface RegionInfo {
  readonly id: number
  /** Raw keys; empty means unbounded. */
  readonly start: Buffer
  readonly end: Buffer
  readonly version: number
  readonly leaderStoreId: number | undefined
  readonly storeIds: ReadonlyArray<number>
}

/** Shows and changes how the cluster is laid out. Clients are not told: they find out as they would from TiKV. */
export interface TopologyControls {
  readonly regions: Effect.Effect<ReadonlyArray<RegionInfo>>
  readonly stores: Effect.Effect<ReadonlyArray<Readonly<Store>>>
  /** Makes each key the start of a region. Any bytes will do, not only whole row keys. */
  readonly split: (...keys: ReadonlyArray<Bytes>) => Effect.Effect<void>
  /** Merges the region that holds the key with the next one, or the last region with the one before. */
  readonly merge: (key: Bytes) => Effect.Effect<void>
  /** Moves the leader of the key's region to that store, or to the next. False if no running voter is there. */
  readonly moveLeader: (key: Bytes, storeId?: number) => Effect.Effect<boolean>
  /** Replaces the peers of the key's region by new ones. */
  readonly movePeers: (key: Bytes) => Effect.Effect<void>
  /** Its regions elect new leaders at once, if a majority of their voters still runs. */
  readonly stopStore: (storeId: number) => Effect.Effect<void>
  readonly startStore: (storeId: number) => Effect.Effect<void>
  /** Gives the store another address. The next store that moves takes over its old one. */
  readonly readdressStore: (storeId: number) => Effect.Effect<void>
  /** Stops PD's leader. Another member takes over if a majority still runs. */
  readonly stopPdLeader: Effect.Effect<void>
  /** Stops every member of PD. */
  readonly stopPd: Effect.Effect<void>
  /** Starts the members of PD that are stopped. */
  readonly startPd: Effect.Effect<void>
}

export function topologyControls({ nodes, regions, now }: ClusterState): TopologyControls {
  const withStore = (id: number, change: (store: Store) => void): Effect.Effect<void> =>
    Effect.sync(() => {
      const store = nodes.store(id)
      if (store === undefined) throw new RangeError(`There is no store ${id}: ids run from 1 to ${nodes.stores.length}`)
      change(store)
    })

  const setRunning = (id: number, running: boolean): Effect.Effect<void> =>
    withStore(id, (store) => {
      if (store.running === running) return
      store.running = running
      store.stoppedAt = running ? undefined : now()
      regions.elect()
    })

  const setPdRunning = (running: boolean): Effect.Effect<void> =>
    Effect.sync(() => {
      for (const member of nodes.members) member.running = running
      if (!nodes.pdLeader?.running) nodes.electPdLeader()
    })

  return {
    regions: Effect.sync(() =>
      regions.all.map(({ id, start, end, version, leader, peers }) => ({
        id,
        start: keyBytes(start),
        end: keyBytes(end),
        version,
        leaderStoreId: leader?.storeId,
        storeIds: peers.map((peer) => peer.storeId),
      })),
    ),
    stores: Effect.sync(() => nodes.stores.map((store) => ({ ...store, address: nodes.advertise(store.address) }))),
    split: (...keys) => Effect.sync(() => void regions.splitAt(keys.map(toKey))),
    merge: (key) => Effect.sync(() => regions.merge(regions.holding(toKey(key)))),
    moveLeader: (key, storeId) => Effect.sync(() => regions.moveLeader(regions.holding(toKey(key)), storeId)),
    movePeers: (key) => Effect.sync(() => regions.scatter(regions.holding(toKey(key)))),
    stopStore: (id) => setRunning(id, false),
    startStore: (id) => setRunning(id, true),
    readdressStore: (id) => withStore(id, (store) => nodes.readdress(store)),
    stopPdLeader: Effect.sync(() => {
      if (nodes.pdLeader !== undefined) nodes.pdLeader.running = false
      nodes.electPdLeader()
    }),
    stopPd: setPdRunning(false),
    startPd: setPdRunning(true),
  }
}
