/**
 * The protocol between Spark and a worker. The worker prints the greeting, and then both sides send frames: a byte for
 * the kind, a big-endian u32 for the length, and the payload.
 *
 * A call is a Request, then any Data and an End. The worker answers each Data that it takes with a Taken, sends Data
 * of its own, and closes the call with a Result or a Failure, also after a Cancel. Calls never overlap.
 */

/** The number changes with the protocol, so that a jar and a worker that do not match say so. */
export const GREETING = "tistream worker 1\n"

export const FrameKind = { request: 1, data: 2, end: 3, cancel: 4, taken: 5, result: 6, failure: 7 } as const

export interface Frame {
  readonly kind: number
  readonly payload: Buffer
}

const HEADER_BYTES = 5

export function frameHeader(kind: number, length: number): Buffer {
  const header = Buffer.allocUnsafe(HEADER_BYTES)
  header.writeUInt8(kind)
  header.writeUInt32BE(length, 1)
  return header
}

/** Finds the frames in bytes that arrive in pieces of any size. */
export class FrameReader {
  #pieces: Array<Buffer> = []
  #length = 0
  #needed = HEADER_BYTES

  push(piece: Buffer): Array<Frame> {
    this.#pieces.push(piece)
    this.#length += piece.length
    if (this.#length < this.#needed) return []
    const frames: Array<Frame> = []
    let rest = Buffer.concat(this.#pieces)
    for (;;) {
      this.#needed = HEADER_BYTES + (rest.length < HEADER_BYTES ? 0 : rest.readUInt32BE(1))
      if (rest.length < this.#needed) break
      frames.push({ kind: rest[0]!, payload: rest.subarray(HEADER_BYTES, this.#needed) })
      rest = rest.subarray(this.#needed)
    }
    this.#pieces = [rest]
    this.#length = rest.length
    return frames
  }
}
