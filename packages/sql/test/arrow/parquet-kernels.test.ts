// The expected numbers come from `Date` and from bigint arithmetic, which share no code with the kernels.
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { afterEach, expect, it, vi } from "@effect/vitest"
import { Effect, Stream } from "effect"
import fc from "fast-check"
import { parquetMetadata, parquetReadObjects } from "hyparquet"
import { parquetBytes, writeParquet } from "tistream/arrow"
import { Column } from "#core/chunk/column"
import { RowChunk } from "#core/chunk/row-chunk"
import { ByteWriter } from "#core/codec/byte-writer"
import { makeType } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { Decimal } from "#core/values/decimal"
import { Kernels } from "#sql/arrow/parquet/kernels"
import { scratchFolder } from "../engine/support/folder.js"

const seeded = { seed: 20_240_229, numRuns: 300 }
const kernels = new Kernels(1)
const listOf = (length, make) => Array.from({ length }, (_, at) => make(at))
const firstDifference = (read, expected) =>
  read.length === expected.length ? expected.findIndex((value, at) => value !== read[at]) : "another length"

/** The numbers that a kernel writes, or "declined". */
function converted(type, values, form, Numbers) {
  const out = new ByteWriter()
  if (kernels.writeNumbers(Column.fromValues(type, values), form, out))
    return [...new Numbers(new Uint8Array(out.view()).buffer)]
  expect(out.length).toBe(0)
  return "declined"
}

const DAY_MILLIS = 86_400_000
const timeOf = (date) =>
  new DateTime(
    date.getUTCFullYear(),
    date.getUTCMonth() + 1,
    date.getUTCDate(),
    date.getUTCHours(),
    date.getUTCMinutes(),
    date.getUTCSeconds(),
    1001 * date.getUTCMilliseconds(),
  )
const [FIRST, LAST] = [new Date("0001-01-01T00:00:00Z"), new Date("9999-12-31T23:59:59.999Z")]
const days = (times) => converted(makeType("date"), times, { form: "date" }, Int32Array)

afterEach(() => vi.unstubAllGlobals())

it("counts every day from 0001 to 9999", () => {
  const [first, last] = [FIRST, LAST].map((date) => Math.floor(date / DAY_MILLIS))
  for (let start = first; start <= last; start += 10_000) {
    const expected = listOf(Math.min(10_000, last + 1 - start), (at) => start + at)
    expect(firstDifference(days(expected.map((day) => timeOf(new Date(day * DAY_MILLIS)))), expected)).toBe(-1)
  }
})

it.each([0, 1900, 2000, 2023, 2024, 10_000])("declines just the days that the year %i lacks", (year) => {
  for (let month = 0; month < 16; month++) {
    for (let day = 0; day < 32; day++) {
      const date = new Date(Date.UTC(year, month - 1, day))
      const exists = year > 0 && year < 10_000 && date.getUTCMonth() === month - 1
      expect(days([new DateTime(year, month, day)])).toEqual(exists ? [date / DAY_MILLIS] : "declined")
    }
  }
})

it("counts microseconds, and leaves NULLs out", () => {
  const dates = fc.array(fc.option(fc.date({ min: FIRST, max: LAST, noInvalidDate: true })), { maxLength: 20 })
  const property = fc.property(dates, (some) => {
    const times = some.map((date) => date && timeOf(date))
    const micros = some.filter(Boolean).map((date) => BigInt(+date) * 1000n + BigInt(date.getUTCMilliseconds()))
    expect(converted(makeType("datetime", { scale: 6 }), times, { form: "timestamp" }, BigInt64Array)).toEqual(micros)
  })
  fc.assert(property, seeded)
})

it("scales the decimals that fit, and declines the others", () => {
  for (let precision = 1; precision <= 18; precision++) {
    for (let scale = 0; scale <= Math.min(precision, 9); scale++) {
      const width = precision <= 9 ? 4 : 8
      const Numbers = width === 4 ? Int32Array : BigInt64Array
      const scaled = (values) =>
        converted(makeType("decimal"), values, { form: "decimal", precision, scale, width }, Numbers)
      const limit = 10n ** BigInt(precision)
      const fitting = [0n, 1n, -1n, limit - 1n, 1n - limit, limit / 7n, -limit / 3n]
      expect(scaled([null, ...fitting.map((digits) => Decimal.of(digits, scale))]).map(BigInt)).toEqual(fitting)
      if (scale < precision) expect(scaled([Decimal.of(3n)]).map(BigInt)).toEqual([3n * 10n ** BigInt(scale)])
      const misfits = [limit, -limit, 2n ** 64n + 1n, 10n ** 40n].map((digits) => Decimal.of(digits, scale))
      for (const misfit of [...misfits, Decimal.of(15n, scale + 1)]) expect(scaled([misfit])).toBe("declined")
    }
  }
})

it("declines an integer beyond its type, also in a later slice", () => {
  const narrowed = (values) =>
    converted(makeType("bigint"), values, { form: "integer", least: -128, most: 127 }, Int32Array)
  expect(narrowed([-128n, null, 127n])).toEqual([-128, 127])
  for (const misfit of [128n, -129n, 2n ** 32n, 2n ** 63n - 1n, -(2n ** 63n)])
    expect(narrowed([...Array(5000).fill(1n), misfit])).toBe("declined")
})

it("stops at offsets that go backwards or beyond the data", () => {
  for (const ends of [
    [4n, 2n, 6n],
    [2n, 4n, 7n],
  ]) {
    const offsets = new Uint8Array(BigInt64Array.of(0n, ...ends).buffer)
    const parts = { length: 3, nullCount: 0, validity: undefined, offsets, data: Buffer.from("abcdef") }
    const column = new Column(makeType("text"), parts)
    expect(() => kernels.writeStrings(column, new ByteWriter())).toThrow(/unreachable|beyond its data/)
  }
})

it.scoped("writes a chunk of many slices, which end anywhere in a byte of validity", () =>
  Effect.gen(function* () {
    const rows = listOf(150_001, (at) => [
      at % 7 === 3 ? null : BigInt(((at * 7919) % 200_003) - 70_000),
      at % 5 === 1 ? null : `${at % 1000}`,
      at % 11 === 2 ? null : `${at}`.repeat(at % 30_001 === 9 ? 300_000 / `${at}`.length : at % 4000 < 9 ? 9000 : 1),
    ])
    const types = { number: makeType("int"), few: makeType("text"), many: makeType("longtext") }
    const fields = Object.entries(types).map(([name, type]) => ({ name, type }))
    const path = join(yield* scratchFolder, "slices.parquet")
    yield* writeParquet(path, fields, Stream.make(RowChunk.fromRows(fields, rows)))
    const file = new Uint8Array(readFileSync(path)).buffer
    const read = yield* Effect.promise(() => parquetReadObjects({ file }))
    const expected = rows.map(([number, few, many]) => ({ number: number === null ? null : Number(number), few, many }))
    for (const { name } of fields) {
      const [got, wanted] = [read, expected].map((objects) => objects.map((object) => object[name]))
      expect(firstDifference(got, wanted), name).toBe(-1)
    }
    const numbers = expected.flatMap(({ number }) => number ?? []).sort((a, b) => a - b)
    const [number, few] = parquetMetadata(file).row_groups[0].columns.map(({ meta_data }) => meta_data)
    expect([number.statistics.min_value, number.statistics.max_value]).toEqual([numbers[0], numbers.at(-1)])
    expect(few.encodings).toContain("RLE_DICTIONARY")
  }),
)

it.live("writes columns beyond the last dictionary in plain form", () =>
  Effect.gen(function* () {
    const fields = listOf(4098, (at) => ({ name: `c${at}`, type: makeType("text") }))
    const labels = listOf(4098, String)
    const pieces = yield* Stream.runCollect(parquetBytes(fields, Stream.make(RowChunk.fromRows(fields, [labels]))))
    const file = new Uint8Array(Buffer.concat([...pieces])).buffer
    expect((yield* Effect.promise(() => parquetReadObjects({ file }))).map(Object.values)).toEqual([labels])
    const { columns } = parquetMetadata(file).row_groups[0]
    expect(columns.findIndex(({ meta_data }) => !meta_data.encodings.includes("RLE_DICTIONARY"))).toBe(4096)
  }),
)

it.live("refuses to write without WebAssembly", () =>
  Effect.gen(function* () {
    vi.stubGlobal("WebAssembly", undefined)
    // Earlier files have left their kernels behind.
    const fresh = yield* Effect.promise(() => vi.resetModules() && import("#sql/arrow/parquet/parquet"))
    const bytes = fresh.parquetBytes([{ name: "id", type: makeType("int") }], Stream.empty)
    const { _tag, message } = yield* Effect.flip(Stream.runDrain(bytes))
    expect([_tag, message]).toEqual(["Unsupported", expect.stringContaining("--jitless")])
  }),
)
