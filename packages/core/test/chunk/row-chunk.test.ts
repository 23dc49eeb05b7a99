import fc from "fast-check"
import { expect, it } from "vitest"
import { decodeChunk, decodeDatumRows, encodeChunk, encodeDatumRows } from "#core/chunk/encodings"
import { decodeJoined } from "#core/chunk/joined"
import { RowChunk } from "#core/chunk/row-chunk"
import { CorruptData } from "#core/errors"
import { makeType } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { Decimal } from "#core/values/decimal"
import { valueToCell } from "#core/values/format"
import { TimeZone } from "#core/values/time-zone"
import { damage, fields, row, seeded, survives } from "../support/arbitraries.js"
import { spansOf } from "../support/spans.js"

const rows = fc.array(row, { minLength: 1, maxLength: 12 })
const fewer = { ...seeded, numRuns: 40 }
const zone = TimeZone.UTC

it("gives back its values through both encodings, also from an unaligned buffer", () => {
  const property = fc.property(rows, (values) => {
    const chunk = RowChunk.fromRows(fields, values)
    const unaligned = decodeChunk(Buffer.concat([Buffer.of(0), encodeChunk(chunk)]).subarray(1), fields)
    expect(unaligned.valueRows()).toEqual(values)
    expect([...unaligned.column(2).int64s()]).toEqual(values.map((each) => each[2] ?? 0n))
    expect(decodeDatumRows(encodeDatumRows(chunk, zone), fields, zone).valueRows()).toEqual(values)
    expect(chunk.toArrays()).toEqual(values.map((each) => each.map((value, i) => valueToCell(value, fields[i]!.type))))
  })
  fc.assert(property, fewer)
})

it("slices, takes, selects and concatenates as arrays do", () => {
  const property = fc.property(rows, fc.nat(12), fc.array(fc.nat()), (values, cut, picks) => {
    const chunk = RowChunk.fromRows(fields, values)
    const positions = picks.map((pick) => pick % values.length)
    expect(chunk.take(positions).valueRows()).toEqual(positions.map((position) => values[position]))
    expect(RowChunk.concat(fields, [chunk.slice(cut), chunk.slice(0, cut)]).valueRows()).toEqual([
      ...values.slice(cut),
      ...values.slice(0, cut),
    ])
    expect(chunk.select([3, 0]).valueRows()).toEqual(values.map((each) => [each[3], each[0]]))
  })
  fc.assert(property, fewer)
})

it("joins small encoded chunks up to a size, with the same rows", () => {
  const property = fc.property(fc.array(rows, { maxLength: 6 }), fc.integer({ min: 12, max: 40 }), (parts, most) => {
    const encoded = parts.map((values) => encodeChunk(RowChunk.fromRows(fields, values)))
    const chunks = decodeJoined(spansOf(encoded), fields, most)
    expect(chunks.flatMap((chunk) => chunk.valueRows())).toEqual(parts.flat())
    for (const [at, { length, columns }] of chunks.entries()) {
      expect(length).toBeLessThanOrEqual(most)
      expect(length + (chunks[at + 1]?.length ?? most)).toBeGreaterThan(most)
      for (const column of columns) expect(column.nullCount).toBe(column.values().filter((v) => v === null).length)
    }
  })
  fc.assert(property, fewer)
})

it("copies chunks out of a reply whose memory will be used again", () => {
  const property = fc.property(fc.array(rows, { maxLength: 8 }), fc.nat(16), fc.nat(20), (parts, gap, most) => {
    const encoded = parts.map((values) => encodeChunk(RowChunk.fromRows(fields, values)))
    const reply = spansOf(encoded, gap)
    const chunks = decodeJoined(reply, fields, most, { copy: true })
    reply.bytes.fill(0xee)
    expect(chunks.flatMap((chunk) => chunk.valueRows())).toEqual(parts.flat())
  })
  fc.assert(property, fewer)
})

it("gives CorruptData or rows for a damaged reply", () => {
  const property = fc.property(rows, fc.array(damage, { minLength: 30, maxLength: 30 }), (values, damages) => {
    const chunk = RowChunk.fromRows(fields, values)
    return damages.every(
      (how) =>
        survives(encodeChunk(chunk), how, (bytes) => decodeChunk(bytes, fields).toObjects()) &&
        survives(encodeChunk(chunk), how, (bytes) =>
          decodeJoined(spansOf([bytes, encodeChunk(chunk)]), fields, 1024).map((joined) => joined.toObjects()),
        ) &&
        survives(encodeDatumRows(chunk, zone), how, (bytes) => decodeDatumRows(bytes, fields, zone).toObjects()),
    )
  })
  fc.assert(property, fewer)
  const two = RowChunk.fromRows(fields.slice(0, 2), [[1n, 2n]])
  expect(() => decodeChunk(encodeChunk(two), fields.slice(0, 1))).toThrow(CorruptData)
})

it("moves a TIMESTAMP in datum rows between UTC and the session's zone", () => {
  const stamp = [{ name: "at", type: makeType("timestamp") }]
  const bytes = encodeDatumRows(RowChunk.fromRows(stamp, [[new DateTime(2024, 7, 1, 12)], [DateTime.ZERO]]), zone)
  expect(decodeDatumRows(bytes, stamp, TimeZone.parse("Europe/Berlin")).toText()).toEqual([
    ["2024-07-01 14:00:00"],
    ["0000-00-00 00:00:00"],
  ])
})

it("shows a quotient with its type's digits, and keeps the others", () => {
  const third = Decimal.of(2n).div(Decimal.of(3n))!
  const chunk = RowChunk.fromRows([{ name: "q", type: makeType("decimal", { length: 5, scale: 4 }) }], [[third]])
  expect(chunk.toObjects()).toEqual([{ q: "0.6667" }])
  expect((chunk.value(0, 0) as Decimal).coefficient).toBe(666_666_666n)
})

it("makes any column name an ordinary property", () => {
  const names = ["__proto__", 'a": process.exit(1), "b', "\u2028\n", "constructor"]
  const chunk = RowChunk.fromRows(
    names.map((name) => ({ name, type: makeType("int") })),
    [[1n, 2n, 3n, 4n]],
  )
  const [object] = chunk.toObjects()
  expect(Object.entries(object!)).toEqual(names.map((name, i) => [name, i + 1]))
  expect(Object.getPrototypeOf(object)).toBe(Object.prototype)
})
