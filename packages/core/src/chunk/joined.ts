// Stores cut a page into chunks of as few as 32 rows. Objects for each of those cost more than copying their bytes.
import { EMPTY_BYTES, viewOf } from "../codec/bytes.js"
import type { ColumnType } from "../types/column-type.js"
import { cellCodec } from "./cell-codec.js"
import { Column } from "./column.js"
import { damaged, decodeChunk } from "./encodings.js"
import { type Field, RowChunk } from "./row-chunk.js"

/** An encoded chunk, read column by column. */
class Piece {
  readonly rows: number
  /** Where the current column's cells lie. */
  start = 0
  size = 0
  private at: number
  private readonly end: number

  /** `view` spans all of the memory that `bytes` lie in, and positions count from its start. */
  constructor(
    readonly bytes: Uint8Array,
    readonly view: DataView,
    readonly buffer: ArrayBufferLike,
  ) {
    this.at = bytes.byteOffset
    this.end = this.at + bytes.length
    this.rows = view.getUint32(this.skip(4), true)
    this.at -= 4
    // Each row takes a byte at least, so a damaged count cannot ask for more memory than the reply has.
    if (this.rows > bytes.length) throw damaged("a chunk is cut short")
  }

  get done(): boolean {
    return this.at === this.end
  }

  /** Gives the position of the bytes that it skips. */
  skip(size: number): number {
    const { at } = this
    if (size > this.end - at) throw damaged("a chunk is cut short")
    this.at = at + size
    return at
  }
}

/** The memory for all the columns of a chunk. Each part starts at a multiple of 8, as typed arrays need. */
class Slab {
  private readonly bytes: Buffer
  private used = 0

  constructor(size: number) {
    this.bytes = Buffer.allocUnsafeSlow(size)
  }

  /** The bytes are not cleared. */
  take(size: number): Buffer {
    const start = (this.used + 7) & ~7
    this.used = start + size
    return this.bytes.subarray(start, this.used)
  }
}

/** Appends a piece's offsets behind `base` bytes of earlier cells, checked as `decodeChunk` does, and gives its size. */
function appendOffsets(piece: Piece, offsets: DataView, firstRow: number, base: number): number {
  const { view, rows } = piece
  const at = piece.skip((rows + 1) * 8)
  let previous = view.getInt32(at, true)
  if (previous !== 0) throw damaged("a column's first offset is not 0")
  for (let from = at + 8, end = from + rows * 8, to = (firstRow + 1) * 8; from < end; from += 8, to += 8) {
    const offset = view.getInt32(from, true)
    if (offset < previous) throw damaged("a column's offsets go backwards")
    offsets.setInt32(to, base + offset, true)
    previous = offset
  }
  return previous
}

function markNulls(piece: Piece, validity: Uint8Array, firstRow: number): void {
  const { view, rows } = piece
  const at = piece.skip(Math.ceil(rows / 8))
  for (let row = 0, to = firstRow; row < rows; row++, to++) {
    if ((view.getUint8(at + (row >> 3)) & (1 << (row & 7))) === 0) validity[to >> 3]! &= ~(1 << (to & 7))
  }
}

function joinColumn(pieces: ReadonlyArray<Piece>, length: number, type: ColumnType, slab: Slab): Column {
  const { width } = cellCodec(type)
  const offsets = width === 0 ? slab.take((length + 1) * 8).fill(0) : EMPTY_BYTES
  const offsetView = width === 0 ? viewOf(offsets) : undefined
  let validity: Uint8Array | undefined
  let nullCount = 0
  let row = 0
  let size = 0
  for (const piece of pieces) {
    const { view, rows } = piece
    const at = piece.skip(8)
    const nulls = view.getUint32(at + 4, true)
    if (view.getUint32(at, true) !== rows) throw damaged("its columns are not those asked for")
    if (nulls > rows) throw damaged("a column has more NULLs than rows")
    if (nulls > 0) {
      validity ??= new Uint8Array(Math.ceil(length / 8)).fill(0xff)
      markNulls(piece, validity, row)
    }
    piece.size = offsetView === undefined ? rows * width : appendOffsets(piece, offsetView, row, size)
    piece.start = piece.skip(piece.size)
    nullCount += nulls
    row += rows
    size += piece.size
  }
  const data = slab.take(size)
  let to = 0
  for (const { buffer, start, size } of pieces) {
    data.set(new Uint8Array(buffer, start, size), to)
    to += size
  }
  return new Column(type, { length, nullCount, validity, offsets, data })
}

const SCRATCH = new Uint8Array(32 * 1024)

/** Joining hops between the pieces, and would wait for memory at each hop. A plain copy gets them into the cache faster. */
function prefetch(pieces: ReadonlyArray<Piece>): void {
  for (const { bytes } of pieces) if (bytes.length <= SCRATCH.length) SCRATCH.set(bytes)
}

function join(pieces: ReadonlyArray<Piece>, length: number, fields: ReadonlyArray<Field>, copy: boolean): RowChunk {
  const { bytes } = pieces[0]!
  if (pieces.length === 1) return decodeChunk(copy ? Buffer.from(bytes) : bytes, fields)
  // The pieces' headers leave room for the padding. Offsets are taken before the bytes behind them are checked.
  const slab = new Slab(pieces.reduce((size, piece) => size + piece.bytes.length, (length + 1) * 8))
  prefetch(pieces)
  const columns = fields.map(({ type }) => joinColumn(pieces, length, type, slab))
  if (pieces.some(({ done }) => !done)) throw damaged("its columns are not those asked for")
  return new RowChunk(fields, columns, length)
}

/**
 * Decodes encoded chunks, joining neighbours up to `most` rows. One that stands alone stays a view on its bytes,
 * unless `copy` is set.
 */
export function decodeJoined(
  encoded: ReadonlyArray<Uint8Array>,
  fields: ReadonlyArray<Field>,
  most: number,
  { copy = false }: { readonly copy?: boolean } = {},
): Array<RowChunk> {
  const chunks: Array<RowChunk> = []
  let pieces: Array<Piece> = []
  let length = 0
  let last: Piece | undefined
  for (const bytes of encoded) {
    const { buffer } = bytes
    last = new Piece(bytes, last?.buffer === buffer ? last.view : new DataView(buffer), buffer)
    if (length + last.rows > most && pieces.length > 0) {
      chunks.push(join(pieces, length, fields, copy))
      pieces = []
      length = 0
    }
    pieces.push(last)
    length += last.rows
  }
  return pieces.length === 0 ? chunks : [...chunks, join(pieces, length, fields, copy)]
}
