// The general conversions and codecs are checked against TiDB's recordings. The fast paths must agree with them.
import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import fc from "fast-check"
import { Column } from "#core/chunk/column"
import { RowChunk } from "#core/chunk/row-chunk"
import { ByteWriter } from "#core/codec/byte-writer"
import { CellPacker, PackedCells } from "#core/codec/packed-cells"
import { writeRowCell } from "#core/codec/row-cell"
import { inputConverter } from "#core/convert/input"
import { storeConverter } from "#core/convert/store"
import type { ColumnType } from "#core/types/column-type"
import { makeType } from "#core/types/types"
import { TimeZone } from "#core/values/time-zone"
import { batchSink } from "#sql/write/batcher"
import { InputRows, type WriteInput } from "#sql/write/input"
import { plainTexts, plainWriter } from "#sql/write/rows/plain-cells"
import { rawCells } from "#sql/write/rows/raw-cells"
import { allTypes, seeded } from "../../../core/test/support/arbitraries.js"
import { range } from "./support.js"

// One for all, as in a write, so that each column finds the remains of the last.
const cellPacker = new CellPacker()

it("lets a chunk's bytes through only where conversion would give the same", () => {
  const targets = [
    ...allTypes.map(([type]) => type),
    makeType("tinyint"),
    makeType("decimal", { length: 6, scale: 2, unsigned: true }),
    makeType("datetime", { scale: 0 }),
    ...["utf8mb4_bin", "utf8_bin", "ascii_bin"].flatMap((collation) => [
      makeType("char", { length: 4, collation }),
      makeType("tinytext", { collation }),
    ]),
  ]
  let passed = 0
  for (const [from, arbitrary] of allTypes) {
    for (const value of fc.sample(arbitrary, { ...seeded, numRuns: 60 })) {
      for (const to of targets) {
        const raw = rawCells(Column.fromValues(from, [value]), to, cellPacker)
        if (raw === undefined) continue
        const general = new ByteWriter()
        writeRowCell(general, storeConverter(from, to, { timeZone: TimeZone.UTC, strict: true })(value)!, to)
        expect(raw.cell(0)).toEqual(general.view())
        passed++
      }
    }
  }
  expect(passed).toBeGreaterThan(1000)
})

const generalCell = (cell: unknown, type: ColumnType) =>
  PackedCells.fromValues([inputConverter(type, { timeZone: TimeZone.UTC, strict: true })(cell)], type).cell(0)

it("writes a plain number or date only where conversion would give the same", () => {
  const digits = (most: number) => fc.string({ unit: fc.constantFrom(..."001599"), maxLength: most })
  const numeral = fc.tuple(fc.constantFrom("", "", "-", "+", " "), digits(17), fc.constantFrom("", ".", "e"), digits(4))
  const part = (most: number) => fc.nat(most).map((n) => String(n).padStart(2, "0"))
  const time = fc
    .tuple(fc.constantFrom("0000", "1900", "2000", "2023", "9999", "2o24"), part(13), part(32), part(25), part(61))
    .chain(([y, m, d, h, s]) => fc.constantFrom(`${y}-${m}-${d}`, `${y}-${m}-${d} ${h}:${s}:${s}`, `${y}-${m}-${d}x`))
  const edges = [7, 8, 15, 16, 23, 24, 31, 32, 49, 53].flatMap((bits) => [-1, 0, 1].map((step) => 2 ** bits + step))
  const cells = [
    ...fc.sample(
      fc.oneof(
        numeral.map((parts) => parts.join("")),
        numeral.map((parts) => Number(parts.join(""))),
        fc.double(),
        fc.bigInt(-(2n ** 54n), 2n ** 54n),
        time,
      ),
      { ...seeded, numRuns: 4000 },
    ),
    ...edges.flatMap((edge) => [edge, -edge, String(-edge), BigInt(edge)]),
    ...[
      -0,
      "-0",
      "-0.00",
      "",
      "-",
      ".",
      "2024-02-2",
      "2024-0x-01",
      "2024-01-01 0x:00:00",
      "2024-01-01T00:00:00",
      0.1 + 0.2,
      1.005,
      1e-20,
      true,
      null,
      undefined,
    ],
  ]
  const types = [false, true].flatMap((unsigned) => [
    ...(["tinyint", "smallint", "mediumint", "int", "bigint"] as const).map((name) => makeType(name, { unsigned })),
    ...[1, 0, 4, 4, 15, 2, 18, 9, 30, 15, 65, 3].flatMap((length, i, all) =>
      i % 2 ? [] : [makeType("decimal", { length, scale: all[i + 1]!, unsigned })],
    ),
  ])
  for (const type of [...types, makeType("date"), makeType("datetime", { scale: 0 })]) {
    const write = plainWriter(type)!
    const taken = cells.filter((cell) => {
      const out = new ByteWriter()
      const isTaken = write(out, cell)
      if (isTaken ? !out.view().equals(generalCell(cell, type)!) : out.length > 0)
        expect.fail(`${cell} as ${type.name}`)
      return isTaken
    })
    expect(taken.length).toBeGreaterThan(40)
  }
})

it("takes a column of text at once only where conversion would give the same", () => {
  const text = fc.option(fc.string({ unit: fc.constantFrom(..."aaaaaaaZ\0 é", "\udcff"), maxLength: 5 }))
  let taken = 0
  for (const cells of fc.sample(fc.array(text, { maxLength: 3 }), { ...seeded, numRuns: 600 })) {
    for (const name of ["char", "varchar", "tinytext"] as const) {
      const type = makeType(name, { length: 4, collation: "latin1_bin" })
      const packed = plainTexts(cells, type, cellPacker)
      if (packed === undefined) continue
      expect(cells.map((_, at) => packed.cell(at))).toEqual(cells.map((cell) => generalCell(cell, type)))
      taken++
    }
  }
  expect(taken).toBeGreaterThan(500)
})

it.effect("cuts batches by their bytes, so that large rows do not pile up", () =>
  Effect.gen(function* () {
    const bodies = range(6).map(() => "x".repeat(300_000))
    const type = makeType("longtext")
    const forms: Array<Array<WriteInput>> = [
      bodies.map((body) => ({ body })),
      [
        new InputRows(
          ["body"],
          bodies.map((body) => [body]),
        ),
      ],
      [new RowChunk([{ name: "body", type }], [Column.fromValues(type, bodies)], 6)],
    ]
    for (const inputs of forms) {
      const sizes: Array<number> = []
      const sink = batchSink(
        (batch) => Effect.sync(() => void sizes.push(batch.length)),
        (taking) => taking,
      )
      expect(yield* Stream.run(Stream.fromIterable(inputs), sink)).toBe(6)
      expect(Math.max(...sizes)).toBeLessThan(3)
    }
  }),
)

it("reads packed integers of every size as the numbers that they were", () => {
  const edges = [7n, 15n, 31n, 32n, 53n].flatMap((bits) => [-1n, 0n, 1n].map((step) => (1n << bits) + step))
  const numbers = [0n, -1n, ...edges, ...edges.map((edge) => -edge), -(1n << 63n), (1n << 63n) - 1n]
  expect([...PackedCells.fromValues(numbers, makeType("bigint")).int64s()]).toEqual(numbers)
})

it("lets no text through whose offsets lead outside its column", () => {
  const type = makeType("longtext")
  const taken = [
    [0, 1, 3],
    [0, 1, 4],
    [0, 2, 1],
    [-1, 1, 3],
  ].map((bounds) => {
    const offsets = new Uint8Array(BigInt64Array.from(bounds, BigInt).buffer)
    const column = new Column(type, { length: 2, nullCount: 0, validity: undefined, offsets, data: Buffer.from("abc") })
    return rawCells(column, type, new CellPacker()) !== undefined
  })
  expect(taken).toEqual([true, false, false, false])
})
