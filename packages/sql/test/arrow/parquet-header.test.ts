// The judge is hyparquet's Thrift writer.
import fc from "fast-check"
import { ByteWriter } from "hyparquet-writer/src/bytewriter.js"
import { writePageHeader } from "hyparquet-writer/src/datapage.js"
import { expect, it } from "vitest"
import { headerOf } from "#sql/arrow/parquet/page-header"
import { seeded } from "../../../core/test/support/arbitraries.js"

const size = fc.oneof(fc.nat(200), fc.nat(2 ** 31 - 1))

it("writes a page's header as a Thrift writer does", () => {
  const forms = fc.constantFrom("plain", "indices", "dictionary")
  const property = fc.property(forms, size, size, size, (form, count, plain, packed) => {
    const values = { num_values: count, encoding: form === "indices" ? "RLE_DICTIONARY" : "PLAIN" }
    const levels = { definition_level_encoding: "RLE", repetition_level_encoding: "RLE" }
    const expected = new ByteWriter()
    writePageHeader(expected, {
      uncompressed_page_size: plain,
      compressed_page_size: packed,
      ...(form === "dictionary"
        ? { type: "DICTIONARY_PAGE", dictionary_page_header: values }
        : { type: "DATA_PAGE", data_page_header: { ...values, ...levels } }),
    })
    expect(headerOf({ form, count }, plain, packed)).toEqual([...expected.getBytes()])
  })
  fc.assert(property, seeded)
})
