import { createServer } from "node:net"
import * as grpc from "@grpc/grpc-js"
import { Cause, Effect, Exit, FiberSet, type Scope } from "effect"
import type { TransportError } from "#tikv/transport/transport"
import type { Embedded } from "./cluster.js"
import { ListenError } from "./errors.js"
import { storeHandlers } from "./network/servers.js"
import { pdHandlers } from "./pd/handlers.js"
import { asBuffer } from "./storage/key.js"

export { ListenError }

/** PEM texts. With `ca`, a client must show a certificate that it signed. */
export interface ServerTls {
  readonly ca?: string | Buffer | undefined
  readonly cert: string | Buffer
  readonly key: string | Buffer
}

export interface ServeOptions {
  /** The port of PD's first member. Default 0, which takes any free one, as all other servers do. */
  readonly port?: number | undefined
  readonly tls?: ServerTls | undefined
}

/** Gives the reply to one message, or rejects with a gRPC status. */
type Answer = (path: string, request: Buffer) => Promise<Buffer>

/** The client enforces its own deadline, so a lost message is only forgotten after this long. */
const forgetAfterMillis = 600_000

const unchanged = (bytes: Buffer): Buffer => bytes

const unary =
  (path: string, answer: Answer): grpc.handleUnaryCall<Buffer, Buffer> =>
  (call, respond) =>
    answer(path, call.request).then((reply) => respond(null, reply), respond)

/** Answers in order, and ends the stream at the first error, as PD's Tso does. */
const streaming =
  (path: string, answer: Answer): grpc.handleBidiStreamingCall<Buffer, Buffer> =>
  (call) => {
    let queue = Promise.resolve(true)
    call.on("data", (request: Buffer) => {
      queue = queue.then(async (open) => {
        try {
          if (open) call.write(await answer(path, request))
          return open
        } catch (status) {
          call.emit("error", status)
          return false
        }
      })
    })
    call.on("end", () => queue.then((open) => open && call.end()))
  }

function credentialsOf(tls: ServerTls | undefined): grpc.ServerCredentials {
  if (tls === undefined) return grpc.ServerCredentials.createInsecure()
  const ca = tls.ca === undefined ? null : asBuffer(tls.ca)
  const pair = { cert_chain: asBuffer(tls.cert), private_key: asBuffer(tls.key) }
  return grpc.ServerCredentials.createSsl(ca, [pair], ca !== null)
}

/** grpc-js prints a line of its own when it cannot bind, so a chosen port is tried out first. */
const checkPortIsFree = (port: number): Effect.Effect<void, ListenError> =>
  Effect.async((resume) => {
    const probe = createServer()
    probe.on("error", (error: NodeJS.ErrnoException) =>
      resume(new ListenError({ port, reason: error.code === "EADDRINUSE" ? "the port is in use" : error.message })),
    )
    probe.listen(port, "127.0.0.1", () => probe.close(() => resume(Effect.void)))
  })

const listen = (
  methods: ReadonlyArray<{ readonly path: string; readonly streaming: boolean }>,
  answer: Answer,
  { port = 0, tls }: ServeOptions,
): Effect.Effect<string, ListenError, Scope.Scope> =>
  Effect.gen(function* () {
    if (!Number.isInteger(port) || port < 0 || port > 65_535) {
      return yield* new ListenError({ port, reason: "a port is a whole number from 0 to 65535" })
    }
    if (port !== 0) yield* checkPortIsFree(port)
    const server = yield* Effect.acquireRelease(
      Effect.sync(() => new grpc.Server({ "grpc.max_receive_message_length": -1, "grpc.max_send_message_length": -1 })),
      (started) => Effect.sync(() => started.forceShutdown()),
    )
    for (const method of methods) {
      const { path } = method
      if (method.streaming) server.register(path, streaming(path, answer), unchanged, unchanged, "bidi")
      else server.register(path, unary(path, answer), unchanged, unchanged, "unary")
    }
    return yield* Effect.async<string, ListenError>((resume) => {
      server.bindAsync(`127.0.0.1:${port}`, credentialsOf(tls), (error, bound) => {
        if (error === null) return resume(Effect.succeed(`127.0.0.1:${bound}`))
        resume(Effect.fail(new ListenError({ port, reason: error.message })))
      })
    })
  })

/** Serves every PD member and store on a loopback port of its own until the scope closes, and gives PD's addresses. */
export const serveGrpc = (
  cluster: Embedded,
  options: ServeOptions = {},
): Effect.Effect<{ readonly pd: ReadonlyArray<string> }, ListenError, Scope.Scope> =>
  Effect.gen(function* () {
    const { nodes } = cluster.state
    const run = yield* FiberSet.makeRuntime<never, Uint8Array, TransportError>()

    const answerAt =
      (address: string): Answer =>
      async (path, request) => {
        const call = cluster.transport.call({ address, path, request, timeoutMillis: forgetAfterMillis })
        const logged = Effect.tapDefect(call, (defect) => Effect.logError(defect))
        const exit = await new Promise<Exit.Exit<Uint8Array, TransportError>>((resolve) =>
          run(logged).addObserver(resolve),
        )
        if (Exit.isSuccess(exit)) return asBuffer(exit.value)
        const [failure] = Cause.failures(exit.cause)
        const { code, details } = failure ?? { code: grpc.status.INTERNAL, details: String(Cause.squash(exit.cause)) }
        throw Object.assign(new Error(details), { code, details })
      }

    yield* Effect.addFinalizer(() => Effect.sync(() => nodes.published.clear()))
    nodes.scheme = options.tls === undefined ? "http" : "https"
    const { tls } = options
    // PD comes last and its first member very last, so that a client who gets in is told of every server.
    for (const address of nodes.storeAddresses) {
      nodes.published.set(address, yield* listen(storeHandlers, answerAt(address), { tls }))
    }
    for (const { id, address } of nodes.members.toReversed()) {
      nodes.published.set(address, yield* listen(pdHandlers, answerAt(address), id === 1 ? options : { tls }))
    }
    return { pd: nodes.members.map(({ address }) => nodes.advertise(address)) }
  })
