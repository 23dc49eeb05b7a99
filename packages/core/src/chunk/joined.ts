// Stores cut a page into chunks of as few as 32 rows. Objects for each of those cost more than copying their bytes.
import { EMPTY_BYTES } from "../codec/bytes.js"
import { KERNELS_BASE64 } from "../generated/join-kernels.js"
import { kernelStarter, whereAvailable } from "../kernels.js"
import { mapPacked } from "../map-packed.js"
import { cellCodec } from "./cell-codec.js"
import { Column } from "./column.js"
import { decodeChunk } from "./encodings.js"
import * as layout from "./join-layout.js"
import { type Field, RowChunk } from "./row-chunk.js"

const startKernel = kernelStarter<{ readonly join: (pieces: number, columns: number) => number }>(KERNELS_BASE64)

/** Copies pieces to the memory of `kernels/join.ts`, and their columns back. */
class Joiner {
  private readonly kernel = startKernel(layout.MEMORY_BYTES)
  private readonly words = new Uint32Array(this.kernel.memory.buffer)

  /** Gives the number of rows. */
  private load(pieces: ReadonlyArray<Uint8Array>): number {
    let rows = 0
    for (let piece = 0, at = layout.INPUT; piece < pieces.length; piece++) {
      const bytes = pieces[piece]!
      this.kernel.memory.set(bytes, at)
      this.words[layout.PIECE_SIZES / 4 + piece] = bytes.length
      at += bytes.length
      rows += rowsIn(bytes)
    }
    return rows
  }

  /** Undefined if a piece is damaged. */
  join(pieces: ReadonlyArray<Uint8Array>, fields: ReadonlyArray<Field>): RowChunk | undefined {
    const { words } = this
    const { exports, memory } = this.kernel
    const length = this.load(pieces)
    for (let at = 0; at < fields.length; at++) words[recordOf(at) + layout.WIDTH] = cellCodec(fields[at]!.type).width
    const size = exports.join(pieces.length, fields.length)
    if (size === layout.DAMAGED) return undefined
    const joined = Buffer.allocUnsafeSlow(size)
    memory.copy(joined, 0, layout.OUTPUT, layout.OUTPUT + size)
    const columns = mapPacked(fields, ({ type }, at) => {
      const record = recordOf(at)
      const nullCount = words[record + layout.NULL_COUNT]!
      const validityStart = words[record + layout.VALIDITY_START]!
      const offsetsStart = words[record + layout.OFFSETS_START]!
      const dataStart = words[record + layout.DATA_START]!
      return new Column(type, {
        length,
        nullCount,
        validity: nullCount === 0 ? undefined : joined.subarray(validityStart, validityStart + Math.ceil(length / 8)),
        offsets: offsetsStart === dataStart ? EMPTY_BYTES : joined.subarray(offsetsStart, dataStart),
        data: joined.subarray(dataStart, words[record + layout.DATA_END]),
      })
    })
    return new RowChunk(fields, columns, length)
  }
}

const recordOf = (column: number): number => layout.COLUMNS / 4 + layout.COLUMN_WORDS * column

/** Without it, chunks stay as small as they come. */
const sharedJoiner = whereAvailable(() => new Joiner())

/** As its first column says. */
const rowsIn = (piece: Uint8Array): number =>
  piece.length < 4 ? 0 : (piece[0]! | (piece[1]! << 8) | (piece[2]! << 16) | (piece[3]! << 24)) >>> 0

/** Where the run of pieces ends that joins with the one at `start`. */
function endOfRun(encoded: ReadonlyArray<Uint8Array>, start: number, mostRows: number, mostPieces: number): number {
  let rows = 0
  let size = 0
  const last = Math.min(encoded.length, start + mostPieces)
  for (let end = start; end < last; end++) {
    rows += rowsIn(encoded[end]!)
    size += encoded[end]!.length
    if (rows > mostRows || size > layout.MOST_BYTES) return Math.max(end, start + 1)
  }
  return last
}

/**
 * Decodes encoded chunks, joining neighbours up to `most` rows and 4 MiB. One that stands alone stays a view on its
 * bytes, unless `copy` is set.
 */
export function decodeJoined(
  encoded: ReadonlyArray<Uint8Array>,
  fields: ReadonlyArray<Field>,
  most: number,
  { copy = false }: { readonly copy?: boolean } = {},
): Array<RowChunk> {
  const chunks: Array<RowChunk> = []
  const mostPieces = fields.length > layout.MOST_COLUMNS ? 1 : layout.MOST_PIECES
  for (let start = 0, end = 0; start < encoded.length; start = end) {
    end = endOfRun(encoded, start, most, mostPieces)
    const pieces = encoded.slice(start, end)
    const joined = pieces.length > 1 ? sharedJoiner()?.join(pieces, fields) : undefined
    // Piece by piece, the decoder also tells what the damage is.
    if (joined === undefined)
      for (const bytes of pieces) chunks.push(decodeChunk(copy ? Buffer.from(bytes) : bytes, fields))
    else chunks.push(joined)
  }
  return chunks
}
