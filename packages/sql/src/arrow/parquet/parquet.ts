// Chunks already hold their columns much as Parquet does, so pages are copied from them. Writers that take rows or
// Arrow batches cost more than the scan itself. Libraries do the compression and the file's metadata.
import { Chunk, Effect, Scope, Stream } from "effect"
import type { RowGroup } from "hyparquet"
import { ByteWriter as ThriftWriter } from "hyparquet-writer/src/bytewriter.js"
import { writeMetadata } from "hyparquet-writer/src/metadata.js"
import type { Field, RowChunk } from "#core/chunk/row-chunk"
import { InvalidValue } from "#core/errors"
import { distinctNames } from "../../engine/files/names.js"
import { type OutputError, openOutputFile } from "../../files/output-file.js"
import { catching } from "../../read/attempt.js"
import { CHUNKS_PER_TURN, nextTurn } from "../../read/turns.js"
import type { ExportOptions } from "../export-columns.js"
import { ColumnWriter } from "./column-writer.js"
import { formsOf } from "./forms.js"
import { PagePacker } from "./packer.js"

/** Before compression. A row group is held in memory until it is full. */
const GROUP_BYTES = 32 * 1024 * 1024
const MAGIC = "PAR1"

class FileWriter {
  /** A column is written in each form that it may yet take. The footer names the first that held all its values. */
  private readonly columns: ReadonlyArray<Array<ColumnWriter>>
  private readonly groupRows: Array<number> = []
  private rows = 0
  private offset = 0

  constructor(fields: ReadonlyArray<Field>, options: ExportOptions) {
    if (fields.length === 0) throw new InvalidValue({ reason: "a Parquet file needs at least one column" })
    const names = distinctNames(fields.map(({ name }) => name.replaceAll("\0", "\ufffd")))
    const packer = new PagePacker()
    this.columns = fields.map(({ type }, at) =>
      formsOf({ name: names[at]!, type }, options).map((form) => new ColumnWriter(form, packer)),
    )
  }

  /** Gives whether the row group is full. */
  append(chunk: RowChunk): boolean {
    let size = 0
    for (const [at, writers] of this.columns.entries()) {
      const column = chunk.column(at)
      try {
        writers[0]!.append(column)
        writers[1]?.append(column)
      } catch (error) {
        if (!(error instanceof InvalidValue) || writers.length === 1) throw error
        writers.shift()
        writers[0]!.append(column)
      }
      for (const writer of writers) size += writer.size
    }
    this.rows += chunk.length
    return size >= GROUP_BYTES
  }

  /** Ends the row group, and gives the next bytes of the file. */
  async closeGroup(): Promise<Array<Uint8Array>> {
    const parts: Array<Uint8Array> = this.offset === 0 ? [Buffer.from(MAGIC)] : []
    this.offset ||= MAGIC.length
    if (this.rows === 0) return parts
    const writers = this.columns.flat()
    // So that all last pages are compressed side by side.
    for (const writer of writers) writer.closePage()
    for (const writer of writers) {
      const part = Buffer.concat(await writer.closeGroup(this.offset))
      parts.push(part)
      this.offset += part.length
    }
    this.groupRows.push(this.rows)
    this.rows = 0
    return parts
  }

  footer(): Uint8Array {
    const chosen = this.columns.map((writers) => writers[0]!)
    const groups = this.groupRows.map((rows, group): RowGroup => {
      const columns = chosen.map(({ written }) => written[group]!)
      const size = columns.reduce((sum, { meta_data }) => sum + meta_data!.total_uncompressed_size, 0n)
      return { columns, total_byte_size: size, num_rows: BigInt(rows) }
    })
    const out = new ThriftWriter()
    writeMetadata(out, {
      version: 1,
      schema: [{ name: "schema", num_children: chosen.length }, ...chosen.flatMap(({ form }) => form.schema)],
      num_rows: groups.reduce((sum, { num_rows }) => sum + num_rows, 0n),
      row_groups: groups,
      created_by: "tistream",
      metadata_length: 0,
    })
    out.appendBytes(Buffer.from(MAGIC))
    return out.getBytes()
  }
}

const encoding = catching(InvalidValue)

/** As `Stream.mapChunksEffect`, which until V8 has optimized it keeps each input alive up to a full collection. */
const mapEachChunk = <A, E, R, B, E2>(
  stream: Stream.Stream<A, E, R>,
  map: (chunk: Chunk.Chunk<A>) => Effect.Effect<Chunk.Chunk<B>, E2>,
): Stream.Stream<B, E | E2, R> =>
  Stream.fromPull<R, R, E | E2, B>(
    Effect.map(
      Stream.toPull(stream),
      Effect.flatMap((chunk) => Effect.asSomeError(map(chunk))),
    ),
  )

/** Chunks as the bytes of a Parquet file, in their order and in constant memory. A stream that fails has no footer. */
export const parquetBytes = <E, R>(
  fields: ReadonlyArray<Field>,
  chunks: Stream.Stream<RowChunk, E, R>,
  options: ExportOptions = {},
): Stream.Stream<Uint8Array, E | InvalidValue, R> =>
  Stream.flatMap(
    encoding(() => new FileWriter(fields, options)),
    (file) => {
      const closeGroup = Effect.map(
        Effect.promise(() => file.closeGroup()),
        Chunk.unsafeFromArray,
      )
      const groups = mapEachChunk(chunks, (some) =>
        Effect.reduce(some, Chunk.empty<Uint8Array>(), (parts, chunk, at) =>
          Effect.flatMap(
            encoding(() => file.append(chunk)),
            (isFull) =>
              isFull
                ? Effect.map(closeGroup, (more) => Chunk.appendAll(parts, more))
                : Effect.as(at % CHUNKS_PER_TURN === 0 ? nextTurn : Effect.void, parts),
          ),
        ),
      )
      const ending = Effect.map(closeGroup, (parts) => Chunk.append(parts, file.footer()))
      return Stream.concat(groups, Stream.fromIterableEffect(ending))
    },
  )

/** Writes chunks to a Parquet file, and gives the number of rows. The file appears whole or not at all. */
export const writeParquet = <E, R>(
  path: string,
  fields: ReadonlyArray<Field>,
  chunks: Stream.Stream<RowChunk, E, R>,
  options: ExportOptions = {},
): Effect.Effect<number, E | InvalidValue | OutputError, R> =>
  Effect.scopedWith((scope) =>
    Effect.gen(function* () {
      const file = yield* Scope.extend(openOutputFile(path), scope)
      let rows = 0
      const counted = Stream.map(chunks, (chunk) => {
        rows += chunk.length
        return chunk
      })
      yield* Stream.runForEach(parquetBytes(fields, counted, options), file.write)
      yield* file.keep
      return rows
    }),
  )
