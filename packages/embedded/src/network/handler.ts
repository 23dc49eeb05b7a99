import type * as errorpb from "#tikv/generated/errorpb"
import type * as kvrpcpb from "#tikv/generated/kvrpcpb"
import type { Method } from "#tikv/proto/wire"
import type { ClusterState } from "../state.js"
import type { PdMember, Store } from "../topology/nodes.js"

/** Thrown by a handler that answers with a gRPC status. */
export class StatusReply {
  constructor(
    readonly code: number,
    readonly details: string,
  ) {}
}

/** Thrown by a store that will not serve a request for a region. */
export class RegionRefusal {
  constructor(readonly error: errorpb.ErrorInit) {}
}

/** Thrown by a transactional step that fails on a key. Nothing of the request is written. */
export class KeyRefusal {
  constructor(readonly error: kvrpcpb.KeyErrorInit) {}
}

/** What a PD member gets wrong in one reply. */
export type PdConfusion = "staleRegions" | "regionHole" | "unknownLeader" | "headerError"

export interface PdCall {
  readonly state: ClusterState
  readonly member: PdMember
  readonly confusion: PdConfusion | undefined
}

export interface StoreCall {
  readonly state: ClusterState
  readonly store: Store
}

/** One gRPC method, with its message types erased so that all fit in one table. */
export interface Handler<Call> {
  readonly path: string
  readonly name: string
  readonly streaming: boolean
  readonly decode: (request: Uint8Array) => unknown
  readonly answer: (call: Call, request: unknown) => Uint8Array
}

export interface StoreHandler extends Handler<StoreCall> {
  /** The reply that carries only a region error. */
  readonly refuse: (error: errorpb.ErrorInit) => Uint8Array
}

export const handler = <Call, Request, RequestInit, Response, ResponseInit>(
  method: Method<Request, RequestInit, Response, ResponseInit>,
  answer: (call: Call, request: Request) => NoInfer<ResponseInit>,
): Handler<Call> => ({
  path: method.path,
  name: method.name,
  streaming: method.streaming,
  decode: method.request.decode,
  answer: (call, request) => method.response.encode(answer(call, request as Request)),
})

export function storeHandler<Request, RequestInit, Response, ResponseInit>(
  method: Method<Request, RequestInit, Response, ResponseInit>,
  answer: (call: StoreCall, request: Request) => NoInfer<ResponseInit>,
): StoreHandler {
  // Each reply names its errors alike, and ignores the fields that it lacks.
  const failure = (fields: object): ResponseInit => fields as ResponseInit
  return {
    ...handler(method, (call: StoreCall, request) => {
      try {
        return answer(call, request)
      } catch (thrown) {
        if (thrown instanceof RegionRefusal) return failure({ regionError: thrown.error })
        if (thrown instanceof KeyRefusal) return failure({ error: thrown.error, errors: [thrown.error] })
        throw thrown
      }
    }),
    refuse: (regionError) => method.response.encode(failure({ regionError })),
  }
}
