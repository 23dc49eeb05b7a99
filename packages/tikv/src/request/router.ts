// The one path that every request to a store takes: route, back off, and split afresh when regions have changed.
import { Clock, Context, Effect, Either, Layer } from "effect"
import { type ClusterError, RegionError, RequestRejected, StoreUnavailable } from "../errors.js"
import type * as errorpb from "../generated/errorpb.js"
import type * as kvrpcpb from "../generated/kvrpcpb.js"
import { countLeading, type Indexed, isBefore } from "../keys.js"
import { DEFAULT_TIMEOUT_MILLIS, TikvConfig } from "../options.js"
import { Pd } from "../pd/pd.js"
import type { Method } from "../proto/wire.js"
import type { Region } from "../region/region.js"
import { RegionCache } from "../region/region-cache.js"
import { type Store, Stores } from "../region/stores.js"
import { invoke, isFinal } from "../transport/invoke.js"
import { GrpcStatus, Transport, type TransportError } from "../transport/transport.js"
import type { PolicyName, Retries } from "./backoff.js"
import { makeTiflashCheck } from "./liveness.js"
import { remedyFor } from "./region-errors.js"
import { type Replica, type Routing, rankReplicas } from "./replicas.js"

export interface RegionReply {
  readonly regionError?: errorpb.Error | undefined
}

export interface RegionRequest<Init, Response extends RegionReply> {
  readonly method: Method<unknown, Init, Response, never>
  /** Builds the message of one attempt. */
  readonly message: (context: kvrpcpb.ContextInit) => Init
  /** Default: the leader. */
  readonly routing?: Routing
  readonly timeoutMillis?: number
  /** Told of each attempt that failed in a way that leaves open whether the store acted on it. */
  readonly onDoubt?: () => void
}

type Sliceable<Item, Items> = Indexed<Item> & { slice(from: number, to: number): Items }

/** Handles the items of one region, and says whether they are done or must be routed again. */
export type RegionAttempt<Items, E> = (region: Region, items: Items, retries: Retries) => Effect.Effect<boolean, E>

/** Where a request goes, and the context for it. */
export interface Route {
  readonly store: Store
  readonly context: { -readonly [Field in keyof kvrpcpb.ContextInit]: kvrpcpb.ContextInit[Field] }
}

export interface RouterService {
  /** The way to the leader of a key's region, if it is known and its store has not failed lately. */
  readonly cachedRoute: (key: Uint8Array, now: number) => Route | undefined
  /** Tries the replicas of a region. Gives undefined if the region has changed, and the caller must route again. */
  readonly toRegion: <Init, Response extends RegionReply>(
    region: Region,
    request: RegionRequest<Init, Response>,
    retries: Retries,
  ) => Effect.Effect<Response | undefined, ClusterError>
  /** Sends to whichever region holds a key. */
  readonly toKey: <Init, Response extends RegionReply>(
    key: Uint8Array,
    request: RegionRequest<Init, Response>,
    retries: Retries,
  ) => Effect.Effect<Response, ClusterError>
  /**
   * Groups items, whose keys ascend, by region, and repeats `attempt` for each group until it is done.
   * A group may be split further but is never joined with another, so a retry is a subset of what was sent before.
   */
  readonly byRegion: <Item, Items extends Sliceable<Item, Items>, E>(
    items: Items & Indexed<Item>,
    keyOf: (item: Item) => Uint8Array,
    retries: Retries,
    attempt: RegionAttempt<Items, E>,
  ) => Effect.Effect<void, E | ClusterError>
}

/** What follows a failed attempt: another replica, perhaps a given one, or routing afresh. */
type NextStep = { readonly retry: "reroute" } | { readonly retry: "replica"; readonly storeId?: bigint }

const REGIONS_AT_ONCE = 16

const make = Effect.gen(function* () {
  const options = yield* TikvConfig
  const transport = yield* Transport
  const pd = yield* Pd
  const cache = yield* RegionCache
  const stores = yield* Stores
  const defaultTimeout = options.timeoutMillis ?? DEFAULT_TIMEOUT_MILLIS
  const requestSource = `external_${options.requestSource ?? "tistream"}`
  const checkTiflash = makeTiflashCheck(transport)
  let turn = 0

  const contextFor = (region: Region, replica: Replica, routing: Routing): kvrpcpb.ContextInit => ({
    regionId: region.id,
    regionEpoch: region.epoch,
    peer: replica.peer,
    replicaRead: replica.asReplica && !routing.stale,
    staleRead: replica.asReplica && routing.stale === true,
    clusterId: pd.clusterId(),
    requestSource,
  })

  const afterTransportError = (error: TransportError, { store }: Replica, retries: Retries) =>
    Effect.gen(function* () {
      // TiFlash reports a plan that it cannot run as a status.
      const isRefusal = isFinal(error) || (store.engine === "tiflash" && error.code === GrpcStatus.Internal)
      // A server that does not know the method may be another kind, which has taken over the store's old address.
      const hasMoved =
        error.code === GrpcStatus.Unimplemented &&
        !(yield* stores.all).some(({ id, address }) => id === store.id && address === store.address)
      if (isRefusal && !hasMoved) return yield* new RequestRejected({ reason: `the store at ${error.message}` })
      yield* stores.reportFailure(store.id)
      const failure = new StoreUnavailable({ address: store.address, reason: error.details })
      yield* retries.wait("redirect", failure, 1)
      return failure
    })

  const afterRegionError = (
    error: errorpb.Error,
    failure: ClusterError,
    region: Region,
    replica: Replica,
    retries: Retries,
  ) =>
    Effect.gen(function* () {
      const { action, policy } = remedyFor(error)
      const wait = (name: PolicyName, step: NextStep) => Effect.as(retries.wait(name, failure), step)
      const leader = error.notLeader?.leader?.storeId
      if (leader && region.peers.some((peer) => peer.storeId === leader)) {
        region.leaderStoreId = leader
        return yield* wait("redirect", { retry: "replica", storeId: leader })
      }
      const current = error.epochNotMatch?.currentRegions ?? []
      const isStoreBehind = current.some(
        ({ id, regionEpoch }) => id === region.id && (regionEpoch?.version ?? 0n) < region.epoch.version,
      )
      if (current.length > 0 && !isStoreBehind) {
        yield* cache.replace(region, current, replica.asReplica ? (region.leaderStoreId ?? 0n) : replica.store.id)
        return yield* wait("redirect", { retry: "reroute" })
      }
      if (error.storeNotMatch !== undefined) {
        yield* transport.disconnect(replica.store.address)
        yield* stores.reportFailure(replica.store.id)
      }
      if (action === "fail") return yield* failure
      // A replica that cannot serve is passed over, since the leader may well be able to.
      if (replica.asReplica || (action === "next" && !leader)) return yield* wait("redirect", { retry: "replica" })
      if (action !== "resend") cache.forget(region)
      return yield* wait(policy, { retry: "reroute" })
    })

  const toRegion: RouterService["toRegion"] = Effect.fnUntraced(function* (region, request, retries) {
    const { method, routing = {}, timeoutMillis = defaultTimeout } = request
    const tried = new Set<bigint>()
    let suggested: bigint | undefined
    let failure: StoreUnavailable | RegionError | undefined
    while (true) {
      const known = yield* stores.of(region.peers)
      const now = yield* Clock.currentTimeMillis
      const untried = rankReplicas(region, known, routing, (id) => stores.isSuspect(id, now), turn++).filter(
        ({ store }) => !tried.has(store.id),
      )
      const replica = untried.find(({ store }) => store.id === suggested) ?? untried[0]
      if (replica === undefined) break
      tried.add(replica.store.id)
      const message = request.message(contextFor(region, replica, routing))
      const call = invoke(transport, replica.store.address, method, message, timeoutMillis)
      const result = yield* Effect.either(
        routing.engine === "tiflash" ? Effect.zipRight(checkTiflash(replica.store), call) : call,
      )
      if (Either.isLeft(result)) {
        request.onDoubt?.()
        if (result.left._tag === "CorruptData") return yield* result.left
        failure = yield* afterTransportError(result.left, replica, retries)
        continue
      }
      stores.reportSuccess(replica.store.id)
      const error = result.right.regionError
      if (error === undefined) {
        if (!replica.asReplica && replica.store.engine === "tikv") region.leaderStoreId = replica.store.id
        return result.right
      }
      const { kind, doubtful } = remedyFor(error)
      if (doubtful) request.onDoubt?.()
      // That the followers are not the leader says less than why the leader failed.
      const reported = new RegionError({ kind, regionId: region.id, detail: error.message })
      failure = kind === "NotLeader" ? (failure ?? reported) : reported
      const next = yield* afterRegionError(error, failure, region, replica, retries)
      if (next.retry === "reroute") return undefined
      suggested = next.storeId
    }
    cache.forget(region)
    failure ??= new RegionError({
      kind: "NoReplica",
      regionId: region.id,
      detail: `no ${routing.engine ?? "tikv"} store has it`,
    })
    yield* retries.wait(failure._tag === "StoreUnavailable" ? "store" : "region", failure)
    return undefined
  })

  const toKey: RouterService["toKey"] = (key, request, retries) =>
    cache.locate(key).pipe(
      Effect.flatMap((region) => toRegion(region, request, retries)),
      Effect.flatMap((reply) => (reply === undefined ? toKey(key, request, retries) : Effect.succeed(reply))),
    )

  const byRegion: RouterService["byRegion"] = Effect.fnUntraced(function* (items, keyOf, retries, attempt) {
    const groups: Array<{ readonly region: Region; readonly items: typeof items }> = []
    for (let from = 0; from < items.length; ) {
      const last = keyOf(items.at(items.length - 1)!)
      const region = yield* cache.locate(keyOf(items.at(from)!), last)
      const isInside = (key: Uint8Array): boolean => isBefore(key, region.end)
      const to = isInside(last) ? items.length : countLeading(items, (item) => isInside(keyOf(item)), from)
      groups.push({ region, items: items.slice(from, to) })
      from = to
    }
    const run = (group: (typeof groups)[number], own: Retries) =>
      Effect.flatMap(attempt(group.region, group.items, own), (done) =>
        done ? Effect.void : byRegion(group.items, keyOf, own, attempt),
      )
    if (groups.length === 1) return yield* run(groups[0]!, retries)
    yield* Effect.forEach(groups, (group) => run(group, retries.fork()), {
      concurrency: REGIONS_AT_ONCE,
      discard: true,
    })
  })

  const cachedRoute: RouterService["cachedRoute"] = (key, now) => {
    const region = cache.peek(key, now)
    const peer = region?.peers.find(({ storeId }) => storeId === region.leaderStoreId)
    const store = peer && stores.peek(peer.storeId, now)
    if (!region || !peer || store?.engine !== "tikv" || stores.isSuspect(store.id, now)) return undefined
    return { store, context: contextFor(region, { peer, store, asReplica: false }, {}) }
  }

  return { cachedRoute, toRegion, toKey, byRegion } satisfies RouterService
})

export class Router extends Context.Tag("tistream/Router")<Router, RouterService>() {
  static readonly layer: Layer.Layer<Router, never, TikvConfig | Transport | Pd | RegionCache | Stores> = Layer.effect(
    Router,
    make,
  )
}
