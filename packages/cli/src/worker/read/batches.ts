import { Stream } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"

export const BATCH_ROWS = 8192
const BATCH_BYTES = 1024 * 1024

/** Joins small chunks. An Arrow frame has a high fixed cost on both sides of the pipe, and a store may send 32 rows a chunk. */
export const inBatches = <E>(chunks: Stream.Stream<RowChunk, E>): Stream.Stream<RowChunk, E> =>
  Stream.suspend(() => {
    const pending: Array<RowChunk> = []
    let [rows, bytes] = [0, 0]
    const take = (): Array<RowChunk> => {
      rows = bytes = 0
      return pending.length === 0 ? [] : [RowChunk.concat(pending[0]!.fields, pending.splice(0))]
    }
    const add = (chunk: RowChunk): Array<RowChunk> => {
      if (chunk.length >= BATCH_ROWS / 4) return [...take(), chunk]
      pending.push(chunk)
      rows += chunk.length
      bytes += chunk.byteLength
      return rows >= BATCH_ROWS || bytes >= BATCH_BYTES ? take() : []
    }
    return Stream.concat(
      Stream.mapConcat(chunks, add),
      Stream.suspend(() => Stream.fromIterable(take())),
    )
  })
