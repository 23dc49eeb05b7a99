import { Chunk, Effect, Fiber, Scope, Stream } from "effect"
import type { Field, RowChunk } from "#core/chunk/row-chunk"
import { CorruptData, InvalidValue, Unsupported } from "#core/errors"
import { type OutputError, openOutputFile } from "../../files/output-file.js"
import { catching } from "../../read/attempt.js"
import { mapEach } from "../../read/short-lived.js"
import { CHUNKS_PER_TURN, nextTurn } from "../../read/turns.js"
import type { ExportOptions } from "../export-columns.js"
import { FileWriter } from "./file-writer.js"

const starting = catching(InvalidValue, Unsupported)
const encoding = catching(CorruptData, InvalidValue)

/** Appends the chunks, and gives what `closeGroup` gives for each row group that they fill. */
function fillGroups<A, E, R, E2>(
  file: FileWriter,
  chunks: Stream.Stream<RowChunk, E, R>,
  closeGroup: Effect.Effect<A, E2>,
): Stream.Stream<A, E | E2 | CorruptData | InvalidValue, R> {
  const drain = (left: Array<RowChunk>): Effect.Effect<Chunk.Chunk<A>, E2 | CorruptData | InvalidValue> => {
    const appendUntilFull = encoding(() => {
      while (left.length > 0) if (file.append(left.shift()!)) return true
      return false
    })
    return Effect.flatMap(appendUntilFull, (isFull) =>
      isFull
        ? Effect.zipWith(closeGroup, drain(left), (group, later) => Chunk.prepend(later, group))
        : Effect.succeed(Chunk.empty<A>()),
    )
  }
  let sinceTurn = 0
  // A step of a stream for each chunk would add 5 to 8% to the CPU time of a scan to Parquet.
  return mapEach(Stream.mapChunks(chunks, Chunk.chunksOf(CHUNKS_PER_TURN)), (batch) => {
    sinceTurn += batch.length
    if (sinceTurn <= CHUNKS_PER_TURN) return drain([...batch])
    sinceTurn = batch.length
    return Effect.zipRight(nextTurn, drain([...batch]))
  })
}

/** Chunks as the bytes of a Parquet file, in their order and in constant memory. A stream that fails has no footer. */
export const parquetBytes = <E, R>(
  fields: ReadonlyArray<Field>,
  chunks: Stream.Stream<RowChunk, E, R>,
  options: ExportOptions = {},
): Stream.Stream<Uint8Array, E | CorruptData | InvalidValue | Unsupported, R> =>
  Stream.flatMap(
    starting(() => new FileWriter(fields, options)),
    (file) => {
      const closeGroup = Effect.promise(async () => {
        const { pieces, release } = await file.closeGroup()
        const copies = pieces.map((bytes) => Buffer.from(bytes))
        release()
        return copies
      })
      const ending = Effect.map(closeGroup, (pieces) => [...pieces, file.finish()])
      return Stream.flattenIterables(Stream.concat(fillGroups(file, chunks, closeGroup), ending))
    },
  )

/** Writes chunks to a Parquet file, and gives the number of rows. The file appears whole or not at all. */
export const writeParquet = <E, R>(
  path: string,
  fields: ReadonlyArray<Field>,
  chunks: Stream.Stream<RowChunk, E, R>,
  options: ExportOptions = {},
): Effect.Effect<number, E | CorruptData | InvalidValue | Unsupported | OutputError, R> =>
  Effect.scopedWith((scope) =>
    Effect.gen(function* () {
      const output = yield* Scope.extend(openOutputFile(path), scope)
      const file = yield* starting(() => new FileWriter(fields, options))
      let writing: Fiber.Fiber<void, OutputError> = Fiber.void
      // A row group is compressed and written while the next is filled.
      const closeGroup = Effect.gen(function* () {
        yield* Fiber.join(writing)
        const closing = file.closeGroup()
        const write = Effect.flatMap(
          Effect.promise(() => closing),
          ({ pieces, release }) => Effect.map(output.write(pieces), release),
        )
        writing = yield* Effect.forkIn(Effect.interruptible(write), scope)
      })
      yield* Stream.runDrain(fillGroups(file, chunks, closeGroup))
      yield* closeGroup
      yield* Fiber.join(writing)
      yield* output.write(file.finish())
      yield* output.keep
      return file.totalRows
    }),
  )
