// Runs the loops in `packages/sql/kernels`: values are copied to their memory a slice at a time, and the results back.
import type { Column } from "#core/chunk/column"
import { DECIMAL_CELL_SIZE } from "#core/chunk/decimal-cell"
import type { ByteWriter } from "#core/codec/byte-writer"
import { Unsupported } from "#core/errors"
import { kernelStarter, type StartedKernels } from "#core/kernels"
import { KERNELS_BASE64 } from "../../generated/parquet-kernels.js"
import * as layout from "./kernel-layout.js"

/** What a kernel makes of cells of a fixed size. */
export type NumberForm =
  | { readonly form: "integer"; readonly least: number; readonly most: number }
  | { readonly form: "decimal"; readonly precision: number; readonly scale: number; readonly width: 4 | 8 }
  | { readonly form: "date" | "timestamp" }

interface Exports {
  readonly writeIntegers: (rows: number, firstBit: number, least: number, most: number) => number
  readonly writeDecimals: (rows: number, firstBit: number, precision: number, scale: number, width: number) => number
  readonly writeDates: (rows: number, firstBit: number) => number
  readonly writeTimestamps: (rows: number, firstBit: number) => number
  readonly writeStrings: (rows: number, firstBit: number) => number
  readonly writeIndices: (dictionary: number, rows: number, firstBit: number) => number
  readonly writeNumberIndices: (dictionary: number, size: number, width: number) => number
  readonly packIndices: (size: number, width: number) => number
  readonly findBounds: (size: number, width: number, isSigned: number) => void
}

/** Their memory is set aside at the start, and takes no room until it is used. */
const MOST_DICTIONARIES = 4096

const startKernels = kernelStarter<Exports>(KERNELS_BASE64)

function start(memoryBytes: number): StartedKernels<Exports> {
  try {
    return startKernels(memoryBytes)
  } catch (error) {
    throw new Unsupported({
      construct: `writing Parquet where WebAssembly cannot start (${(error as Error).message})`,
      advice: "Run Node without --jitless, and under a limit on virtual memory with --disable-wasm-trap-handler",
    })
  }
}

const firstBitOf = ({ validity }: Column, firstRow: number): number =>
  validity === undefined ? layout.NO_NULLS : firstRow & 7

/** Most slices are a whole column, which needs no new view. */
const part = (bytes: Uint8Array, start: number, end: number): Uint8Array =>
  end - start === bytes.length ? bytes : bytes.subarray(start, end)

/** The kernels and their memory, for one file at a time. Making them throws `Unsupported` if Node cannot run them. */
export class Kernels {
  private readonly exports: Exports
  private readonly memory: Buffer

  constructor(columns: number) {
    const dictionaries = Math.min(columns, MOST_DICTIONARIES)
    const { exports, memory } = start(layout.DICTIONARIES + dictionaries * layout.DICTIONARY_BYTES)
    this.exports = exports
    this.memory = memory
  }

  /** The memory of a column's dictionary, if it has one. */
  dictionaryOf(column: number): Buffer | undefined {
    if (column >= MOST_DICTIONARIES) return undefined
    const start = layout.DICTIONARIES + column * layout.DICTIONARY_BYTES
    return this.memory.subarray(start, start + layout.DICTIONARY_BYTES)
  }

  /** Copies in as many cells as fit, and gives their number. That is 0 if the first alone is too long. */
  private load(column: Column, first: number): number {
    const { memory } = this
    const { offsets, validity, data, width } = column
    const start = column.start(first)
    let rows = Math.min(column.length - first, layout.SLICE_ROWS)
    while (rows > 0 && column.start(first + rows) - start > layout.SLICE_BYTES) rows >>= 1
    if (rows === 0) return 0
    const next = first + rows
    const end = column.start(next)
    if (end > data.length) throw new RangeError("A column's cells lie beyond its data")
    if (validity !== undefined) memory.set(part(validity, first >> 3, (next + 7) >> 3), layout.VALIDITY)
    if (width === 0) memory.set(part(offsets, 8 * first, 8 * next + 8), layout.OFFSETS)
    memory.set(part(data, start, end), layout.INPUT)
    return rows
  }

  private copyOutput(size: number, out: ByteWriter): void {
    out.raw(this.memory.subarray(layout.OUTPUT, layout.OUTPUT + size))
  }

  private convert(as: NumberForm, rows: number, firstBit: number): number {
    switch (as.form) {
      case "integer":
        return this.exports.writeIntegers(rows, firstBit, as.least, as.most)
      case "decimal":
        return this.exports.writeDecimals(rows, firstBit, as.precision, as.scale, as.width)
      case "date":
        return this.exports.writeDates(rows, firstBit)
      case "timestamp":
        return this.exports.writeTimestamps(rows, firstBit)
    }
  }

  /** Gives false, and leaves `out` as it was, if any cell needs the general conversion. */
  writeNumbers(column: Column, as: NumberForm, out: ByteWriter): boolean {
    if (column.width !== (as.form === "decimal" ? DECIMAL_CELL_SIZE : 8)) return false
    const before = out.length
    for (let first = 0, rows = 0; first < column.length; first += rows) {
      rows = this.load(column, first)
      const size = this.convert(as, rows, firstBitOf(column, first))
      if (size === layout.DECLINED) {
        out.length = before
        return false
      }
      this.copyOutput(size, out)
    }
    return true
  }

  /** Appends each string behind its size. */
  writeStrings(strings: Column, out: ByteWriter): void {
    for (let first = 0, rows = 0; first < strings.length; first += Math.max(1, rows)) {
      rows = this.load(strings, first)
      if (rows > 0) {
        this.copyOutput(this.exports.writeStrings(rows, firstBitOf(strings, first)), out)
      } else if (!strings.isNull(first)) {
        const bytes = strings.bytes(first)
        out.u32le(bytes.length)
        out.raw(bytes)
      }
    }
  }

  /** Appends each string's index in 16 bits. Gives false, having appended only some, if the dictionary is full. */
  writeIndices(strings: Column, dictionary: Buffer, out: ByteWriter): boolean {
    for (let first = 0, rows = 0; first < strings.length; first += rows) {
      rows = this.load(strings, first)
      if (rows === 0) return false
      const size = this.exports.writeIndices(dictionary.byteOffset, rows, firstBitOf(strings, first))
      if (size === layout.FULL) return false
      this.copyOutput(size, out)
    }
    return true
  }

  /** Copies in one slice after the other, and gives the size of each. */
  private *loadSlices(bytes: Uint8Array): Generator<number> {
    for (let start = 0; start < bytes.length; start += layout.SLICE_BYTES) {
      const slice = bytes.subarray(start, start + layout.SLICE_BYTES)
      this.memory.set(slice, layout.INPUT)
      yield slice.length
    }
  }

  /** As `writeIndices`, for little-endian numbers. */
  writeNumberIndices(numbers: Uint8Array, width: 4 | 8, dictionary: Buffer, out: ByteWriter): boolean {
    for (const inputSize of this.loadSlices(numbers)) {
      const size = this.exports.writeNumberIndices(dictionary.byteOffset, inputSize, width)
      if (size === layout.FULL) return false
      this.copyOutput(size, out)
    }
    return true
  }

  /** Appends `width` bits for each index. They must come in whole groups of eight. */
  packIndices(indices: Uint8Array, width: number, out: ByteWriter): void {
    for (const size of this.loadSlices(indices)) this.copyOutput(this.exports.packIndices(size, width), out)
  }

  /** A few of these little-endian integers, the least and the greatest among them. */
  boundsOf(integers: Uint8Array, width: 4 | 8, isSigned: boolean): Array<bigint> {
    const { memory } = this
    const bounds: Array<bigint> = []
    for (const size of this.loadSlices(integers)) {
      this.exports.findBounds(size, width, Number(isSigned))
      for (const at of [layout.OUTPUT, layout.OUTPUT + 8])
        bounds.push(isSigned ? memory.readBigInt64LE(at) : memory.readBigUInt64LE(at))
    }
    return bounds
  }
}
