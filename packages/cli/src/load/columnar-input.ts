import { stat, writeFile } from "node:fs/promises"
import { Effect, Predicate, type Scope, Stream } from "effect"
import type { RowChunk } from "#core/chunk/row-chunk"
import { Unsupported } from "#core/errors"
import type { TableInfo } from "#core/model/table"
import { TimeZone } from "#core/values/time-zone"
import { attemptRead, streamOf } from "#sql/files/bytes"
import { asInvalidFile, InvalidFile } from "#sql/files/invalid-file"
import { Settings } from "#sql/settings/settings"
import type { Failure } from "../failure.js"
import { matchColumns } from "./columns.js"
import { temporaryPath } from "./temporary.js"

type Chunks = Stream.Stream<RowChunk, Failure>

interface Columnar {
  readonly names: ReadonlyArray<string>
  readonly chunks: Chunks
}

const openArrow = (path: string, bytes: AsyncIterable<Buffer>, zone: TimeZone): Effect.Effect<Columnar, Failure> =>
  attemptRead(path, async () => {
    const [{ RecordBatchReader }, { fromArrow }] = await Promise.all([
      import("apache-arrow"),
      import("#sql/arrow/from-arrow"),
    ])
    const reader = await (await RecordBatchReader.from(bytes)).open()
    if (Predicate.isNullable(reader.schema)) throw new InvalidFile({ path, reason: "this is not Arrow data" })
    const chunks = Stream.mapEffect(streamOf(path, reader), (batch) =>
      Effect.try({
        try: () => fromArrow(batch, zone).chunk,
        catch: (cause) => (cause instanceof Unsupported ? cause : asInvalidFile(path)(cause)),
      }),
    )
    return { names: reader.schema.fields.map(({ name }) => name), chunks }
  })

const openParquet = (
  path: string,
  bytes: AsyncIterable<Buffer>,
  zone: TimeZone,
): Effect.Effect<Columnar, Failure, Scope.Scope> =>
  Effect.gen(function* () {
    const { describeFile, readFile } = yield* Effect.promise(() => import("#sql/engine/files"))
    const isPlainFile = path !== "-" && !/\.gz$/i.test(path) && (yield* attemptRead(path, () => stat(path))).isFile()
    const file = isPlainFile ? path : yield* temporaryPath("input.parquet")
    if (!isPlainFile) yield* attemptRead(path, () => writeFile(file, bytes))
    const fields = yield* describeFile(file, "parquet")
    return { names: fields.map(({ name }) => name), chunks: readFile(file, "parquet", zone) }
  })

export const columnarInput = (
  path: string,
  bytes: AsyncIterable<Buffer>,
  format: "arrow" | "parquet",
  table: TableInfo,
  ignoreExtra: boolean,
): Effect.Effect<Chunks, Failure, Settings | Scope.Scope> =>
  Effect.gen(function* () {
    const zone = TimeZone.parse((yield* Settings).timeZone ?? "UTC")
    const { names, chunks } = yield* (format === "arrow" ? openArrow : openParquet)(path, bytes, zone)
    // Here a column without a name holds data like any other, so it may not be dropped unasked.
    const matches = yield* matchColumns(
      path,
      names.map((name) => name || '""'),
      table,
      ignoreExtra,
    )
    const positions = matches.map(({ at }) => at)
    return Stream.map(chunks, (chunk) =>
      chunk.select(
        positions,
        matches.map(({ at, column }) => ({ name: column.name, type: chunk.fields[at]!.type })),
      ),
    )
  })
