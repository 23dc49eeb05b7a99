import * as Arrow from "apache-arrow"
import { Effect, Stream } from "effect"
import type { Column } from "#core/chunk/column"
import type { Field, RowChunk } from "#core/chunk/row-chunk"
import { CorruptData, InvalidValue } from "#core/errors"
import { typeToSql } from "#core/types/types"
import { catching } from "../read/attempt.js"
import { type ExportOptions, type ExportType, exportColumn, exportTypeOf } from "./export-columns.js"

export type { ExportOptions }

function arrowTypeOf(type: ExportType): Arrow.DataType {
  switch (type.form) {
    case "integer":
      return new Arrow.Int(type.signed, type.bits)
    case "decimal":
      return new Arrow.Decimal(type.scale, type.precision, type.words * 32)
    case "float":
      return new Arrow.Float32()
    case "double":
      return new Arrow.Float64()
    case "date":
      return new Arrow.DateDay()
    case "timestamp":
      return new Arrow.TimestampMicrosecond()
    case "duration":
      return new Arrow.DurationMicrosecond()
    case "text":
      return new Arrow.Utf8()
    case "binary":
      return new Arrow.Binary()
    case "vector":
      return new Arrow.List(new Arrow.Field("item", new Arrow.Float32(), false))
    case "null":
      return new Arrow.Null()
  }
}

/** The Arrow schema for columns. Each field has its TiDB type in the metadata key `tidb.type`. */
export const arrowSchema = (fields: ReadonlyArray<Field>, options: ExportOptions = {}): Arrow.Schema =>
  new Arrow.Schema(
    fields.map(({ name, type }) => {
      const metadata = new Map([["tidb.type", typeToSql(type)]])
      return new Arrow.Field(name, arrowTypeOf(exportTypeOf(type, options)), true, metadata)
    }),
  )

function vectorData(column: Column, type: Arrow.List): Arrow.Data {
  const vectors = column.values() as Array<Float32Array | null>
  const valueOffsets = new Int32Array(vectors.length + 1)
  for (const [row, vector] of vectors.entries()) valueOffsets[row + 1] = valueOffsets[row]! + (vector?.length ?? 0)
  const data = new Float32Array(valueOffsets.at(-1)!)
  for (const [row, vector] of vectors.entries()) data.set(vector ?? [], valueOffsets[row])
  const child = Arrow.makeData({ type: new Arrow.Float32(), length: data.length, data })
  return Arrow.makeData({
    type,
    length: column.length,
    nullCount: column.nullCount,
    nullBitmap: column.validity,
    valueOffsets,
    child,
  })
}

function arrowData(field: Field, column: Column, type: Arrow.DataType, options: ExportOptions): Arrow.Data {
  const { length } = column
  if (Arrow.DataType.isNull(type)) return Arrow.makeData({ type, length })
  if (Arrow.DataType.isList(type)) return vectorData(column, type)
  const exported = exportColumn(field, column, exportTypeOf(field.type, options), options)
  const cells = "strings" in exported ? exported.strings.data : exported.numbers
  const data = new type.ArrayType(cells.buffer, cells.byteOffset, cells.byteLength / type.ArrayType.BYTES_PER_ELEMENT)
  const offsets = "strings" in exported ? exported.strings.offsets32() : undefined
  return new Arrow.Data(type, 0, length, exported.nullCount, [offsets, data, exported.validity])
}

const schemas = new WeakMap<ReadonlyArray<Field>, { readonly zeroDates: unknown; readonly schema: Arrow.Schema }>()

/**
 * A chunk as an Arrow batch, which shares its memory where it can. Throws `InvalidValue` for what Arrow cannot hold,
 * and `CorruptData` for a damaged cell.
 */
export function toArrow(fields: ReadonlyArray<Field>, chunk: RowChunk, options: ExportOptions = {}): Arrow.RecordBatch {
  const known = schemas.get(fields)
  const schema =
    known !== undefined && known.zeroDates === options.zeroDates ? known.schema : arrowSchema(fields, options)
  schemas.set(fields, { zeroDates: options.zeroDates, schema })
  const children = fields.map((field, at) => arrowData(field, chunk.columns[at]!, schema.fields[at]!.type, options))
  return new Arrow.RecordBatch(
    schema,
    Arrow.makeData({ type: new Arrow.Struct(schema.fields), length: chunk.length, nullCount: 0, children }),
  )
}

/** Collects what a writer writes, so that it can be handed on batch by batch. */
class PieceWriter extends Arrow.RecordBatchStreamWriter {
  readonly #pieces: Array<Uint8Array> = []

  protected override _write(piece: Uint8Array): this {
    this.#pieces.push(new Uint8Array(piece.buffer, piece.byteOffset, piece.byteLength))
    this._position += piece.byteLength
    return this
  }

  take(): Uint8Array {
    return Buffer.concat(this.#pieces.splice(0))
  }
}

/** Chunks in Arrow's IPC stream format. A stream that fails has no end marker. */
export const arrowIpc = <E, R>(
  fields: ReadonlyArray<Field>,
  chunks: Stream.Stream<RowChunk, E, R>,
  options: ExportOptions = {},
): Stream.Stream<Uint8Array, E | CorruptData | InvalidValue, R> =>
  Stream.suspend(() => {
    const writer = new PieceWriter().reset(undefined, arrowSchema(fields, options))
    const batches = Stream.mapEffect(chunks, (chunk) =>
      catching(
        CorruptData,
        InvalidValue,
      )(() => {
        writer.write(toArrow(fields, chunk, options))
        return writer.take()
      }),
    )
    return Stream.concat(
      batches,
      Effect.sync(() => writer.finish().take()),
    )
  })
