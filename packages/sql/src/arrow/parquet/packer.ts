import { ByteWriter as ThriftWriter } from "hyparquet-writer/src/bytewriter.js"
import { writePageHeader } from "hyparquet-writer/src/datapage.js"
import { compress } from "snappy"
import { ByteWriter } from "#core/codec/byte-writer"
import type { Page } from "./page.js"

export interface PackedPage {
  readonly header: Uint8Array
  readonly body: Uint8Array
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

  /** The page is emptied at once. */
  async pack(page: Page): Promise<PackedPage> {
    const { count } = page
    const memory = this.spare.pop() ?? new ByteWriter()
    const plain = page.take(memory)
    // Without the copy, a body holds on to the memory that the worst case would have needed.
    const body = await compress(plain, { copyOutputData: true })
    this.spare.push(memory)
    return { header: headerOf(count, plain.length, body.length), body, plainSize: plain.length }
  }
}
