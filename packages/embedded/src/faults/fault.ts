import { Duration, type Effect } from "effect"
import type * as pdpb from "#tikv/generated/pdpb"
import type * as tikvpb from "#tikv/generated/tikvpb"
import type { PdConfusion } from "../network/handler.js"
import type { RegionErrorKind } from "./region-errors.js"

export type { RegionErrorKind }

/** The name of a gRPC method of PD or a store. */
export type MethodName = keyof typeof pdpb.PD | keyof typeof tikvpb.Tikv

/** A call as it reaches the cluster. */
export interface SeenCall {
  readonly method: MethodName
  readonly address: string
  /** The decoded protobuf message. */
  readonly request: unknown
}

/** What goes wrong with one call. `name` is what `fired` counts it under. */
export type Fault = { readonly name: string } & (
  | { readonly _tag: "RegionError"; readonly kind: RegionErrorKind; readonly applied: boolean }
  | { readonly _tag: "Lose"; readonly applied: boolean; readonly silently: boolean }
  | { readonly _tag: "Late"; readonly part: "request" | "reply" | "copy"; readonly millis: number }
  | { readonly _tag: "Confuse"; readonly confusion: PdConfusion }
  | { readonly _tag: "Run"; readonly when: "before" | "after"; readonly effect: Effect.Effect<unknown, unknown> }
)

const late = (name: string, part: "request" | "reply" | "copy", by: Duration.DurationInput): Fault => ({
  _tag: "Late",
  name,
  part,
  millis: Duration.toMillis(by),
})

const lose = (name: string, applied: boolean, silently: boolean): Fault => ({ _tag: "Lose", name, applied, silently })

const confuse = (confusion: PdConfusion): Fault => ({ _tag: "Confuse", name: confusion, confusion })

/** The faults that `inject` can put on a call. */
export const Fault = {
  /** A store answers with a region error. With `applied` it carries out the request first, as after StaleCommand. */
  regionError: (kind: RegionErrorKind, options?: { readonly applied?: boolean }): Fault => ({
    _tag: "RegionError",
    name: kind,
    kind,
    applied: options?.applied ?? false,
  }),
  /** The request never arrives, and the call times out. */
  loseRequest: lose("loseRequest", false, true),
  /** The request is carried out, but the call times out. */
  loseReply: lose("loseReply", true, true),
  /** The call fails at once, and the request never arrives. */
  refuseConnection: lose("refuseConnection", false, false),
  /** The request is carried out, and then the call fails at once. */
  breakConnection: lose("breakConnection", true, false),
  /** The request arrives late. It still arrives if its caller has timed out or given up. */
  lateRequest: (by: Duration.DurationInput): Fault => late("lateRequest", "request", by),
  /** The request is carried out at once, and its reply comes late. */
  lateReply: (by: Duration.DurationInput): Fault => late("lateReply", "reply", by),
  /** The call succeeds, and a copy of the request arrives later. */
  repeatRequest: (after: Duration.DurationInput = 0): Fault => late("repeatRequest", "copy", after),
  /** PD answers a region lookup from a map that is a few changes old. */
  staleRegions: confuse("staleRegions"),
  /** PD leaves a region out of its answer. */
  regionHole: confuse("regionHole"),
  /** PD names no leader for the regions in its answer. */
  unknownLeader: confuse("unknownLeader"),
  /** PD answers with gRPC's OK and an error in the header. */
  headerError: confuse("headerError"),
  /** Runs an effect just before the request arrives: a split in mid-scan, say. Its failure is a defect. */
  before: (effect: Effect.Effect<unknown, unknown>): Fault => ({ _tag: "Run", name: "before", when: "before", effect }),
  /** Runs an effect after the request is carried out, before the caller gets the reply. */
  after: (effect: Effect.Effect<unknown, unknown>): Fault => ({ _tag: "Run", name: "after", when: "after", effect }),
} as const

/** The region that a call is for, if it is a store's. */
export function regionIdOf(call: SeenCall): bigint | undefined {
  return (call.request as { readonly context?: { readonly regionId: bigint } }).context?.regionId
}

/** Whether the fault can happen on this kind of call at all. */
export function canStrike(fault: Fault, call: SeenCall): boolean {
  if (fault._tag === "RegionError") return regionIdOf(call) !== undefined
  if (fault._tag !== "Confuse") return true
  if (fault.confusion !== "headerError") return call.method === "GetRegion" || call.method === "ScanRegions"
  return "header" in (call.request as object) && call.method !== "GetMembers" && call.method !== "Tso"
}
