import type { Vector } from "@duckdb/node-bindings"
import { type Duck, MAX_INLINE_STRING, STRING_SIZE, VECTOR_ROWS } from "./bindings.js"

/** Cells of any size, one after another in `data`. */
export interface Cells {
  readonly data: Uint8Array
  start(row: number): number
}

/** Fills vectors by copying memory, with no call per value. */
export class VectorWriter {
  readonly #duck: Duck
  readonly #scratch = new ArrayBuffer(VECTOR_ROWS * STRING_SIZE)
  readonly #scratchWords = new Int32Array(this.#scratch)

  constructor(duck: Duck) {
    this.#duck = duck
  }

  fixed(vector: Vector, cells: ArrayBufferView, width: number, from: number, to: number): void {
    const offset = cells.byteOffset + from * width
    this.#duck.copy_data_to_vector(vector, 0, cells.buffer as ArrayBuffer, offset, (to - from) * width)
  }

  /** `from` must be a multiple of 8. */
  validity(vector: Vector, bits: Uint8Array | undefined, from: number, to: number): void {
    if (bits === undefined) return
    this.#duck.vector_ensure_validity_writable(vector)
    const size = Math.ceil((to - from) / 8)
    this.#duck.copy_data_to_vector_validity(vector, 0, bits.buffer as ArrayBuffer, bits.byteOffset + from / 8, size)
  }

  /** All the bytes go into the vector as one string, and each long cell then points at its part of that. */
  strings(vector: Vector, cells: Cells, from: number, to: number): void {
    const { data } = cells
    const view = new DataView(data.buffer, data.byteOffset, data.length)
    const words = this.#scratchWords
    const first = cells.start(from)
    let base: DataView | undefined
    for (let row = from, at = 0, start = first; row < to; row++, at += 4) {
      const end = cells.start(row + 1)
      const length = end - start
      words[at] = length
      if (length > MAX_INLINE_STRING) {
        base ??= this.#store(vector, data.subarray(first, cells.start(to)))
        const low = base.getUint32(8, true) + start - first
        words[at + 1] = view.getInt32(start, true)
        words[at + 2] = low
        words[at + 3] = base.getInt32(12, true) + (low > 0xffffffff ? 1 : 0)
      } else {
        words[at + 1] = wordAt(view, start, length)
        words[at + 2] = wordAt(view, start + 4, length - 4)
        words[at + 3] = wordAt(view, start + 8, length - 8)
      }
      start = end
    }
    this.#duck.copy_data_to_vector(vector, 0, this.#scratch, 0, (to - from) * STRING_SIZE)
  }

  #store(vector: Vector, bytes: Uint8Array): DataView {
    this.#duck.vector_assign_string_element_len(vector, 0, bytes)
    const stored = this.#duck.vector_get_data(vector, STRING_SIZE)
    return new DataView(stored.buffer, stored.byteOffset, STRING_SIZE)
  }
}

/** Up to four bytes, padded with zeros, as DuckDB compares short strings by whole words. */
function wordAt(view: DataView, at: number, available: number): number {
  if (available >= 4) return view.getInt32(at, true)
  let word = 0
  for (let i = 0; i < available; i++) word |= view.getUint8(at + i) << (8 * i)
  return word
}
