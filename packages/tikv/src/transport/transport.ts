import { Context, Data, Effect } from "effect"

/** The gRPC status codes that the client tells apart. */
export const GrpcStatus = {
  Cancelled: 1,
  Unknown: 2,
  InvalidArgument: 3,
  DeadlineExceeded: 4,
  PermissionDenied: 7,
  ResourceExhausted: 8,
  FailedPrecondition: 9,
  Unimplemented: 12,
  Internal: 13,
  Unavailable: 14,
  Unauthenticated: 16,
} as const

/** A gRPC status other than OK. */
export interface Failure {
  readonly code: number
  readonly details: string
}

/** A call that got no reply, or a gRPC status in place of one. The server may still have acted on the request. */
export class TransportError extends Data.TaggedError("TransportError")<{
  readonly address: string
  /** A gRPC status code. */
  readonly code: number
  readonly details: string
}> {
  override get message(): string {
    return `${this.address}: ${this.details}`
  }
}

/** One request to one server. */
export interface Call {
  /** "host:port", after host mapping. */
  readonly address: string
  /** The gRPC method: "/pdpb.PD/GetMembers". */
  readonly path: string
  /** One encoded protobuf message. */
  readonly request: Uint8Array
  /** The transport fails the call with `DeadlineExceeded` after this long. */
  readonly timeoutMillis: number
}

/** Carries encoded messages to PD and the stores. Everything above it is the same for a real and an embedded cluster. */
export class Transport extends Context.Tag("tistream/Transport")<
  Transport,
  {
    /**
     * Sends one message and gives the reply. Interruption cancels the call.
     * PD's Tso stream is called like any other method, one message and its reply at a time.
     */
    readonly call: (call: Call) => Effect.Effect<Uint8Array, TransportError>
    /** Drops the connections to an address, because another server now answers there. */
    readonly disconnect: (address: string) => Effect.Effect<void>
  }
>() {}

/** As `Transport.call`, without Effect. Gives the way to cancel the call, if it has one. */
export type Send = (call: Call, respond: (result: Uint8Array | TransportError) => void) => (() => void) | undefined

/**
 * The `call` functions that go straight to the network and keep no hold on a reply, each with its plain form.
 * One that wraps them, to record or replay, is not among them.
 */
export const networkSenders: WeakMap<Transport["Type"]["call"], Send> = new WeakMap()

/** Whether the transport keeps none of a message's bytes, so that their memory can be used again. */
export const isUnsharedTransport: Effect.Effect<boolean, never, Transport> = Effect.map(Transport, ({ call }) =>
  networkSenders.has(call),
)
