// The judge is the generated codec.
import fc from "fast-check"
import { expect, it } from "vitest"
import * as tipb from "#tikv/generated/tipb"
import { SelectReply } from "#tikv/read/select-reply"
import { damage, seeded } from "../../core/test/support/arbitraries.js"

const error = fc.record({ code: fc.nat(2000), msg: fc.string() })
const response = fc.record(
  {
    error,
    chunks: fc.array(fc.record({ rowsData: fc.uint8Array({ maxLength: 300, size: "max" }) }, { requiredKeys: [] })),
    warnings: fc.array(error),
    outputCounts: fc.array(fc.bigInt(0n, 2n ** 40n)),
    executionSummaries: fc.array(fc.record({ numProducedRows: fc.bigInt(0n, 9999n) })),
    encodeType: fc.nat(1),
  },
  { requiredKeys: [] },
)
// Messages that follow one another are one message, whose fields then come in any order.
const reply = fc
  .array(response, { minLength: 1, maxLength: 3 })
  .map((parts) => Buffer.concat(parts.map(tipb.SelectResponse.encode)))

function outcomeOf(read) {
  try {
    return read()
  } catch (thrown) {
    return thrown._tag
  }
}

function expectSame(bytes) {
  const expected = outcomeOf(() => {
    const whole = tipb.SelectResponse.decode(bytes)
    return { ...whole, chunks: whole.chunks.filter(({ rowsData }) => rowsData.length > 0) }
  })
  expect(outcomeOf(() => ({ ...SelectReply.decode(bytes).response }))).toEqual(expected)
}

it("reads what the generated codec reads", () => fc.assert(fc.property(reply, expectSame), seeded))

it("refuses just the damage that the generated codec refuses", () => {
  const property = fc.property(reply, damage, (bytes, { at, byte, cut }) => {
    if (!cut) bytes[at % bytes.length] = byte
    expectSame(cut ? bytes.subarray(0, at % bytes.length) : bytes)
  })
  fc.assert(property, { ...seeded, numRuns: 2000 })
})
