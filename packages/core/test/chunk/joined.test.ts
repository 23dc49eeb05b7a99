// The judge is `decodeChunk`, which reads one piece at a time and shares no code with the kernel.
import fc from "fast-check"
import { afterEach, expect, it, vi } from "vitest"
import { decodeChunk, encodeChunk } from "#core/chunk/encodings"
import { decodeJoined } from "#core/chunk/joined"
import { RowChunk } from "#core/chunk/row-chunk"
import { makeType } from "#core/types/types"
import { damage, seeded } from "../support/arbitraries.js"
import { spansOf } from "../support/spans.js"

const fields = [
  { name: "id", type: makeType("bigint") },
  { name: "label", type: makeType("mediumtext") },
  { name: "weight", type: makeType("float") },
]
const row = fc.tuple(fc.option(fc.bigInt(0n, 999n)), fc.option(fc.string({ maxLength: 70 })), fc.option(fc.nat(99)))
const parts = fc.array(fc.array(row, { maxLength: 20 }), { minLength: 2, maxLength: 5 })
const encoded = (rows, of = fields) => encodeChunk(RowChunk.fromRows(of, rows))
const rowsOf = (chunks) => chunks.flatMap((chunk) => chunk.valueRows())
const lengthsOf = (chunks) => chunks.map(({ length }) => length)
const listOf = (length, make) => Array.from({ length }, (_, at) => make(at))

function outcomeOf(read) {
  try {
    return rowsOf(read())
  } catch (error) {
    return `${error._tag}: ${error.message}`
  }
}

afterEach(() => vi.unstubAllGlobals())

it("joins pieces of any length, empty ones too", () => {
  const property = fc.property(parts, (rows) => {
    const pieces = rows.map((some) => encoded(some))
    const chunks = decodeJoined(spansOf(pieces), fields, 1024)
    expect(lengthsOf(chunks)).toEqual([rows.flat().length])
    expect(rowsOf(chunks)).toEqual(rows.flat())
  })
  fc.assert(property, seeded)
})

it("finds just the damage that a piece has by itself", () => {
  const property = fc.property(parts, fc.nat(), damage, (rows, which, { at, byte, cut }) => {
    const pieces = rows.map((some) => Buffer.from(encoded(some)))
    const victim = pieces[which % pieces.length]
    if (cut) pieces[which % pieces.length] = victim.subarray(0, at % victim.length)
    else victim[at % victim.length] = byte
    const alone = outcomeOf(() => pieces.map((bytes) => decodeChunk(bytes, fields)))
    expect(outcomeOf(() => decodeJoined(spansOf(pieces, which % 9), fields, Number.MAX_SAFE_INTEGER))).toEqual(alone)
  })
  fc.assert(property, { ...seeded, numRuns: 4000 })
})

it("refuses bytes behind a piece's last column", () => {
  const piece = encoded([[1n, "a", 2]])
  expect(outcomeOf(() => decodeJoined(spansOf([Buffer.concat([piece, Buffer.of(0)]), piece]), fields, 9))).toMatch(
    /^Corrupt/,
  )
})

it("starts a new chunk at 1 MiB or 4,096 pieces, and leaves earlier chunks as they were", () => {
  const wide = [3, 1, 0.99, 2, 0.02, 5, 1].map((quarters, at) => [1n, String(at).repeat(quarters * 2 ** 18), null])
  const narrow = listOf(5000, (at) => [at % 3 === 0 ? null : BigInt(at), `${at}`, at])
  const join = (rows) => decodeJoined(spansOf(rows.map((one) => encoded([one]))), fields, 10_000)
  const [ofWide, ofNarrow] = [join(wide), join(narrow)]
  expect(lengthsOf(ofWide)).toEqual([1, 3, 1, 1, 1])
  expect(lengthsOf(ofNarrow)).toEqual([4096, 904])
  expect(rowsOf(ofWide).map(([, label], at) => label === wide[at][1])).toEqual(wide.map(() => true))
  expect(rowsOf(ofNarrow)).toEqual(narrow)
})

it("has room for a chunk that outgrows its pieces, as one NULL among floats makes it", () => {
  const floats = [fields[2]]
  const rows = 2 ** 18 - 8
  const pieces = [encoded([[null]], floats), encoded(Array(rows).fill([7]), floats)]
  const [chunk, other] = decodeJoined(spansOf(pieces), floats, 2 ** 20)
  expect([other, chunk.length, chunk.column(0).nullCount]).toEqual([undefined, rows + 1, 1])
  expect(chunk.column(0).values().lastIndexOf(null)).toBe(0)
  expect(chunk.value(rows, 0)).toBe(7)
})

it.each([8192, 8193])("reads %i columns", (count) => {
  const many = listOf(count, (at) => fields[at % 2])
  const rows = [0, 1].map((id) => listOf(count, (at) => (at % 5 === id ? null : at % 2 ? `${at}` : BigInt(at))))
  const pieces = rows.map((one) => encoded([one], many))
  expect(rowsOf(decodeJoined(spansOf(pieces), many, 1024))).toEqual(rows)
})

it("gives the pieces one by one without WebAssembly", async () => {
  vi.stubGlobal("WebAssembly", undefined)
  vi.resetModules()
  const fresh = await import("#core/chunk/joined")
  const rows = listOf(3, (at) => [BigInt(at), `${at}`, null])
  const pieces = spansOf(rows.map((one) => encoded([one])))
  const chunks = fresh.decodeJoined(pieces, fields, 1024, { copy: true })
  pieces.bytes.fill(0xee)
  expect([lengthsOf(chunks), rowsOf(chunks)]).toEqual([[1, 1, 1], rows])
})
