import { Context, Effect, Layer } from "effect"
import { encodeBytes } from "#core/codec/memcomparable"
import { CorruptData } from "#core/errors"
import type * as metapb from "../generated/metapb.js"
import * as pdpb from "../generated/pdpb.js"
import type { KeyRange } from "../keys.js"
import type { TikvConfig } from "../options.js"
import type { Backoff, BudgetName } from "../request/backoff.js"
import { timestampAt } from "../timestamp.js"
import type { Transport } from "../transport/transport.js"
import { type Membership, makePdLeader, type PdError, type PdLeader } from "./leader.js"

export interface ServiceSafePoint {
  readonly id: string
  readonly ts: bigint
  /** 0 removes the entry. */
  readonly ttlSeconds: number
}

export interface PdService {
  readonly membership: Effect.Effect<Membership, PdError>
  /** 0 until PD has answered. */
  readonly clusterId: () => bigint
  /** Reserves `count` consecutive timestamps and gives the last. */
  readonly timestamps: (count: number) => Effect.Effect<bigint, PdError>
  /** The first regions that overlap a range of raw keys. Holes are skipped, and boundaries come encoded. */
  readonly scanRegions: (range: KeyRange, limit: number) => Effect.Effect<ReadonlyArray<pdpb.Region>, PdError>
  /** Every store that has not been removed. */
  readonly stores: Effect.Effect<ReadonlyArray<metapb.Store>, PdError>
  /** Where the last finished garbage collection stopped. */
  readonly gcSafePoint: Effect.Effect<bigint, PdError>
  /** Gives the least safe point of all services. The entry was stored only if that is not above `point.ts`. */
  readonly setServiceSafePoint: (point: ServiceSafePoint, budget?: BudgetName) => Effect.Effect<bigint, PdError>
  readonly scatterRegions: (ids: ReadonlyArray<bigint>, group: string) => Effect.Effect<void, PdError>
  readonly isScattering: (regionId: bigint) => Effect.Effect<boolean, PdError>
}

const SCHEDULING = { budget: "optional", timeoutMillis: 20_000 } as const

const encodeBound = (key: Uint8Array): Uint8Array => (key.length === 0 ? key : encodeBytes(key))

/** One timestamp without Effect, or undefined where `PdLeader.tryCall` gives up. */
export type TryTimestamp = (now: number, respond: (ts: bigint | undefined) => void) => void

/** The short cut of each `timestamps` function that is made here. One that wraps or replaces it has none. */
export const timestampShortcuts: WeakMap<PdService["timestamps"], TryTimestamp> = new WeakMap()

const lastIn = ({ timestamp, count }: pdpb.TsoResponse, asked: number): bigint | undefined =>
  timestamp === undefined || count !== asked ? undefined : timestampAt(timestamp.physical) + timestamp.logical

function timestampsOf({ call, tryCall }: Pick<PdLeader, "call" | "tryCall">): PdService["timestamps"] {
  const timestamps: PdService["timestamps"] = (count) =>
    Effect.flatMap(call(pdpb.PD.Tso, { count }), (reply) => {
      const last = lastIn(reply, count)
      return last === undefined
        ? new CorruptData({ message: `PD was asked for ${count} timestamps and gave ${reply.count}` })
        : Effect.succeed(last)
    })
  timestampShortcuts.set(timestamps, (now, respond) =>
    tryCall(pdpb.PD.Tso, { count: 1 }, now, (reply) => respond(reply && lastIn(reply, 1))),
  )
  return timestamps
}

const make = Effect.map(
  makePdLeader,
  ({ membership, clusterId, call, tryCall }): PdService => ({
    membership,
    clusterId,
    timestamps: timestampsOf({ call, tryCall }),
    scanRegions: (range, limit) =>
      call(pdpb.PD.ScanRegions, { startKey: encodeBound(range.start), endKey: encodeBound(range.end), limit }).pipe(
        Effect.map((reply) => reply.regions),
      ),
    stores: Effect.map(call(pdpb.PD.GetAllStores, { excludeTombstoneStores: true }), (reply) => reply.stores),
    gcSafePoint: Effect.map(call(pdpb.PD.GetGCSafePoint, {}), (reply) => reply.safePoint),
    setServiceSafePoint: ({ id, ts, ttlSeconds }, budget) =>
      call(
        pdpb.PD.UpdateServiceGCSafePoint,
        { serviceId: Buffer.from(id), safePoint: ts, ttl: BigInt(ttlSeconds) },
        budget && { budget },
      ).pipe(Effect.map((reply) => reply.minSafePoint)),
    scatterRegions: (regionsId, group) =>
      Effect.asVoid(call(pdpb.PD.ScatterRegion, { regionsId, group, retryLimit: 1n }, SCHEDULING)),
    isScattering: (regionId) =>
      call(pdpb.PD.GetOperator, { regionId }, { budget: "once" }).pipe(
        Effect.map((reply) => reply.status === pdpb.OperatorStatus.RUNNING && `${reply.desc}` === "scatter-region"),
      ),
  }),
)

/** The placement driver. Calls go to its leader, and are retried while a new one is elected. */
export class Pd extends Context.Tag("tistream/Pd")<Pd, PdService>() {
  static readonly layer: Layer.Layer<Pd, never, TikvConfig | Transport | Backoff> = Layer.scoped(Pd, make)
}
