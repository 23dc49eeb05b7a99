import type { Readable, Writable } from "node:stream"
import { Cause, Effect, Exit, Fiber, Mailbox, type Scope, Stream } from "effect"
import { type Failure, failureOf } from "../failure.js"
import { type Frame, FrameKind, FrameReader, frameHeader, GREETING } from "./frames.js"

/** The data of one call, in both directions. */
export interface Pipe {
  readonly input: Stream.Stream<Buffer>
  /** Waits while Spark is not reading. */
  readonly send: (data: Uint8Array) => Effect.Effect<void>
}

/** Gives the call's result, which must be JSON. */
export type Handler<R> = (request: unknown, pipe: Pipe) => Effect.Effect<unknown, Failure, R | Scope.Scope>

interface Call {
  readonly fiber: Fiber.Fiber<void>
  readonly input: Mailbox.Mailbox<Buffer>
}

/** Never stops reading, so the end of the input is seen whatever a call is doing. Spark limits what it sends ahead. */
const framesOf = (input: Readable): Effect.Effect<Stream.Stream<Frame>> =>
  Effect.map(Mailbox.make<Frame>(), (frames) => {
    const reader = new FrameReader()
    input.on("data", (piece: Buffer) => frames.unsafeOfferAll(reader.push(piece)))
    for (const event of ["end", "error", "close"]) input.on(event, () => frames.unsafeDone(Exit.void))
    return Mailbox.toStream(frames)
  })

const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value ?? null))

function failureReply(cause: Cause.Cause<Failure>): Buffer {
  if (Cause.isInterruptedOnly(cause)) return json({ tag: "Cancelled", message: "The call was cancelled" })
  const { _tag, message } = failureOf(cause)
  return json({ tag: _tag, message })
}

/** Answers calls until the input ends. */
export const serve = <R>(
  input: Readable,
  output: Writable,
  handle: Handler<R>,
): Effect.Effect<void, never, Exclude<R, Scope.Scope> | Scope.Scope> =>
  Effect.gen(function* () {
    // With a broken output no call could ever be answered.
    output.on("error", () => input.destroy())
    output.write(GREETING)
    const write = (kind: number, payload: Uint8Array = Buffer.alloc(0)): boolean => {
      output.write(frameHeader(kind, payload.length))
      return output.write(payload)
    }
    const send = (data: Uint8Array): Effect.Effect<void> =>
      Effect.async((resume) => {
        const proceed = (): void => resume(Effect.void)
        if (write(FrameKind.data, data)) return proceed()
        output.once("drain", proceed)
        return Effect.sync(() => output.off("drain", proceed))
      })

    const start = (request: Buffer) =>
      Effect.gen(function* () {
        const data = yield* Mailbox.make<Buffer>()
        const taken = Stream.tap(Stream.rechunk(Mailbox.toStream(data), 1), () =>
          Effect.sync(() => write(FrameKind.taken)),
        )
        const work = Effect.scoped(Effect.suspend(() => handle(JSON.parse(request.toString()), { input: taken, send })))
        // Uninterruptible from the start, so that even a call that is cancelled at once gets its answer.
        const fiber = yield* Effect.interruptible(Effect.map(work, json)).pipe(
          Effect.matchCause({
            onSuccess: (result) => void write(FrameKind.result, result),
            onFailure: (cause) => void write(FrameKind.failure, failureReply(cause)),
          }),
          Effect.forkScoped,
          Effect.uninterruptible,
        )
        return { fiber, input: data } satisfies Call
      })

    const frames = yield* framesOf(input)
    yield* Stream.runFoldEffect(frames, undefined as Call | undefined, (call, { kind, payload }) => {
      if (kind === FrameKind.request) return start(payload)
      if (call === undefined) return Effect.succeed(call)
      if (kind === FrameKind.data) return Effect.as(call.input.offer(payload), call)
      return Effect.as(kind === FrameKind.end ? call.input.end : Fiber.interruptFork(call.fiber), call)
    })
  })
