// Turns a stream of chunks into one of row objects, without holding up the event loop or filling the old generation.
import { Chunk, Effect, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { mapEach, prepareForBulk } from "./short-lived.js"
import { nextTurn } from "./turns.js"

/** Objects that are made before other tasks get a turn. */
const ROWS_PER_TURN = 8192

/** The objects that `decode` makes of each chunk. */
export const rowObjects = <Row, E, DecodeError, R>(
  chunks: Stream.Stream<RowChunk, E, R>,
  decode: (chunk: RowChunk) => Effect.Effect<Array<Row>, DecodeError>,
): Stream.Stream<Row, E | DecodeError, R> =>
  Stream.suspend(() => {
    let sinceTurn = 0
    // One chunk at a time: a whole page of objects would outlive the young generation.
    return mapEach(chunks, (chunk) => {
      const decoded = Effect.map(decode(chunk), Chunk.unsafeFromArray)
      sinceTurn += chunk.length
      if (sinceTurn < ROWS_PER_TURN) return decoded
      sinceTurn = 0
      prepareForBulk()
      return Effect.zipRight(nextTurn, decoded)
    })
  })
