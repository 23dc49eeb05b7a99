import { Effect } from "effect"
import type { CorruptData } from "#core/errors"
import * as metrics from "../metrics.js"
import type { Decoder, Method } from "../proto/wire.js"
import { type Call, GrpcStatus, networkSenders, type Transport, type TransportError } from "./transport.js"

/** Decodes a message, with damage as a typed failure. */
export function decode<Message>(codec: Decoder<Message>, bytes: Uint8Array): Effect.Effect<Message, CorruptData> {
  try {
    return Effect.succeed(codec.decode(bytes))
  } catch (error) {
    return Effect.fail(error as CorruptData)
  }
}

/** Encodes a call, and counts it as sent. */
export function callOf<Init>(
  address: string,
  method: Method<unknown, Init, unknown, never>,
  message: Init,
  timeoutMillis: number,
): Call {
  const request = method.request.encode(message)
  metrics.record(metrics.requests, 1, "method", method.name)
  metrics.record(metrics.bytesSent, request.length)
  return { address, path: method.path, request, timeoutMillis }
}

/** For a short cut, which leaves every failure to the general way: undefined unless a whole message has come. */
export function replyIn<Response>(
  method: Method<unknown, never, Response, never>,
  result: Uint8Array | TransportError,
): Response | undefined {
  if (!(result instanceof Uint8Array)) return undefined
  metrics.record(metrics.bytesReceived, result.length)
  try {
    return method.response.decode(result)
  } catch {
    return undefined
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
  const sent = Effect.suspend(() => transport.call(callOf(address, method, message, timeoutMillis)))
  return Effect.flatMap(sent, (reply) => {
    metrics.record(metrics.bytesReceived, reply.length)
    return decode(method.response, reply)
  })
}

/** Makes some calls at once, and gives each one's reply or failure. On the network that takes no fiber, which is slow to start. */
export function callAll(
  transport: Transport["Type"],
  calls: readonly [Call, ...Array<Call>],
): Effect.Effect<ReadonlyArray<Uint8Array | TransportError>> {
  const send = networkSenders.get(transport.call)
  if (send === undefined)
    return Effect.forEach(calls, (call) => Effect.merge(transport.call(call)), { concurrency: "unbounded" })
  return Effect.async((resume) => {
    const results: Array<Uint8Array | TransportError> = []
    let open = calls.length
    const cancels = calls.map((call, at) =>
      send(call, (result) => {
        results[at] = result
        if (--open === 0) resume(Effect.succeed(results))
      }),
    )
    const cancelAll = (): void => {
      for (const cancel of cancels) cancel?.()
    }
    return cancels.some(Boolean) ? Effect.sync(cancelAll) : undefined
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
