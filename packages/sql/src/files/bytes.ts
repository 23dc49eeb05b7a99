import { createReadStream } from "node:fs"
import { pipeline, Readable } from "node:stream"
import { createGunzip } from "node:zlib"
import { Effect, type Scope, Stream } from "effect"
import { asInvalidFile, type InvalidFile } from "./invalid-file.js"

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

async function unpacked(stream: Readable, onBytes?: (count: number) => void): Promise<AsyncIterable<Buffer>> {
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const piece of stream as AsyncIterable<Buffer>) {
      onBytes?.(piece.length)
      yield piece
    }
  }
  const { head, all } = await peek(counted(), 2)
  const start = Buffer.concat(head)
  if (start[0] !== 0x1f || start[1] !== 0x8b) return all
  return pipeline(Readable.from(all), createGunzip({ chunkSize: PIECE_BYTES }), () => {})
}

export const attemptRead = <A>(path: string, read: () => Promise<A>): Effect.Effect<A, InvalidFile> =>
  Effect.tryPromise({ try: read, catch: asInvalidFile(path) })

/** The bytes of a file, or of standard input for "-", unpacked if they are gzip. `onBytes` counts them as stored. */
export const openBytes = (
  path: string,
  onBytes?: (count: number) => void,
): Effect.Effect<AsyncIterable<Buffer>, InvalidFile, Scope.Scope> =>
  Effect.acquireRelease(
    attemptRead(path, async (): Promise<Readable> => {
      const stream = path === "-" ? process.stdin : createReadStream(path, { highWaterMark: PIECE_BYTES })
      // Failures surface when the content is read; without a listener an early one would end the process.
      return stream.on("error", () => {})
    }),
    (stream) => Effect.sync(() => stream.destroy()),
  ).pipe(Effect.flatMap((stream) => attemptRead(path, () => unpacked(stream, onBytes))))

/** Never closes the iterator: that would wait for a read that may not end, as on a terminal. The scope closes the file. */
export function streamOf<A>(path: string, source: AsyncIterable<A>): Stream.Stream<A, InvalidFile> {
  const iterator = source[Symbol.asyncIterator]()
  const unclosed: AsyncIterable<A> = { [Symbol.asyncIterator]: () => ({ next: () => iterator.next() }) }
  return Stream.fromAsyncIterable(unclosed, asInvalidFile(path))
}
