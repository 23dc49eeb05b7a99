import { Effect, Layer } from "effect"
import type { TlsError } from "../errors.js"
import type { TikvOptions } from "../options.js"
import { secureChannels } from "../tls/credentials.js"
import { Channel } from "./channel.js"
import { Connection } from "./connection.js"
import { type Failure, GrpcStatus, networkSenders, type Send, Transport, TransportError } from "./transport.js"

const MAX_MESSAGE_BYTES = 2 ** 31 - 1
const DEFAULT_RECYCLE_MILLIS = 60_000

export type GrpcOptions = Pick<TikvOptions, "tls" | "maxMessageBytes" | "hostMapping">

const make = (options: GrpcOptions) =>
  Effect.gen(function* () {
    const maxMessageBytes = Math.min(options.maxMessageBytes ?? MAX_MESSAGE_BYTES, MAX_MESSAGE_BYTES)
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
    const secure = options.tls && (yield* secureChannels(options.tls, options.hostMapping, retireConnections))

    function connect(address: string): Connection {
      const connection = new Connection(new Channel(address, { maxMessageBytes, tls: secure?.(address) }))
      connections.set(address, connection)
      return connection
    }

    const send: Send = (call, respond) => {
      const { address } = call
      const fail = ({ code, details }: Failure) => void respond(new TransportError({ address, code, details }))
      if (isClosed) return fail({ code: GrpcStatus.InvalidArgument, details: "the client has been closed" })
      try {
        const connection = connections.get(address) ?? connect(address)
        return connection.send(call, (result) => (result instanceof Uint8Array ? respond(result) : fail(result)))
      } catch (error) {
        return fail({ code: GrpcStatus.Unavailable, details: (error as Error).message })
      }
    }

    const transport = Transport.of({
      call: (call) =>
        Effect.async((resume) => {
          const cancel = send(call, (result) =>
            resume(result instanceof Uint8Array ? Effect.succeed(result) : Effect.fail(result)),
          )
          return cancel && Effect.sync(cancel)
        }),
      disconnect: (address) =>
        Effect.sync(() => {
          const connection = connections.get(address)
          connections.delete(address)
          connection?.close()
        }),
    })
    networkSenders.set(transport.call, send)
    return transport
  })

/** The transport to a real cluster. It connects to each server when that is first called. */
export const grpcTransport = (options: GrpcOptions = {}): Layer.Layer<Transport, TlsError> =>
  Layer.scoped(Transport, make(options))
