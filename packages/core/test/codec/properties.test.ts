import fc from "fast-check"
import { describe, expect, it } from "vitest"
import { ByteReader } from "#core/codec/byte-reader"
import { ByteWriter } from "#core/codec/byte-writer"
import { compareBytes, toHex } from "#core/codec/bytes"
import { encodeKeyDatums, readDatum, writeValueDatum } from "#core/codec/datum"
import { scaledDecimalWriter, writeDecimalWithHeader } from "#core/codec/decimal-binary"
import { decodeBytes, encodeBytes } from "#core/codec/memcomparable"
import { encodeRow, makeRowDecoder } from "#core/codec/row"
import { decodeTableKey, recordKey, recordRange } from "#core/codec/table-key"
import { CorruptData } from "#core/errors"
import { kindOf, makeType, typeToSql } from "#core/types/types"
import { comparatorFor, groupKeyFor } from "#core/values/compare"
import { Decimal } from "#core/values/decimal"
import { valueToText } from "#core/values/format"
import type { Value } from "#core/values/value"
import { bytes, damage, fields, keyTypes, row, seeded, survives } from "../support/arbitraries.js"

const show = (values: Array<Value>) => values.map((value, i) => valueToText(value, fields[i]!.type))

function encodeFormat1(values: Array<Value>) {
  const out = new ByteWriter()
  for (const [i, { id, type }] of fields.entries()) {
    writeValueDatum(out, BigInt(id), makeType("bigint"))
    writeValueDatum(out, values[i]!, type)
  }
  return out.take()
}

describe("memcomparable bytes", () => {
  it("round trip and keep their order", () => {
    fc.assert(
      fc.property(bytes, bytes, (a, b) => {
        expect(decodeBytes(encodeBytes(a))).toEqual(a)
        expect(compareBytes(encodeBytes(a), encodeBytes(b))).toBe(Buffer.compare(a, b))
      }),
      seeded,
    )
  })

  it("refuse bad padding and an early end", () => {
    expect(() => decodeBytes(Buffer.from("6100000000000001f8", "hex"))).toThrow(CorruptData)
    expect(() => decodeBytes(Buffer.from("6161616161616161ff", "hex"))).toThrow(CorruptData)
  })
})

describe.each(keyTypes.map(([type, value]) => [`${typeToSql(type)} ${type.collation}`, type, value] as const))(
  "keys of %s",
  (_, type, value) => {
    it("sort and group as the values do, and give them back", () => {
      fc.assert(
        fc.property(fc.option(value), fc.option(value), (a, b) => {
          const [left, right] = [a, b].map((each) => encodeKeyDatums([each], [type]))
          const order = comparatorFor(type)(a, b)
          expect(compareBytes(left!, right!)).toBe(order)
          expect(groupKeyFor(type)(a) === groupKeyFor(type)(b)).toBe(order === 0)
          if (kindOf(type) !== "text") expect(readDatum(new ByteReader(left!), type)).toEqual(a)
        }),
        seeded,
      )
    })
  },
)

describe.each([
  ["1", encodeFormat1],
  ["2", (values: Array<Value>) => encodeRow(fields, values)],
])("rows of format %s", (_, encode) => {
  const decode = makeRowDecoder(fields)

  it("round trip", () => {
    fc.assert(
      fc.property(row, (values) => void expect(decode(encode(values))).toEqual(values)),
      seeded,
    )
  })

  it("give CorruptData or values when damaged", () => {
    const property = fc.property(row, fc.array(damage, { minLength: 20, maxLength: 20 }), (values, damages) =>
      damages.every((how) => survives(encode(values), how, (damaged) => show(decode(damaged)))),
    )
    fc.assert(property, seeded)
  })

  it("refuse to be cut within a column", () => {
    const values = fields.map(({ type }) => (type.name === "vector" ? Float32Array.of(1) : null))
    expect(() => decode(encode(values).subarray(0, -1))).toThrow(CorruptData)
  })
})

it("writes the same bytes for a scaled number as for its decimal", () => {
  const property = fc.property(
    fc.maxSafeInteger(),
    fc.integer({ min: 16, max: 65 }),
    fc.nat(16),
    (scaled, precision, scale) => {
      const [fast, general] = [new ByteWriter(), new ByteWriter()]
      scaledDecimalWriter(precision, scale)(fast, scaled)
      writeDecimalWithHeader(general, Decimal.of(BigInt(scaled), scale), precision, scale)
      expect(toHex(fast.view())).toBe(toHex(general.view()))
    },
  )
  fc.assert(property, { ...seeded, numRuns: 2000 })
})

it("keeps every record key inside its table's range, which is no point range", () => {
  fc.assert(
    fc.property(fc.nat(), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), (tableId, handle) => {
      const key = recordKey(tableId, handle)
      const { start, end } = recordRange(tableId)
      expect(decodeTableKey(key)).toEqual({ _tag: "Record", tableId, handle })
      expect([compareBytes(start, key) <= 0, compareBytes(key, end), start.length === end.length]).toEqual([
        true,
        -1,
        false,
      ])
    }),
    seeded,
  )
})
