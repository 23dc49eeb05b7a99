import { readFileSync } from "node:fs"
import { gunzipSync } from "node:zlib"
import fc from "fast-check"
import { expect, it } from "vitest"
import { CorruptData } from "#core/errors"
import * as coprocessor from "#tikv/generated/coprocessor"
import * as tipb from "#tikv/generated/tipb"
import { recordedPath } from "../../sql/test/support/recorded.js"

const recorded = gunzipSync(readFileSync(recordedPath("field.coprocessor.jsonl.gz")))
  .toString()
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line))

it("TiDB's recorded plans survive decoding and encoding", () => {
  expect(recorded.length).toBeGreaterThan(50)
  for (const call of recorded) {
    const { tp, data } = coprocessor.Request.decode(Buffer.from(call.request, "base64"))
    const plan = tipb.DAGRequest.decode(data)
    expect(tp).toBe(103n)
    expect((plan.executors[0].tblScan ?? plan.executors[0].idxScan).columns.length).toBeGreaterThan(0)
    expect(tipb.DAGRequest.decode(tipb.DAGRequest.encode(plan))).toEqual(plan)
  }
})

it("64-bit numbers keep every bit", () => {
  const signed = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)
  const roundTrip = fc.property(signed, fc.bigInt(0n, 2n ** 64n - 1n), (timeZoneOffset, flags) => {
    expect(tipb.DAGRequest.decode(tipb.DAGRequest.encode({ timeZoneOffset, flags }))).toMatchObject({
      timeZoneOffset,
      flags,
    })
  })
  fc.assert(roundTrip, { seed: 1, numRuns: 500 })
})

it("bytes are views on the message", () => {
  const message = coprocessor.Response.encode({ data: Buffer.from("abc") })
  const { data } = coprocessor.Response.decode(message)
  message.fill(0)
  expect([...data]).toEqual([0, 0, 0])
})

it("a message that is cut short gives a typed error", () => {
  const message = coprocessor.Request.encode({ ranges: [{ start: Buffer.from("from"), end: Buffer.from("to") }] })
  for (let length = 1; length < message.length; length++) {
    expect(() => coprocessor.Request.decode(message.subarray(0, length))).toThrow(CorruptData)
  }
})
