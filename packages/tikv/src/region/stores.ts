import { Clock, Context, Effect, Layer } from "effect"
import type * as metapb from "../generated/metapb.js"
import { TikvConfig } from "../options.js"
import type { PdError } from "../pd/leader.js"
import { Pd } from "../pd/pd.js"
import { makeSingleFlight } from "../request/single-flight.js"
import { mapAddress } from "../transport/address.js"

export interface Store {
  readonly id: bigint
  /** As the store gave it to PD. */
  readonly advertised: string
  /** The address to dial. */
  readonly address: string
  readonly engine: "tikv" | "tiflash"
  readonly labels: ReadonlyMap<string, string>
  readonly version: string
}

export interface StoresService {
  /** Asks PD afresh. */
  readonly all: Effect.Effect<ReadonlyArray<Store>, PdError>
  /** The cached stores by id, among them those of `peers` unless they have been removed. */
  readonly of: (peers: ReadonlyArray<metapb.Peer>) => Effect.Effect<ReadonlyMap<bigint, Store>, PdError>
  /**
   * A store, if PD need not be asked.
   * @internal
   */
  readonly peek: (id: bigint, now: number) => Store | undefined
  /** Whether a store failed lately, so that others should be tried first. */
  readonly isSuspect: (id: bigint, now: number) => boolean
  /** Also looks the store up again, in the background: it may have moved. */
  readonly reportFailure: (id: bigint) => Effect.Effect<void>
  readonly reportSuccess: (id: bigint) => void
}

const REFRESH_MILLIS = 60_000
/** A store is avoided for this long after a failure, and twice as long after each further one. */
const FIRST_SUSPICION_MILLIS = 5000
const MAX_SUSPICION_MILLIS = 120_000

const make = Effect.gen(function* () {
  const pd = yield* Pd
  const { hostMapping } = yield* TikvConfig
  const refreshes = yield* makeSingleFlight<ReadonlyMap<bigint, Store>, PdError>()
  const suspects = new Map<bigint, { readonly millis: number; readonly until: number }>()
  const removed = new Set<bigint>()
  let stores: ReadonlyMap<bigint, Store> = new Map()
  let refreshedAt = 0

  function toStore({ id, address, labels: labelList, version }: metapb.Store): Store {
    const labels = new Map(labelList.map(({ key, value }) => [key, value]))
    const engine = labels.get("engine")?.startsWith("tiflash") ? "tiflash" : "tikv"
    return { id, advertised: address, address: mapAddress(address, hostMapping), engine, labels, version }
  }

  const refresh = Effect.gen(function* () {
    refreshedAt = yield* Clock.currentTimeMillis
    const listed = (yield* pd.stores).map(toStore)
    for (const store of listed) if (stores.get(store.id)?.address !== store.address) suspects.delete(store.id)
    stores = new Map(listed.map((store) => [store.id, store]))
    return stores
  })

  const isSuspect = (id: bigint, now: number) => suspects.size > 0 && now < (suspects.get(id)?.until ?? 0)
  const isNew = ({ storeId }: metapb.Peer) => !stores.has(storeId) && !removed.has(storeId)

  return {
    all: Effect.map(refreshes.run("", refresh), (byId) => [...byId.values()]),
    of: (peers) =>
      Effect.flatMap(Clock.currentTimeMillis, (now) => {
        if (peers.some(isNew)) {
          return Effect.tap(refreshes.run("", refresh), () => {
            for (const peer of peers.filter(isNew)) removed.add(peer.storeId)
          })
        }
        return now - refreshedAt < REFRESH_MILLIS
          ? Effect.succeed(stores)
          : Effect.as(refreshes.start("", refresh), stores)
      }),
    peek: (id, now) => (now - refreshedAt < REFRESH_MILLIS ? stores.get(id) : undefined),
    isSuspect,
    reportFailure: (id) =>
      Effect.flatMap(Clock.currentTimeMillis, (now) => {
        // Calls that fail together count as one failure.
        if (!isSuspect(id, now)) {
          const millis = Math.min(MAX_SUSPICION_MILLIS, (suspects.get(id)?.millis ?? 0) * 2 || FIRST_SUSPICION_MILLIS)
          suspects.set(id, { millis, until: now + millis })
        }
        return Effect.asVoid(refreshes.start("", refresh))
      }),
    reportSuccess: (id) => void (suspects.size > 0 && suspects.delete(id)),
  } satisfies StoresService
})

/** The stores' addresses, labels and health. */
export class Stores extends Context.Tag("tistream/Stores")<Stores, StoresService>() {
  static readonly layer: Layer.Layer<Stores, never, Pd | TikvConfig> = Layer.scoped(Stores, make)
}
