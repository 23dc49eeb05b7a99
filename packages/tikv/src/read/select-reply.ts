// A page can have thousands of chunks. The generated codec's two objects for each would outlive the young generation.
import { asBuffer } from "#core/codec/bytes"
import { Spans } from "#core/codec/spans"
import * as tipb from "../generated/tipb.js"
import { type Decoder, decoder, endOfNested, expectEnd, type Reader } from "../proto/wire.js"

export interface SelectReply {
  /** It has only the chunks with rows, and makes them when they are first asked for. */
  readonly response: tipb.SelectResponse
  /** The `rowsData` of those chunks, within the reply's bytes. */
  readonly rowsData: Spans
}

/** Field 3 with a length: `chunks` in the response, and `rows_data` in a chunk. */
const ROWS_TAG = 26

function readChunk(reader: Reader, bounds: Array<number>): void {
  const end = endOfNested(reader)
  let rowsStart = 0
  let rowsEnd = 0
  while (reader.pos < end) {
    const tag = reader.uint32()
    if (tag === ROWS_TAG) {
      rowsEnd = endOfNested(reader)
      rowsStart = reader.pos
      reader.pos = rowsEnd
    } else reader.skipType(tag & 7)
  }
  expectEnd(reader, end)
  if (rowsEnd > rowsStart) bounds.push(rowsStart, rowsEnd)
}

/** Gives the fields that are not chunks. */
function readChunks(reader: Reader, end: number, bounds: Array<number>): Array<Uint8Array> {
  const others: Array<Uint8Array> = []
  while (reader.pos < end) {
    const start = reader.pos
    const tag = reader.uint32()
    if (tag === ROWS_TAG) readChunk(reader, bounds)
    else others.push(reader.buf.subarray(start, reader.skipType(tag & 7).pos))
  }
  expectEnd(reader, end)
  return others
}

export const SelectReply: Decoder<SelectReply> = decoder("tipb.SelectResponse", (reader, end) => {
  const bounds: Array<number> = []
  const others = readChunks(reader, end, bounds)
  const rowsData = new Spans(reader.buf, bounds)
  let chunks: Array<tipb.Chunk> | undefined
  const response = {
    ...tipb.SelectResponse.decode(Buffer.concat(others)),
    get chunks() {
      chunks ??= Array.from(rowsData, (bytes) => ({ rowsData: asBuffer(bytes) }))
      return chunks
    },
  }
  return { response, rowsData }
})
