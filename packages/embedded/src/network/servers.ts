import { CorruptData } from "#core/errors"
import { Tikv } from "#tikv/generated/tikvpb"
import { GrpcStatus } from "#tikv/transport/transport"
import { coprocessorHandler } from "../coprocessor/handler.js"
import { type MethodName, regionIdOf, type SeenCall } from "../faults/fault.js"
import { type RegionErrorKind, regionErrorOf } from "../faults/region-errors.js"
import { readHandlers } from "../kv/read-handlers.js"
import { writeHandlers } from "../kv/write-handlers.js"
import { pdHandlers } from "../pd/handlers.js"
import type { ClusterState } from "../state.js"
import { type PdConfusion, StatusReply, type StoreHandler, storeHandler } from "./handler.js"

const isAlive = storeHandler(Tikv.IsAlive, () => ({ available: true }))

export const storeHandlers: ReadonlyArray<StoreHandler> = [
  ...readHandlers,
  ...writeHandlers,
  coprocessorHandler,
  isAlive,
]

const pdByPath = new Map(pdHandlers.map((handler) => [handler.path, handler]))
const storeByPath = new Map(storeHandlers.map((handler) => [handler.path, handler]))

/** A decoded request on its way. It goes to whichever server has the address when it arrives. */
export interface Delivery {
  readonly call: SeenCall
  /** Gives the reply, or throws `StatusReply` or `StorePanic`. */
  readonly deliver: (confusion?: PdConfusion) => Uint8Array
  readonly refuse: (kind: RegionErrorKind) => Uint8Array
}

const unimplemented = (path: string): StatusReply =>
  new StatusReply(GrpcStatus.Unimplemented, `${path} is not served here`)

function runningAt<Node extends { address: string; running: boolean }>(
  nodes: ReadonlyArray<Node>,
  address: string,
): Node {
  const node = nodes.find((candidate) => candidate.address === address && candidate.running)
  if (node === undefined) throw new StatusReply(GrpcStatus.Unavailable, "connection refused")
  return node
}

function decode(handler: { decode: (bytes: Uint8Array) => unknown }, bytes: Uint8Array): unknown {
  try {
    // A copy, since stored values are views on it and the caller may reuse its buffer.
    return handler.decode(Buffer.from(bytes))
  } catch (error) {
    throw error instanceof CorruptData ? new StatusReply(GrpcStatus.Internal, error.message) : error
  }
}

export function prepareDelivery(state: ClusterState, advertised: string, path: string, bytes: Uint8Array): Delivery {
  const address = state.nodes.resolve(advertised)
  const ofPd = pdByPath.get(path)
  const ofStore = storeByPath.get(path)
  const handler = ofPd ?? ofStore
  if (handler === undefined) throw unimplemented(path)
  const request = decode(handler, bytes)
  const call = { method: handler.name as MethodName, address, request }

  const toStore = (served: StoreHandler): Uint8Array => {
    const store = runningAt(state.nodes.stores, address)
    const tiflashServes = served === isAlive || served === coprocessorHandler
    if (store.engine === "tiflash" ? !tiflashServes : served === isAlive) throw unimplemented(path)
    const reply = served.answer({ state, store }, request)
    state.splitChecker.splitFullRegions(state.mvcc)
    return reply
  }

  return {
    call,
    deliver: (confusion) =>
      ofPd === undefined
        ? toStore(ofStore!)
        : ofPd.answer({ state, member: runningAt(state.nodes.members, address), confusion }, request),
    refuse: (kind) => {
      runningAt(state.nodes.stores, address)
      return ofStore!.refuse(regionErrorOf(kind, regionIdOf(call) ?? 0n))
    },
  }
}
