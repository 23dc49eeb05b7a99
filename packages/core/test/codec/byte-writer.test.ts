import fc from "fast-check"
import { expect, it } from "vitest"
import { copyWords } from "#core/codec/byte-writer"
import { viewOf } from "#core/codec/bytes"

it("copies runs of any size bit for bit, also those that read as a NaN, and touches nothing else", () => {
  // 0xf0 0x7f ends a signalling NaN, which a copy through a double could quieten.
  const byte = fc.constantFrom(0xff, 0x7f, 0xf0, 0xf1, 0x80, 0, 1)
  const sources = fc.sample(fc.array(byte, { minLength: 310, maxLength: 310 }), { seed: 1, numRuns: 40 })
  // Long runs without a NaN take a loop of their own.
  sources.push(Array.from({ length: 310 }, (_, at) => at % 101))
  for (const [round, source] of sources.map((bytes) => Buffer.from(bytes)).entries()) {
    for (let size = 0; size <= 300; size++) {
      const start = round % 9
      const [copied, expected] = [Buffer.alloc(320, 0x55), Buffer.alloc(320, 0x55)]
      copyWords(viewOf(source), start, start + size, viewOf(copied), 11)
      source.copy(expected, 11, start, start + size)
      if (!copied.equals(expected)) expect(copied).toEqual(expected)
    }
  }
  expect(sources.filter((bytes) => Buffer.from(bytes).includes(Buffer.of(1, 0xf0, 0x7f))).length).toBeGreaterThan(5)
})
