import { ByteWriter as ThriftWriter } from "hyparquet-writer/src/bytewriter.js"
import { writePageHeader } from "hyparquet-writer/src/datapage.js"
import { compress } from "snappy"
import { ByteWriter } from "#core/codec/byte-writer"
import type { Page } from "./page.js"

/** One column's pages of a row group, as they stand in the file. */
export interface PackedPages {
  readonly bytes: ByteWriter
  /** Their size before compression. */
  readonly plainSize: number
}

function headerOf(count: number, plainSize: number, packedSize: number): Uint8Array {
  const header = new ThriftWriter(32)
  writePageHeader(header, {
    type: "DATA_PAGE",
    uncompressed_page_size: plainSize,
    compressed_page_size: packedSize,
    data_page_header: {
      num_values: count,
      encoding: "PLAIN",
      definition_level_encoding: "RLE",
      repetition_level_encoding: "RLE",
    },
  })
  return header.getBytes()
}

/** Compresses the pages of one file on Node's thread pool. */
export class PagePacker {
  /** The memory of pages that are done. */
  private readonly spare: Array<ByteWriter> = []

  /** Appends the page to the earlier ones. It is emptied at once. */
  async pack(page: Page, earlier: Promise<PackedPages>): Promise<PackedPages> {
    const { count } = page
    const memory = this.spare.pop() ?? new ByteWriter()
    const plain = page.take(memory)
    // Without the copy, a body holds on to the memory that the worst case would have needed.
    const [{ bytes, plainSize }, body] = await Promise.all([earlier, compress(plain, { copyOutputData: true })])
    const header = headerOf(count, plain.length, body.length)
    this.spare.push(memory)
    bytes.raw(header)
    bytes.raw(body)
    return { bytes, plainSize: plainSize + header.length + plain.length }
  }
}
