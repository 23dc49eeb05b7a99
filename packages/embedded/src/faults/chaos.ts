import { Duration, Effect, Random, type Scope } from "effect"
import type { ClusterState } from "../state.js"
import type { DataControls } from "../storage/controls.js"
import { contains, type Key, keyBytes } from "../storage/key.js"
import { cursorOver } from "../storage/sorted-map.js"
import type { TopologyControls } from "../topology/controls.js"
import type { Region } from "../topology/regions.js"
import { canStrike, Fault, regionIdOf, type SeenCall } from "./fault.js"
import type { FaultSource } from "./injector.js"
import { beginOtherClient, type CommitMode, type OtherClient } from "./other-client.js"
import { leavesOutcomeOpen, type RegionErrorKind, regionErrorKinds } from "./region-errors.js"

/** What a drawn fault can reach, and the dice that it throws. */
interface Scene {
  readonly state: ClusterState
  readonly controls: TopologyControls & DataControls
  /** The region of the call that is struck, or any if it has none. */
  readonly region: Region
  readonly below: (limit: number) => number
  readonly gcLifeTime: Duration.DurationInput
  /** Runs an effect after a while, even if the chaos has ended by then. */
  readonly later: (millis: number, effect: Effect.Effect<void>) => Effect.Effect<void>
  readonly scope: Scope.Scope
}

const pick = <A>({ below }: Scene, items: ReadonlyArray<A>): A => items[below(items.length)]!

/** From a millisecond to half a minute, each order of magnitude alike. */
const someMillis = ({ below }: Scene): number => Math.ceil(30_000 ** (below(1000) / 1000))

const sampledKeys = 256

function keysOfRegion({ state, region }: Scene): ReadonlyArray<Key> {
  const next = cursorOver(state.mvcc.versions, region)
  const keys: Array<Key> = []
  for (let entry = next(); entry !== undefined && keys.length < sampledKeys; entry = next()) keys.push(entry[0])
  return keys
}

/** A stored key, part of one, or a neighbour: a region may begin at any byte string. */
function splitKey(scene: Scene): Key {
  const key = pick(scene, keysOfRegion(scene)) ?? scene.region.start
  const byte = String.fromCharCode(pick(scene, [0, 1, 0xff, scene.below(256)]))
  const cut = key.slice(0, scene.below(key.length + 1))
  const candidate = pick(scene, [key, key, key + byte, key.slice(0, -1), cut, cut + byte])
  return contains(scene.region, candidate) && candidate !== scene.region.start ? candidate : key + byte
}

/** The points at which another client can die. */
const deathPoints = [
  "lock",
  "prewritePrimary",
  "prewriteSecondaries",
  "prewrite",
  "commitPrimary",
] as const satisfies ReadonlyArray<keyof OtherClient>

/** Writes some keys again with the values they have, so the data stays as it is, and dies on the way. */
const dyingClient =
  (mode: CommitMode) =>
  (scene: Scene): Fault => {
    const stored = keysOfRegion(scene)
    const keys = stored.length === 0 ? [] : [0, 1, 2].map(() => keyBytes(pick(scene, stored)))
    const begin = beginOtherClient(scene.state, scene.scope, {
      mode,
      writes: (read) => keys.map((key) => [key, read(key) ?? null]),
    })
    const lastStep = pick(scene, deathPoints)
    return Fault.before(Effect.ignore(Effect.flatMap(begin, (txn) => Effect.asVoid(txn[lastStep]))))
  }

function stopStore(scene: Scene): Fault {
  const { id } = pick(scene, scene.state.nodes.stores)
  const { stopStore, startStore } = scene.controls
  return Fault.before(Effect.zipRight(stopStore(id), scene.later(someMillis(scene), startStore(id))))
}

const regionErrors = Object.fromEntries(
  regionErrorKinds.map((kind) => [
    kind,
    (scene: Scene) => Fault.regionError(kind, { applied: leavesOutcomeOpen(kind) && scene.below(2) === 0 }),
  ]),
) as Record<RegionErrorKind, (scene: Scene) => Fault>

const draws = {
  ...regionErrors,
  loseRequest: () => Fault.loseRequest,
  loseReply: () => Fault.loseReply,
  refuseConnection: () => Fault.refuseConnection,
  breakConnection: () => Fault.breakConnection,
  lateRequest: (scene) => Fault.lateRequest(someMillis(scene)),
  lateReply: (scene) => Fault.lateReply(someMillis(scene)),
  repeatRequest: (scene) => Fault.repeatRequest(someMillis(scene)),
  staleRegions: () => Fault.staleRegions,
  regionHole: () => Fault.regionHole,
  unknownLeader: () => Fault.unknownLeader,
  headerError: () => Fault.headerError,
  split: (scene) => Fault.before(scene.controls.split(keyBytes(splitKey(scene)))),
  merge: ({ controls, region }) => Fault.before(controls.merge(keyBytes(region.start))),
  moveLeader: ({ controls, region }) => Fault.before(controls.moveLeader(keyBytes(region.start))),
  movePeers: ({ controls, region }) => Fault.before(controls.movePeers(keyBytes(region.start))),
  stopStore,
  readdressStore: (scene) => Fault.before(scene.controls.readdressStore(pick(scene, scene.state.nodes.stores).id)),
  stopPdLeader: (scene) =>
    Fault.before(Effect.zipRight(scene.controls.stopPdLeader, scene.later(someMillis(scene), scene.controls.startPd))),
  collectGarbage: ({ controls, gcLifeTime }) => Fault.before(controls.collectGarbage({ lifeTime: gcLifeTime })),
  optimisticClientDies: dyingClient("optimistic"),
  pessimisticClientDies: dyingClient("pessimistic"),
  asyncClientDies: dyingClient("async"),
  onePhaseClientDies: dyingClient("onePhase"),
} satisfies Record<string, (scene: Scene) => Fault>

/** The name of a fault that `chaos` can draw. */
export type ChaosKind = keyof typeof draws

/** Every kind of fault that `chaos` can draw. */
export const chaosKinds = Object.keys(draws) as ReadonlyArray<ChaosKind>

/** After these a client does not retry, so they are drawn only when asked for. */
const finalKinds: ReadonlyArray<ChaosKind> = ["RaftEntryTooLarge", "FlashbackInProgress", "FlashbackNotPrepared"]

/** Which faults are drawn, and how often. */
export interface ChaosOptions {
  /** The share of calls that a fault strikes. Default 0.05. */
  readonly rate?: number
  /** Default: all but the region errors that no client retries. A kind named twice is drawn twice as often. */
  readonly kinds?: ReadonlyArray<ChaosKind>
  /** Default: drawn from Effect's Random. */
  readonly seed?: number | string
  /** For `collectGarbage`. Default 10 minutes. */
  readonly gcLifeTime?: Duration.DurationInput
}

export const chaosSource = (
  state: ClusterState,
  controls: TopologyControls & DataControls,
  scope: Scope.Scope,
  options: ChaosOptions,
): Effect.Effect<FaultSource> =>
  Effect.map(Random.nextInt, (drawnSeed) => {
    const { rate = 0.05, gcLifeTime = "10 minutes", seed = drawnSeed } = options
    const kinds = options.kinds ?? chaosKinds.filter((kind) => !finalKinds.includes(kind))
    const random = Random.make(seed)
    const below = (limit: number): number => (limit <= 0 ? 0 : Effect.runSync(random.nextIntBetween(0, limit)))
    const later: Scene["later"] = (millis, effect) =>
      Effect.asVoid(Effect.forkIn(Effect.interruptible(Effect.delay(effect, Duration.millis(millis))), scope))

    function draw(call: SeenCall): Fault | undefined {
      const { regions } = state
      const region = regions.withId(Number(regionIdOf(call))) ?? regions.all[below(regions.all.length)]!
      const scene = { state, controls, region, below, gcLifeTime, later, scope }
      const kind = pick(scene, kinds)
      const fault = kind === undefined ? undefined : { ...draws[kind](scene), name: kind }
      return fault !== undefined && canStrike(fault, call) ? fault : undefined
    }

    return (call) => Effect.map(random.next, (roll) => (roll < rate ? draw(call) : undefined))
  })
