import { createReadStream } from "node:fs"
import { pipeline, Readable } from "node:stream"
import { createGunzip } from "node:zlib"

const PIECE_BYTES = 128 * 1024

/** Looks at the first pieces of a source, up to about `size`, and gives back the whole source too. */
export async function peek<Piece extends { readonly length: number }>(
  source: AsyncIterable<Piece>,
  size: number,
): Promise<{ head: Array<Piece>; complete: boolean; all: AsyncIterable<Piece> }> {
  const iterator = source[Symbol.asyncIterator]()
  const head: Array<Piece> = []
  let complete = false
  for (let seen = 0; seen < size && !complete; ) {
    const next = await iterator.next()
    if (next.done) complete = true
    else seen += head[head.push(next.value) - 1]!.length
  }
  async function* all(): AsyncGenerator<Piece> {
    try {
      yield* head
      if (!complete) yield* { [Symbol.asyncIterator]: () => iterator }
    } finally {
      await iterator.return?.()
    }
  }
  return { head, complete, all: all() }
}

export interface RawFile {
  readonly stream: Readable
  /** The bytes of the file, unpacked if it is gzip, whatever its name. */
  readonly content: () => Promise<AsyncIterable<Buffer>>
}

/** Opens a file, or standard input for "-". The caller destroys `stream`. */
export function openRaw(path: string, onBytes?: (count: number) => void): RawFile {
  const stream: Readable = path === "-" ? process.stdin : createReadStream(path, { highWaterMark: PIECE_BYTES })
  // Failures surface when the content is read; without a listener an early one would end the process.
  stream.on("error", () => {})
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const piece of stream as AsyncIterable<Buffer>) {
      onBytes?.(piece.length)
      yield piece
    }
  }
  const content = async (): Promise<AsyncIterable<Buffer>> => {
    const { head, all } = await peek(counted(), 2)
    const start = Buffer.concat(head)
    if (start[0] !== 0x1f || start[1] !== 0x8b) return all
    return pipeline(Readable.from(all), createGunzip({ chunkSize: PIECE_BYTES }), () => {})
  }
  return { stream, content }
}
