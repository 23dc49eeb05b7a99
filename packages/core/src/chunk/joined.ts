// Stores cut a page into chunks of as few as 32 rows. Objects for each of those cost more than copying their bytes.
import { EMPTY_BYTES } from "../codec/bytes.js"
import type { Spans } from "../codec/spans.js"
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

  /** Gives the number of rows. What lies between the pieces comes along, which makes it one copy. */
  private load(pieces: Spans, first: number, end: number): number {
    const base = pieces.start(first)
    this.kernel.memory.set(pieces.bytes.subarray(base, pieces.end(end - 1)), layout.INPUT)
    let rows = 0
    for (let piece = first, at = layout.PIECE_BOUNDS / 4; piece < end; piece++) {
      this.words[at++] = pieces.start(piece) - base
      this.words[at++] = pieces.end(piece) - base
      rows += rowsIn(pieces, piece)
    }
    return rows
  }

  /** Undefined if a piece is damaged. */
  join(pieces: Spans, first: number, end: number, fields: ReadonlyArray<Field>): RowChunk | undefined {
    const { words } = this
    const { exports, memory } = this.kernel
    const length = this.load(pieces, first, end)
    for (let at = 0; at < fields.length; at++) words[recordOf(at) + layout.WIDTH] = cellCodec(fields[at]!.type).width
    const size = exports.join(end - first, fields.length)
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
function rowsIn(pieces: Spans, piece: number): number {
  const { bytes } = pieces
  const at = pieces.start(piece)
  if (pieces.end(piece) - at < 4) return 0
  return (bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24)) >>> 0
}

/** Where the run of pieces ends that joins with the one at `first`. */
function endOfRun(pieces: Spans, first: number, mostRows: number, mostPieces: number): number {
  let rows = 0
  const last = Math.min(pieces.length, first + mostPieces)
  for (let end = first; end < last; end++) {
    rows += rowsIn(pieces, end)
    if (rows > mostRows || pieces.end(end) - pieces.start(first) > layout.MOST_BYTES) return Math.max(end, first + 1)
  }
  return last
}

/**
 * Decodes encoded chunks, joining neighbours up to `most` rows and 1 MiB. One that stands alone stays a view on its
 * bytes, unless `copy` is set.
 */
export function decodeJoined(
  pieces: Spans,
  fields: ReadonlyArray<Field>,
  most: number,
  { copy = false }: { readonly copy?: boolean } = {},
): Array<RowChunk> {
  const chunks: Array<RowChunk> = []
  const mostPieces = fields.length > layout.MOST_COLUMNS ? 1 : layout.MOST_PIECES
  for (let first = 0, end = 0; first < pieces.length; first = end) {
    end = endOfRun(pieces, first, most, mostPieces)
    const joined = end - first > 1 ? sharedJoiner()?.join(pieces, first, end, fields) : undefined
    if (joined !== undefined) chunks.push(joined)
    // Piece by piece, the decoder also tells what the damage is.
    else
      for (let piece = first; piece < end; piece++)
        chunks.push(decodeChunk(copy ? Buffer.from(pieces.view(piece)) : pieces.view(piece), fields))
  }
  return chunks
}
