// One gRPC call on an HTTP/2 stream. grpc-js gives each reply new memory, which message-memory.ts exists to avoid.
import { type ClientHttp2Stream, constants, type IncomingHttpHeaders, type OutgoingHttpHeaders } from "node:http2"
import { unescape as percentDecoded } from "node:querystring"
import { ACCEPTED_ENCODINGS, framed, MessageReader } from "./messages.js"
import { type Failure, GrpcStatus } from "./transport.js"

export interface Listener {
  readonly onMessage: (message: Buffer) => void
  /** Called once, unless the call is cancelled first. Without a failure, the server has said OK. */
  readonly onEnd: (failure: Failure | undefined) => void
}

const OK = 0
/** `grpc-timeout` has at most eight digits. */
const MOST_TIMEOUT_UNITS = 99_999_999

/** For an answer that is not gRPC, as from a proxy. Any other means `Unavailable`. */
const codeOfHttpStatus: Readonly<Record<string, number>> = {
  401: GrpcStatus.Unauthenticated,
  403: GrpcStatus.PermissionDenied,
  404: GrpcStatus.Unimplemented,
}

export const requestHeaders = (path: string, timeoutMillis?: number): OutgoingHttpHeaders => ({
  ":method": "POST",
  ":path": path,
  "content-type": "application/grpc",
  te: "trailers",
  "user-agent": "tistream",
  "grpc-accept-encoding": ACCEPTED_ENCODINGS,
  "grpc-timeout":
    timeoutMillis === undefined || timeoutMillis > MOST_TIMEOUT_UNITS ? undefined : `${Math.ceil(timeoutMillis)}m`,
})

export class Exchange {
  private readonly reader: MessageReader
  private status: Failure | undefined
  private hasEnded = false

  constructor(
    private readonly stream: ClientHttp2Stream,
    maxMessageBytes: number,
    private readonly listener: Listener,
    /** Why the connection broke, if it has. */
    private readonly connectionProblem: () => string | undefined,
  ) {
    this.reader = new MessageReader(maxMessageBytes, (message) => this.hasEnded || listener.onMessage(message))
    stream.on("response", (headers) => this.onResponse(headers))
    stream.on("trailers", (trailers) => this.noteStatus(trailers))
    // Without a status, the events that tell why are yet to come.
    const conclude = () => this.hasEnded || (this.status ? this.conclude() : setImmediate(() => this.conclude()))
    for (const event of ["end", "error", "close"]) stream.on(event, conclude)
  }

  write(message: Uint8Array): void {
    if (this.stream.writable) for (const piece of framed(message)) this.stream.write(piece)
  }

  /** Writes the call's only message. */
  writeLast(message: Uint8Array): void {
    this.stream.cork()
    this.write(message)
    this.stream.end()
  }

  cancel(): void {
    this.hasEnded = true
    const { stream } = this
    if (stream.pending) stream.destroy()
    else if (!stream.closed && !stream.destroyed) stream.close(constants.NGHTTP2_CANCEL)
  }

  /** Ends the call now. */
  end(failure: Failure | undefined): void {
    if (this.hasEnded) return
    this.hasEnded = true
    // A call that both sides have ended closes by itself.
    if (failure !== undefined || !this.stream.writableFinished) this.cancel()
    this.listener.onEnd(failure)
  }

  private onResponse(headers: IncomingHttpHeaders): void {
    // Not sooner: Node can hand out data before the headers that say how to read it.
    this.stream.on("data", (piece: Buffer) => {
      const failure = this.hasEnded ? undefined : this.reader.push(piece)
      if (failure !== undefined) this.end(failure)
    })
    this.reader.encoding = String(headers["grpc-encoding"] ?? "identity")
    this.noteStatus(headers)
    const httpStatus = String(headers[":status"])
    if (this.status !== undefined || (httpStatus === "200" && headers["content-type"]?.startsWith("application/grpc")))
      return
    const code = codeOfHttpStatus[httpStatus] ?? GrpcStatus.Unavailable
    this.end({ code, details: `the server's answer is not gRPC (HTTP status ${httpStatus})` })
  }

  private noteStatus({ "grpc-status": status, "grpc-message": message }: IncomingHttpHeaders): void {
    if (status === undefined) return
    const code = /^\d+$/.test(String(status)) ? Number(status) : GrpcStatus.Unknown
    this.status = { code, details: message ? percentDecoded(String(message)) : `gRPC status ${status}` }
  }

  private conclude(): void {
    const details = this.status ? "a reply was cut short" : (this.connectionProblem() ?? "the server reset the call")
    if (this.status !== undefined && this.status.code !== OK) this.end(this.status)
    else if (this.status === undefined || this.reader.isMidMessage) this.end({ code: GrpcStatus.Unavailable, details })
    else this.end(undefined)
  }
}
