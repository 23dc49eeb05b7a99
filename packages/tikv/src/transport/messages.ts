// gRPC's framing: each message follows a flag that says whether it is compressed, and its length.
import { gunzipSync, inflateSync } from "node:zlib"
import { takeMemory } from "./message-memory.js"
import { type Failure, GrpcStatus } from "./transport.js"

const PREFIX_BYTES = 5
/** Up to this size, a copy costs less than a second write. */
const MOST_COPIED_BYTES = 4096

const decompressors = new Map([
  ["deflate", inflateSync],
  ["gzip", gunzipSync],
])

export const ACCEPTED_ENCODINGS: string = ["identity", ...decompressors.keys()].join()

/** The pieces to write for one message. */
export function framed(message: Uint8Array): ReadonlyArray<Uint8Array> {
  const isSmall = message.length <= MOST_COPIED_BYTES
  const first = Buffer.allocUnsafe(PREFIX_BYTES + (isSmall ? message.length : 0))
  first[0] = 0
  first.writeUInt32BE(message.length, 1)
  if (!isSmall) return [first, message]
  first.set(message, PREFIX_BYTES)
  return [first]
}

/** Puts messages together from the pieces in which they arrive. */
export class MessageReader {
  /** The server's `grpc-encoding`. */
  encoding = "identity"
  private readonly prefix = Buffer.allocUnsafe(PREFIX_BYTES)
  private body: Buffer | undefined
  /** How much has come of the body, or without one of the prefix. */
  private filled = 0

  constructor(
    private readonly maxBytes: number,
    private readonly onMessage: (message: Buffer) => void,
  ) {}

  get isMidMessage(): boolean {
    return this.body !== undefined || this.filled > 0
  }

  /** After a failure, nothing more can be read. */
  push(piece: Buffer): Failure | undefined {
    for (let at = 0; at < piece.length; ) {
      if (this.body === undefined) {
        while (this.filled < PREFIX_BYTES && at < piece.length) this.prefix[this.filled++] = piece[at++]!
        if (this.filled < PREFIX_BYTES) break
        const size = this.prefix.readUInt32BE(1)
        if (size > this.maxBytes) return this.tooLarge()
        this.body = takeMemory(size)
        this.filled = 0
      }
      const { body } = this
      const copied = piece.copy(body, this.filled, at)
      at += copied
      this.filled += copied
      if (this.filled < body.length) break
      this.body = undefined
      this.filled = 0
      const message = this.prefix[0] === 0 ? body : this.decompress(body)
      if (!(message instanceof Uint8Array)) return message
      this.onMessage(message)
    }
    return undefined
  }

  private tooLarge(): Failure {
    return { code: GrpcStatus.ResourceExhausted, details: `a reply is larger than max (${this.maxBytes} bytes)` }
  }

  private decompress(body: Buffer): Buffer | Failure {
    const damaged = (reason: string): Failure => ({
      code: GrpcStatus.Unknown,
      details: `cannot decompress a reply (${this.encoding}): ${reason}`,
    })
    try {
      return decompressors.get(this.encoding)?.(body, { maxOutputLength: this.maxBytes }) ?? damaged("not supported")
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException
      return code === "ERR_BUFFER_TOO_LARGE" ? this.tooLarge() : damaged(message)
    }
  }
}
