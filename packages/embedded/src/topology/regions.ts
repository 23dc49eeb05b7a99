import type { Key, Span } from "../storage/key.js"
import type { Nodes } from "./nodes.js"

export interface Peer {
  readonly id: number
  readonly storeId: number
  readonly learner: boolean
}

export interface Region extends Span {
  readonly id: number
  readonly version: number
  readonly confVersion: number
  readonly peers: ReadonlyArray<Peer>
  /** Absent while no majority of its voters runs. */
  readonly leader: Peer | undefined
}

export interface Replication {
  readonly replicas: number
  readonly learners: number
}

/** The index of the last region for which `startsInTime` holds, or -1. */
export function lastIndexWhere(regions: ReadonlyArray<Region>, startsInTime: (region: Region) => boolean): number {
  let low = 0
  let high = regions.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (startsInTime(regions[middle]!)) low = middle + 1
    else high = middle
  }
  return low - 1
}

const rememberedMaps = 3

/** The regions of a cluster, their peers and leaders, and the ways in which these change. */
export class Regions {
  private nextId = 100
  private placed = 0
  private byId = new Map<number, Region>()
  /** In key order. The array and its regions are never changed, only replaced. */
  all: ReadonlyArray<Region> = []
  /** Earlier maps, the oldest first, for a PD that has not heard the news. */
  history: ReadonlyArray<ReadonlyArray<Region>> = []

  constructor(
    private readonly nodes: Nodes,
    private readonly replication: Replication,
    boundaries: ReadonlyArray<Key>,
  ) {
    const regions = ["", ...boundaries].map((start, index) =>
      this.placeAnew({ id: this.nextId++, start, end: boundaries[index] ?? "", version: 1, confVersion: 0 }),
    )
    this.replace(0, 0, regions)
    this.history = [this.all]
  }

  withId(id: number): Region | undefined {
    return this.byId.get(id)
  }

  indexOf(key: Key): number {
    return lastIndexWhere(this.all, (region) => region.start <= key)
  }

  holding(key: Key): Region {
    return this.all[this.indexOf(key)]!
  }

  /** Splits at keys that lie strictly inside the region, ascending. As on TiKV, the last part keeps the id. */
  split(region: Region, keys: ReadonlyArray<Key>): ReadonlyArray<Region> {
    const version = region.version + keys.length
    const parts = [region.start, ...keys].map((start, index): Region => {
      const end = keys[index]
      if (end === undefined) return { ...region, start, version }
      const peers = region.peers.map((peer) => ({ ...peer, id: this.nextId++ }))
      const leader = peers.find((peer) => peer.storeId === region.leader?.storeId)
      return { ...region, id: this.nextId++, start, end, version, peers, leader }
    })
    this.replace(this.indexOf(region.start), 1, parts)
    return parts
  }

  /** Splits wherever a key is not a boundary yet, and gives the regions that came of it. */
  splitAt(keys: Iterable<Key>): ReadonlyArray<Region> {
    const byRegion = new Map<Region, Array<Key>>()
    for (const key of [...new Set(keys)].sort()) {
      const region = this.holding(key)
      if (key !== region.start) byRegion.get(region)?.push(key) ?? byRegion.set(region, [key])
    }
    return [...byRegion].flatMap(([region, inside]) => this.split(region, inside))
  }

  /** Merges the region into its right neighbour, or its left one if it is the last. */
  merge(source: Region): void {
    const index = this.indexOf(source.start)
    const first = Math.min(index, this.all.length - 2)
    const [left, right] = [this.all[first], this.all[first + 1]]
    if (left === undefined || right === undefined) return
    const version = Math.max(left.version, right.version) + 1
    this.replace(first, 2, [{ ...(left === source ? right : left), start: left.start, end: right.end, version }])
  }

  /** Gives the lead to the voter on that store, or else to the next running voter. False if there is no such voter. */
  moveLeader(region: Region, storeId?: number): boolean {
    const voters = this.runningVoters(region)
    const next = voters[(voters.indexOf(region.leader!) + 1) % voters.length]
    const leader = storeId === undefined ? next : voters.find((peer) => peer.storeId === storeId)
    if (leader === undefined || region.leader === undefined) return false
    this.update({ ...region, leader })
    return true
  }

  /** Replaces the region's peers by new ones, on the next stores in turn. */
  scatter(region: Region): void {
    this.update(this.placeAnew(region))
  }

  /** Holds elections after a store has stopped or started. */
  elect(): void {
    this.replace(
      0,
      this.all.length,
      this.all.map((region) => ({ ...region, leader: this.electedIn(region) })),
    )
  }

  private runningVoters(region: Pick<Region, "peers">): ReadonlyArray<Peer> {
    return region.peers.filter((peer) => !peer.learner && this.nodes.store(peer.storeId)?.running)
  }

  private electedIn(region: Pick<Region, "peers" | "leader">): Peer | undefined {
    const running = this.runningVoters(region)
    if (running.length * 2 <= region.peers.filter((peer) => !peer.learner).length) return undefined
    return running.find((peer) => peer === region.leader) ?? running[0]
  }

  private placeAnew(region: Omit<Region, "peers" | "leader">): Region {
    const tikv = this.nodes.stores.filter((store) => store.engine === "tikv")
    const tiflash = this.nodes.stores.filter((store) => store.engine === "tiflash")
    const turn = this.placed++
    const copies = Math.min(this.replication.replicas + this.replication.learners, tikv.length)
    const peers = Array.from({ length: copies }, (_, copy) => ({
      id: this.nextId++,
      storeId: tikv[(turn + copy) % tikv.length]!.id,
      learner: copy >= this.replication.replicas,
    }))
    for (const store of tiflash) peers.push({ id: this.nextId++, storeId: store.id, learner: true })
    return {
      ...region,
      confVersion: region.confVersion + 1,
      peers,
      leader: this.electedIn({ peers, leader: undefined }),
    }
  }

  private update(region: Region): void {
    this.replace(this.indexOf(region.start), 1, [region])
  }

  private replace(index: number, count: number, regions: ReadonlyArray<Region>): void {
    for (const gone of this.all.slice(index, index + count)) this.byId.delete(gone.id)
    for (const region of regions) this.byId.set(region.id, region)
    this.history = [...this.history, this.all].slice(-rememberedMaps)
    this.all = this.all.slice(0, index).concat(regions, this.all.slice(index + count))
  }
}
