import { Effect } from "effect"
import type { CorruptData } from "#core/errors"
import * as metrics from "../metrics.js"
import type { Codec, Method } from "../proto/wire.js"
import { GrpcStatus, type Transport, type TransportError } from "./transport.js"

/** Decodes a message, with damage as a typed failure. */
export function decode<Message>(codec: Codec<Message, never>, bytes: Uint8Array): Effect.Effect<Message, CorruptData> {
  try {
    return Effect.succeed(codec.decode(bytes))
  } catch (error) {
    return Effect.fail(error as CorruptData)
  }
}

/** One typed call to one server, with no retry. */
export function invoke<Init, Response>(
  transport: Transport["Type"],
  address: string,
  method: Method<unknown, Init, Response, never>,
  message: Init,
  timeoutMillis: number,
): Effect.Effect<Response, TransportError | CorruptData> {
  const sent = Effect.suspend(() => {
    const request = method.request.encode(message)
    metrics.record(metrics.requests, 1, "method", method.name)
    metrics.record(metrics.bytesSent, request.length)
    return transport.call({ address, path: method.path, request, timeoutMillis })
  })
  return Effect.flatMap(sent, (reply) => {
    metrics.record(metrics.bytesReceived, reply.length)
    return decode(method.response, reply)
  })
}

const finalCodes: ReadonlySet<number> = new Set([
  GrpcStatus.InvalidArgument,
  GrpcStatus.PermissionDenied,
  GrpcStatus.Unimplemented,
  GrpcStatus.Unauthenticated,
])

/** Whether the same request would fail again however often it was sent. */
export const isFinal = (error: TransportError): boolean =>
  finalCodes.has(error.code) || (error.code === GrpcStatus.ResourceExhausted && /larger than max/.test(error.details))
