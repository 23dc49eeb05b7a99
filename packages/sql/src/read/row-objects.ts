// Turns a stream of chunks into one of row objects, without holding up the event loop or filling the old generation.
import { Chunk, Effect, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { nextTurn } from "./turns.js"

/** Objects that are made before other tasks get a turn. */
const ROWS_PER_TURN = 8192

/**
 * Once nearly all Chunks outlive a minor collection, V8 makes the next ones in the old generation, where each keeps its
 * rows up to a full collection. That doubles the CPU time of a fast scan. A Chunk that dies at once halves their share.
 */
function youngChunkOf<Row>(rows: Array<Row>): Chunk.Chunk<Row> {
  Chunk.unsafeFromArray(rows)
  return Chunk.unsafeFromArray(rows)
}

/** The objects that `decode` makes of each chunk. */
export const rowObjects = <Row, E, DecodeError, R>(
  chunks: Stream.Stream<RowChunk, E, R>,
  decode: (chunk: RowChunk) => Effect.Effect<Array<Row>, DecodeError>,
): Stream.Stream<Row, E | DecodeError, R> =>
  Stream.suspend(() => {
    let sinceTurn = 0
    const decodeOnly = (one: Chunk.Chunk<RowChunk>) => {
      if (!Chunk.isNonEmpty(one)) return Effect.succeed(Chunk.empty<Row>())
      const chunk = Chunk.headNonEmpty(one)
      const decoded = Effect.map(decode(chunk), youngChunkOf)
      sinceTurn += chunk.length
      if (sinceTurn < ROWS_PER_TURN) return decoded
      sinceTurn = 0
      return Effect.zipRight(nextTurn, decoded)
    }
    // One chunk at a time: a whole page of objects would outlive the young generation.
    return chunks.pipe(Stream.rechunk(1), Stream.mapChunksEffect(decodeOnly))
  })
