import { Clock, Context, Effect, Layer, Random, type Scope } from "effect"
import { Transport } from "#tikv/transport/transport"
import { readDump } from "./dump/file.js"
import type { Dump } from "./dump/format.js"
import type { DumpError, StorePanic } from "./errors.js"
import { type ChaosOptions, chaosSource } from "./faults/chaos.js"
import type { SeenCall } from "./faults/fault.js"
import { type Injection, Injector } from "./faults/injector.js"
import {
  beginOtherClient,
  type OtherClient,
  type OtherClientFailed,
  type OtherClientOptions,
} from "./faults/other-client.js"
import { makeTransport } from "./network/network.js"
import { type ClusterState, makeState, type Shape } from "./state.js"
import { type DataControls, dataControls } from "./storage/controls.js"
import { asBuffer, type Bytes, toKey } from "./storage/key.js"
import { type TopologyControls, topologyControls } from "./topology/controls.js"
import { pdAddress } from "./topology/nodes.js"

/** An embedded cluster's data and layout. */
export interface EmbeddedOptions {
  /** `"empty"` (the default: a new TiDB, with the database `test`), `"sample"`, a dump's path, or raw pairs. */
  readonly dump?: string | Iterable<readonly [Bytes, Bytes]> | undefined
  /** TiKV stores, with ids from 1 and the labels `zone=z1` and so on. Default 3. */
  readonly stores?: number | undefined
  /** Voters of each region. Default 3, or as many as there are stores. */
  readonly replicas?: number | undefined
  /** Learners of each region, on TiKV stores that have no voter. Default 0. */
  readonly learners?: number | undefined
  /** TiFlash stores, each with a learner of every region. Their ids follow TiKV's. Default 0. */
  readonly tiflash?: number | undefined
  /** Default 3. */
  readonly pdMembers?: number | undefined
  /** A region that holds more keys is split. Default 20,000. */
  readonly regionKeys?: number | undefined
  /** Keeps every request for `calls`. */
  readonly recordCalls?: boolean | undefined
}

/** A handle on an embedded cluster: its data, its layout, and what goes wrong in it. */
export interface Embedded extends DataControls, TopologyControls {
  /** Scripts a fault for calls to come. */
  readonly inject: (injection: Injection) => Effect.Effect<void>
  /** Draws faults from a seed until the scope closes, and then heals the cluster. */
  readonly chaos: (options?: ChaosOptions) => Effect.Effect<void, never, Scope.Scope>
  /** Drops all faults that have not struck yet, and starts every server. */
  readonly heal: Effect.Effect<void>
  /** How often each kind of fault has struck. */
  readonly fired: Effect.Effect<Readonly<Record<string, number>>>
  /** Every call so far, if the cluster was made with `recordCalls`. */
  readonly calls: Effect.Effect<ReadonlyArray<SeenCall>>
  /** Begins a transaction of another client. */
  readonly otherClient: (options: OtherClientOptions) => Effect.Effect<OtherClient, OtherClientFailed>
  /** The way in for clients. */
  readonly transport: typeof Transport.Service
  /** @internal */
  readonly state: ClusterState
}

function shapeOf(options: EmbeddedOptions): Shape {
  const count = (name: keyof Shape, fallback: number, least: number): number => {
    const value = options[name] ?? fallback
    if (Number.isInteger(value) && value >= least) return value
    throw new RangeError(`The embedded cluster's ${name} must be a whole number of at least ${least}, not ${value}`)
  }
  return {
    stores: count("stores", 3, 1),
    replicas: count("replicas", 3, 1),
    learners: count("learners", 0, 0),
    tiflash: count("tiflash", 0, 0),
    pdMembers: count("pdMembers", 3, 1),
    regionKeys: count("regionKeys", 20_000, 1),
  }
}

function openDump(source: EmbeddedOptions["dump"] = "empty"): Effect.Effect<Dump, DumpError> {
  if (typeof source === "string") return readDump(source)
  const values = new Map(Array.from(source, ([key, value]) => [toKey(key), asBuffer(value)]))
  return Effect.succeed({ about: {}, pairs: [...values].sort(([a], [b]) => (a < b ? -1 : 1)) })
}

const make = (options: EmbeddedOptions = {}): Effect.Effect<Embedded, DumpError, Scope.Scope> =>
  Effect.gen(function* () {
    const shape = shapeOf(options)
    const dump = yield* openDump(options.dump)
    const clock = yield* Clock.clockWith(Effect.succeed)
    const clusterId = 7n * 10n ** 18n + BigInt(yield* Random.nextIntBetween(0, 2 ** 31))
    const state = makeState(dump, shape, clusterId, () => clock.unsafeCurrentTimeMillis())

    // A client may swallow the defect of one call, so the test fails here at the latest.
    const panics: Array<StorePanic> = []
    yield* Effect.addFinalizer(() => (panics[0] === undefined ? Effect.void : Effect.die(panics[0])))

    const scope = yield* Effect.scope
    const injector = new Injector()
    const calls: Array<SeenCall> = []
    const controls = { ...dataControls(state, dump.about), ...topologyControls(state) }
    const heal = Effect.sync(() => injector.clear()).pipe(
      Effect.zipRight(Effect.forEach(state.nodes.stores, ({ id }) => controls.startStore(id))),
      Effect.zipRight(controls.startPd),
    )
    return {
      ...controls,
      inject: (injection) => Effect.sync(() => injector.add(injection)),
      chaos: (chaos = {}) =>
        Effect.acquireRelease(
          Effect.map(chaosSource(state, controls, scope, chaos), (source) => {
            injector.source = source
          }),
          () => heal,
        ),
      heal,
      fired: Effect.sync(() => ({ ...injector.fired })),
      calls: options.recordCalls
        ? Effect.sync(() => [...calls])
        : Effect.dieMessage("Calls are kept only by a cluster made with { recordCalls: true }"),
      otherClient: (client) => beginOtherClient(state, scope, client),
      transport: makeTransport({
        state,
        injector,
        scope,
        onCall: options.recordCalls ? (call) => calls.push(call) : () => {},
        onPanic: (panic) => panics.push(panic),
      }),
      state,
    }
  })

/** PD and TiKV in this process. It takes the same protobuf bytes as they do, and keeps time by Effect's Clock. */
export class EmbeddedCluster extends Context.Tag("tistream/EmbeddedCluster")<EmbeddedCluster, Embedded>() {
  /** PD's addresses on the in-memory transport. */
  static readonly pd: ReadonlyArray<string> = [1, 2, 3].map(pdAddress)

  static readonly make = make

  /** The cluster, and the transport that reaches it in memory. */
  static readonly layer = (options?: EmbeddedOptions): Layer.Layer<EmbeddedCluster | Transport, DumpError> =>
    Layer.scopedContext(
      Effect.map(make(options), (cluster) =>
        Context.make(EmbeddedCluster, cluster).pipe(Context.add(Transport, cluster.transport)),
      ),
    )
}
