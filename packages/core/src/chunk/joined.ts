// Stores cut a page into chunks of as few as 32 rows. Objects for each of those cost more than copying their bytes.
import { ByteReader } from "../codec/byte-reader.js"
import { EMPTY_BYTES, viewOf } from "../codec/bytes.js"
import type { ColumnType } from "../types/column-type.js"
import { cellCodec } from "./cell-codec.js"
import { Column } from "./column.js"
import { damaged, decodeChunk } from "./encodings.js"
import { type Field, RowChunk } from "./row-chunk.js"

/** An encoded chunk, read column by column. */
interface Piece {
  readonly bytes: Uint8Array
  readonly view: DataView
  readonly input: ByteReader
  readonly rows: number
  /** Where the current column's cells lie. */
  start: number
  size: number
}

/** Where a part of a joined chunk lies in the slab. */
interface Part {
  readonly start: number
  readonly size: number
}

/** Larger chunks are rare, and are joined in memory of their own. */
const SCRATCH_BYTES = 1024 * 1024
let scratch: Buffer | undefined

/** The memory for all the columns of a chunk. Each part starts at a multiple of 8, as typed arrays need. */
class Slab {
  used = 0

  /** The bytes are not cleared. */
  constructor(readonly bytes: Buffer) {}

  take(size: number): Part {
    const start = (this.used + 7) & ~7
    this.used = start + size
    return { start, size }
  }
}

const partOf = (bytes: Buffer, { start, size }: Part): Buffer => bytes.subarray(start, start + size)

/** A tag and a length stand between the chunks of a reply. */
const MOST_FRAMING_BYTES = 12

/** The memory that the pieces fill, from its first multiple of 8, if they lie side by side. */
function roomOf(pieces: ReadonlyArray<Piece>): Buffer | undefined {
  const { buffer, byteOffset } = pieces[0]!.bytes
  let end = byteOffset
  for (const { bytes } of pieces) {
    const gap = bytes.byteOffset - end
    if (bytes.buffer !== buffer || gap < 0 || gap > MOST_FRAMING_BYTES) return undefined
    end = bytes.byteOffset + bytes.length
  }
  const start = Math.ceil(byteOffset / 8) * 8
  return start < end ? Buffer.from(buffer, start, end - start) : undefined
}

/** Appends a piece's offsets behind `base` bytes of earlier cells, checked as `decodeChunk` does, and gives its size. */
function appendOffsets({ view, input, rows }: Piece, offsets: DataView, firstRow: number, base: number): number {
  const at = input.skip((rows + 1) * 8)
  let previous = view.getUint32(at, true)
  if (previous !== 0) throw damaged("a column's first offset is not 0")
  for (let row = 1; row <= rows; row++) {
    const offset = view.getUint32(at + row * 8, true)
    if (offset < previous) throw damaged("a column's offsets go backwards")
    offsets.setUint32((firstRow + row) * 8, base + offset, true)
    previous = offset
  }
  return previous
}

function markNulls({ bytes, input, rows }: Piece, validity: Uint8Array, firstRow: number): void {
  const at = input.skip(Math.ceil(rows / 8))
  for (let row = 0, to = firstRow; row < rows; row++, to++) {
    if ((bytes[at + (row >> 3)]! & (1 << (row & 7))) === 0) validity[to >> 3]! &= ~(1 << (to & 7))
  }
}

/** Gives the way to make the column, once it is known where the slab's bytes stay. */
function joinColumn(
  pieces: ReadonlyArray<Piece>,
  length: number,
  type: ColumnType,
  slab: Slab,
): (home: Buffer) => Column {
  const { width } = cellCodec(type)
  const offsetPart = width === 0 ? slab.take((length + 1) * 8) : undefined
  const offsets = offsetPart && viewOf(partOf(slab.bytes, offsetPart).fill(0))
  let validity: Uint8Array | undefined
  let nullCount = 0
  let row = 0
  let size = 0
  for (const piece of pieces) {
    const { input, view, rows } = piece
    const at = input.skip(8)
    const nulls = view.getUint32(at + 4, true)
    if (view.getUint32(at, true) !== rows) throw damaged("its columns are not those asked for")
    if (nulls > rows) throw damaged("a column has more NULLs than rows")
    if (nulls > 0) {
      validity ??= new Uint8Array(Math.ceil(length / 8)).fill(0xff)
      markNulls(piece, validity, row)
    }
    piece.size = offsets === undefined ? rows * width : appendOffsets(piece, offsets, row, size)
    piece.start = input.skip(piece.size)
    nullCount += nulls
    row += rows
    size += piece.size
  }
  const data = slab.take(size)
  let to = data.start
  for (const { bytes, start, size } of pieces) {
    slab.bytes.set(new Uint8Array(bytes.buffer, bytes.byteOffset + start, size), to)
    to += size
  }
  return (home) => {
    const offsetBytes = offsetPart === undefined ? EMPTY_BYTES : partOf(home, offsetPart)
    return new Column(type, { length, nullCount, validity, offsets: offsetBytes, data: partOf(home, data) })
  }
}

function join(pieces: ReadonlyArray<Piece>, length: number, fields: ReadonlyArray<Field>, inPlace: boolean): RowChunk {
  if (pieces.length === 1) return decodeChunk(pieces[0]!.bytes, fields)
  // The pieces' headers leave room for the padding. Offsets are taken before the bytes behind them are checked.
  const most = pieces.reduce((size, { bytes }) => size + bytes.length, (length + 1) * 8)
  const room = inPlace && most <= SCRATCH_BYTES ? roomOf(pieces) : undefined
  if (room !== undefined) scratch ??= Buffer.allocUnsafeSlow(SCRATCH_BYTES)
  const slab = new Slab(room === undefined ? Buffer.allocUnsafeSlow(most) : scratch!)
  const columns = fields.map(({ type }) => joinColumn(pieces, length, type, slab))
  if (pieces.some(({ input }) => !input.done)) throw damaged("its columns are not those asked for")
  let home = slab.bytes
  if (room !== undefined) {
    home = slab.used <= room.length ? room : Buffer.allocUnsafeSlow(slab.used)
    slab.bytes.copy(home, 0, 0, slab.used)
  }
  return new RowChunk(
    fields,
    columns.map((make) => make(home)),
    length,
  )
}

/**
 * Decodes encoded chunks, joining neighbours up to `most` rows. One that stands alone stays a view on its bytes.
 * With `inPlace`, joined chunks overwrite the encoded ones and the bytes between them. V8 starts a full collection
 * for every 64 MB of new buffers, so that saves a scan more than the second copy costs.
 */
export function decodeJoined(
  encoded: ReadonlyArray<Uint8Array>,
  fields: ReadonlyArray<Field>,
  most: number,
  { inPlace = false }: { readonly inPlace?: boolean } = {},
): Array<RowChunk> {
  const chunks: Array<RowChunk> = []
  let pieces: Array<Piece> = []
  let length = 0
  for (const bytes of encoded) {
    const view = viewOf(bytes)
    const rows = bytes.length < 4 ? Number.POSITIVE_INFINITY : view.getUint32(0, true)
    // Each row takes a byte at least, so a damaged count cannot ask for more memory than the reply has.
    if (rows > bytes.length) throw damaged("a chunk is cut short")
    if (length + rows > most && pieces.length > 0) {
      chunks.push(join(pieces, length, fields, inPlace))
      pieces = []
      length = 0
    }
    pieces.push({ bytes, view, input: new ByteReader(bytes), rows, start: 0, size: 0 })
    length += rows
  }
  return pieces.length === 0 ? chunks : [...chunks, join(pieces, length, fields, inPlace)]
}
