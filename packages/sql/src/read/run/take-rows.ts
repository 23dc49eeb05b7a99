import { Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"

/** The first rows of a stream. It stops the stream with the last of them, without waiting for another chunk. */
export const takeRows = <E, R>(chunks: Stream.Stream<RowChunk, E, R>, count: bigint): Stream.Stream<RowChunk, E, R> =>
  count === 0n
    ? Stream.empty
    : Stream.suspend(() => {
        let left = Number(count)
        return chunks.pipe(
          Stream.takeUntil(({ length }) => {
            left -= length
            return left <= 0
          }),
          Stream.mapAccum(Number(count), (room, chunk) => [
            room - chunk.length,
            chunk.length > room ? chunk.slice(0, room) : chunk,
          ]),
        )
      })
