import type { DataChunk, Vector } from "@duckdb/node-bindings"
import { Column } from "#core/chunk/column"
import { ColumnBuilder } from "#core/chunk/column-builder"
import { type Field, RowChunk } from "#core/chunk/row-chunk"
import { asBuffer, EMPTY_BYTES } from "#core/codec/bytes"
import type { ColumnType } from "#core/types/column-type"
import { fspOf, kindOf } from "#core/types/types"
import { decimalColumn } from "../../arrow/scaled-decimals.js"
import type { Carrier } from "../sql/carriers.js"
import { type Duck, MAX_INLINE_STRING, STRING_SIZE } from "./bindings.js"

export function fromCarriers(
  duck: Duck,
  chunk: DataChunk,
  fields: ReadonlyArray<Field>,
  carriers: ReadonlyArray<Carrier>,
): RowChunk {
  const length = duck.data_chunk_get_size(chunk)
  const columns = fields.map(({ type }, at) =>
    new VectorReader(duck, duck.data_chunk_get_vector(chunk, at), length).column(type, carriers[at]!),
  )
  // Frees the chunk's strings now, rather than whenever it is collected as garbage.
  duck.data_chunk_reset(chunk)
  return new RowChunk(fields, columns, length)
}

class VectorReader {
  readonly #duck: Duck
  readonly #vector: Vector
  readonly #length: number
  readonly #validity: Uint8Array | undefined
  readonly #nullCount: number = 0

  constructor(duck: Duck, vector: Vector, length: number) {
    this.#duck = duck
    this.#vector = vector
    this.#length = length
    this.#validity = duck.vector_get_validity(vector, Math.ceil(length / 8)) ?? undefined
    if (this.#validity) for (let row = 0; row < length; row++) if (this.#isNull(row)) this.#nullCount++
    if (this.#nullCount === 0) this.#validity = undefined
  }

  readonly #isNull = (row: number): boolean =>
    this.#validity !== undefined && (this.#validity[row >> 3]! & (1 << (row & 7))) === 0

  /** A copy, which starts a buffer of its own. What DuckDB left in the slots of NULLs is cleared. */
  #words(width: number): Int32Array {
    const bytes = this.#duck.vector_get_data(this.#vector, this.#length * width)
    const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4)
    const size = width / 4
    if (this.#validity)
      for (let row = 0; row < this.#length; row++) if (this.#isNull(row)) words.fill(0, row * size, (row + 1) * size)
    return words
  }

  #columnOf(type: ColumnType, cells: ArrayBufferView, offsets: Uint8Array = EMPTY_BYTES): Column {
    const data = Buffer.from(cells.buffer, cells.byteOffset, cells.byteLength)
    return new Column(type, {
      length: this.#length,
      nullCount: this.#nullCount,
      validity: this.#validity,
      offsets,
      data,
    })
  }

  column(type: ColumnType, carrier: Carrier): Column {
    if (carrier === "BLOB") return type.name === "decimal" ? this.#wideDecimals(type) : this.#strings(type)
    const words = this.#words(carrier === "HUGEINT" ? 16 : 8)
    const kind = kindOf(type)
    if (kind === "decimal") return decimalColumn(type, words, words.length / this.#length, this.#length, this.#isNull)
    if (kind === "datetime") {
      const typeBits = type.name === "date" ? 0b1110 : fspOf(type) * 2 + Number(type.name === "timestamp")
      for (let at = 0; at < words.length; at += 2) words[at]! |= typeBits
    }
    if (type.name === "float")
      return this.#columnOf(type, Float32Array.from(new Float64Array(words.buffer, words.byteOffset, this.#length)))
    if (kind !== "enum" && kind !== "set" && kind !== "null" && type.name !== "bit") return this.#columnOf(type, words)
    const numbers = new BigUint64Array(words.buffer, words.byteOffset, this.#length)
    return Column.fromValues(
      type,
      Array.from(numbers, (number, row) => (this.#isNull(row) ? null : number)),
    )
  }

  #wideDecimals(type: ColumnType): Column {
    const cells = this.#strings({ ...type, name: "varchar" })
    const builder = new ColumnBuilder(type, this.#length)
    for (let row = 0; row < this.#length; row++) builder.appendFrom(cells, row)
    return builder.finish()
  }

  #strings(type: ColumnType): Column {
    const length = this.#length
    const words = this.#words(STRING_SIZE)
    const inline = new Uint8Array(words.buffer, words.byteOffset, words.byteLength)
    const offsets = new Uint32Array((length + 1) * 2)
    for (let row = 0; row < length; row++) offsets[row * 2 + 2] = offsets[row * 2]! + words[row * 4]!
    const data = Buffer.allocUnsafe(offsets[length * 2]!)
    const pointer = (row: number): number => (words[row * 4 + 3]! >>> 0) * 2 ** 32 + (words[row * 4 + 2]! >>> 0)
    for (let row = 0; row < length; ) {
      const size = words[row * 4]!
      const at = offsets[row * 2]!
      let next = row + 1
      if (size <= MAX_INLINE_STRING) {
        for (let i = 0; i < size; i++) data[at + i] = inline[row * STRING_SIZE + 4 + i]!
      } else {
        // Strings that lie end to end in DuckDB's memory are fetched with one call.
        const start = pointer(row)
        const adjoins = (other: number): boolean =>
          words[other * 4]! > MAX_INLINE_STRING && pointer(other) - start === offsets[other * 2]! - at
        while (next < length && start < 2 ** 52 && adjoins(next)) next++
        const place = words.byteOffset + row * STRING_SIZE + 8
        data.set(this.#duck.get_data_from_pointer(words.buffer as ArrayBuffer, place, offsets[next * 2]! - at), at)
      }
      row = next
    }
    return this.#columnOf(type, data, asBuffer(new Uint8Array(offsets.buffer)))
  }
}
