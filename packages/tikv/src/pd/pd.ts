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
import { type Membership, makePdLeader, type PdError } from "./leader.js"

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

const make = Effect.map(
  makePdLeader,
  ({ membership, clusterId, call }): PdService => ({
    membership,
    clusterId,
    timestamps: (count) =>
      Effect.flatMap(call(pdpb.PD.Tso, { count }), (reply) =>
        reply.timestamp === undefined || reply.count !== count
          ? new CorruptData({ message: `PD was asked for ${count} timestamps and gave ${reply.count}` })
          : Effect.succeed(timestampAt(reply.timestamp.physical) + reply.timestamp.logical),
      ),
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
