import type * as grpc from "@grpc/grpc-js"
import { Effect, Layer } from "effect"
import type { TlsError } from "../errors.js"
import type { TikvOptions } from "../options.js"
import { secureChannels } from "../tls/credentials.js"
import { describeFailure } from "./causes.js"
import { Connection } from "./connection.js"
import { GrpcStatus, Transport, TransportError, unsharedReplies } from "./transport.js"

const MAX_MESSAGE_BYTES = 2 ** 31 - 1
const DEFAULT_RECYCLE_MILLIS = 60_000

const channelOptions = (options: GrpcOptions): grpc.ChannelOptions => ({
  "grpc.max_receive_message_length": Math.min(options.maxMessageBytes ?? MAX_MESSAGE_BYTES, MAX_MESSAGE_BYTES),
  // With HTTP/2's default of 64 KiB, a store spends most of a scan waiting for our acknowledgements.
  "grpc-node.flow_control_window": 16 * 1024 * 1024,
  // The request path retries, and knows when that is safe.
  "grpc.enable_retries": 0,
  "grpc.initial_reconnect_backoff_ms": 100,
  "grpc.max_reconnect_backoff_ms": 1000,
  "grpc.dns_min_time_between_resolutions_ms": 1000,
  "grpc.keepalive_time_ms": 10_000,
  "grpc.keepalive_timeout_ms": 10_000,
  "grpc.service_config_disable_resolution": 1,
  "grpc.use_local_subchannel_pool": 1,
  "grpc.enable_channelz": 0,
  "grpc.enable_http_proxy": 0,
})

export type GrpcOptions = Pick<TikvOptions, "tls" | "maxMessageBytes" | "hostMapping">

const make = (options: GrpcOptions) =>
  Effect.gen(function* () {
    const library = yield* Effect.promise(() => import("./grpc-library.js"))
    const connections = new Map<string, Connection>()
    const scope = yield* Effect.scope
    let isClosed = false

    const takeConnections = () => {
      const taken = [...connections.values()]
      connections.clear()
      return Effect.sync(() => {
        for (const connection of taken) connection.close()
      })
    }
    yield* Effect.addFinalizer(() => {
      isClosed = true
      return takeConnections()
    })

    // New calls get new connections at once. Those in flight are given time to finish on the old ones.
    const retireConnections = Effect.suspend(() => {
      const grace = Effect.interruptible(Effect.sleep(options.tls?.recycleMillis ?? DEFAULT_RECYCLE_MILLIS))
      return grace.pipe(Effect.ensuring(takeConnections()), Effect.forkIn(scope), Effect.uninterruptible, Effect.asVoid)
    })
    const secure = options.tls && (yield* secureChannels(library, options.tls, options.hostMapping, retireConnections))

    function connect(address: string): Connection {
      const security = secure?.(address) ?? { credentials: library.credentials.createInsecure(), options: {} }
      const settings = { ...channelOptions(options), ...security.options }
      const connection = new Connection(new library.Client(`dns:${address}`, security.credentials, settings))
      connections.set(address, connection)
      return connection
    }

    const transport = Transport.of({
      call: (call) =>
        Effect.async((resume) => {
          const { address } = call
          const fail = (code: number, details: string) =>
            resume(Effect.fail(new TransportError({ address, code, details })))
          if (isClosed) return fail(GrpcStatus.InvalidArgument, "the client has been closed")
          try {
            const cancel = (connections.get(address) ?? connect(address)).send(call, (result) => {
              if (result instanceof Uint8Array) resume(Effect.succeed(result))
              else fail(result.code, describeFailure(result.details, secure !== undefined))
            })
            return cancel && Effect.sync(cancel)
          } catch (error) {
            return fail(GrpcStatus.Unavailable, describeFailure((error as Error).message, secure !== undefined))
          }
        }),
      disconnect: (address) =>
        Effect.sync(() => {
          const connection = connections.get(address)
          connections.delete(address)
          connection?.close()
        }),
    })
    unsharedReplies.add(transport.call)
    return transport
  })

/** The transport to a real cluster. It connects to each server when that is first called. */
export const grpcTransport = (options: GrpcOptions = {}): Layer.Layer<Transport, TlsError> =>
  Layer.scoped(Transport, make(options))
