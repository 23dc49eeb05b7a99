export interface Store {
  readonly id: number
  readonly engine: "tikv" | "tiflash"
  readonly labels: Readonly<Record<string, string>>
  address: string
  running: boolean
  /** In clock milliseconds, while it is not running. */
  stoppedAt?: number | undefined
}

export interface PdMember {
  readonly id: number
  readonly address: string
  running: boolean
}

export interface NodeCounts {
  readonly stores: number
  readonly tiflash: number
  readonly pdMembers: number
}

export const pdAddress = (member: number): string => `pd-${member}:2379`

const numbered = <A>(count: number, make: (number: number) => A): Array<A> =>
  Array.from({ length: count }, (_, index) => make(index + 1))

/** The servers of a cluster, and where they listen. */
export class Nodes {
  readonly stores: ReadonlyArray<Store>
  readonly members: ReadonlyArray<PdMember>
  pdLeader: PdMember | undefined
  /** A store that changes its address takes this one and leaves its own here, so the next to move lands on that. */
  private spareAddress = "tikv-spare:20160"
  /** What clients are told in place of the in-memory addresses, while the cluster is served over gRPC. */
  readonly published: Map<string, string> = new Map()
  scheme: "http" | "https" = "http"

  constructor(counts: NodeCounts) {
    const tikv = numbered<Store>(counts.stores, (id) => ({
      id,
      engine: "tikv",
      labels: { zone: `z${id}` },
      address: `tikv-${id}:20160`,
      running: true,
    }))
    const tiflash = numbered<Store>(counts.tiflash, (number) => ({
      id: counts.stores + number,
      engine: "tiflash",
      labels: { engine: "tiflash" },
      address: `tiflash-${number}:3930`,
      running: true,
    }))
    this.stores = [...tikv, ...tiflash]
    this.members = numbered(counts.pdMembers, (id) => ({ id, address: pdAddress(id), running: true }))
    this.pdLeader = this.members[0]
  }

  store(id: number): Store | undefined {
    return this.stores[id - 1]
  }

  /** Every address at which a store may listen, now or after a move. */
  get storeAddresses(): ReadonlyArray<string> {
    return [...this.stores.map((store) => store.address), this.spareAddress]
  }

  advertise(address: string): string {
    return this.published.get(address) ?? address
  }

  /** The in-memory address behind one that was advertised. */
  resolve(address: string): string {
    for (const [own, published] of this.published) if (published === address) return own
    return address
  }

  readdress(store: Store): void {
    ;[store.address, this.spareAddress] = [this.spareAddress, store.address]
  }

  /** Makes the next running member the leader, if a majority runs. */
  electPdLeader(): void {
    const running = this.members.filter((member) => member.running)
    const formerId = this.pdLeader?.id ?? 0
    const next = running.find((member) => member.id > formerId) ?? running[0]
    this.pdLeader = running.length * 2 > this.members.length ? next : undefined
  }
}
