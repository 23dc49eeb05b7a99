// The general row codec is checked against TiDB's recordings. The kernel, and the way round it, must agree with it.
import { tmpdir } from "node:os"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import fc from "fast-check"
import { vi } from "vitest"
import { ByteWriter } from "#core/codec/byte-writer"
import { PackedCells } from "#core/codec/packed-cells"
import { writePackedRow } from "#core/codec/packed-row"
import { encodeRow } from "#core/codec/row"
import { makeType } from "#core/types/types"
import { EntryKind } from "#sql/write/entry"
import { oneByOne } from "#sql/write/entry-sink"
import { KeyOrder } from "#sql/write/key-order"
import { MOST_BYTES } from "#sql/write/rows/record-layout"
import { packRecords } from "#sql/write/rows/record-packer"
import { writeEntry } from "#sql/write/sort/block"
import { Sorter } from "#sql/write/sort/sorter"
import { fields, row, seeded } from "../../../core/test/support/arbitraries.js"
import { range } from "./support.js"

const blob = makeType("longblob")
// The sequences pass 2^32.
const origin = { table: 300, firstSequence: 2 ** 32 - 3 }
const keysFor = (rows) => rows.map((_, at) => Buffer.of(7, at >> 8, at))

const packedColumns = (columns, rows) =>
  columns.map(({ id, type }, at) => ({
    id,
    cells: PackedCells.fromValues(
      rows.map((values) => values[at]),
      type,
    ),
    storesNull: at % 2 === 0,
  }))

const pack = (keys, columns, rows) =>
  packRecords(PackedCells.fromValues(keys, blob), packedColumns(columns, rows), EntryKind.unique, origin)
const packKeys = (keys) => pack(keys, [], keys)

function expectedRow(columns, values) {
  const listed = (_, at) => values[at] !== null || at % 2 === 0
  return encodeRow(columns.filter(listed), values.filter(listed))
}

function writerOf(bytes) {
  const out = new ByteWriter()
  out.raw(bytes)
  return out
}

/** Checks both ways, and gives whether the kernel took the rows. */
function check(columns, rows) {
  const keys = keysFor(rows)
  const values = rows.map((cells) => expectedRow(columns, cells))
  const out = new ByteWriter(1)
  const packed = packedColumns(columns, rows)
  for (const at of rows.keys()) writePackedRow(out, packed, at)
  expect(out.take().equals(Buffer.concat(values))).toBe(true)

  const entries = pack(keys, columns, rows)
  if (entries === undefined) return false
  let last = 0
  for (const [at, key] of keys.entries()) {
    last = out.length
    writeEntry(out, EntryKind.unique, origin.table, origin.firstSequence + at, writerOf(key), writerOf(values[at]))
  }
  expect([out.view().equals(entries.block.bytes), entries.block.last, entries.count]).toEqual([true, last, rows.length])
  const emitted = []
  oneByOne((kind, at, key, value) => emitted.push([kind, at, key.take(), value.take().equals(values[at])])).addAll(
    entries,
  )
  expect(emitted).toEqual(keys.map((key, at) => [EntryKind.unique, at, key, true]))
  return true
}

it("makes the same rows of every type, with NULLs that are listed and NULLs that are left out", () => {
  const rows = fc.sample(row, seeded)
  for (let start = 0, size = 1; start < rows.length; start += size++)
    expect(check(fields, rows.slice(start, start + size))).toBe(true)
  expect(check(fields, [fields.map(() => null)])).toBe(true)
  expect(check([], [[], []])).toBe(true)
})

it("packs cells of every length side by side, whatever their bits", () => {
  const columns = [1, 2, 255].map((id) => ({ id, type: blob }))
  // As a double, a word of 0xff bytes is NaN.
  for (const fill of [Buffer.of(0xff), Buffer.of(1, 0, 0, 0, 0, 0, 0xf0, 0x7f), Buffer.from("abcdefghijk")]) {
    const rowOf = (length) => [Buffer.alloc(5, fill), Buffer.alloc(length, fill), Buffer.alloc(length % 2, 7)]
    expect(check(columns, [...range(140), 300, 65_529, 65_530].map(rowOf))).toBe(true)
    expect(check(columns, [3, 65_531, 4].map(rowOf))).toBe(false)
  }
})

it("takes every id up to 255, and no batch with a greater one", () => {
  const columns = range(256).map((at) => ({ id: at + 1, type: blob }))
  const rows = [0, 1, 2].map((n) => columns.map(({ id }) => (id % 3 === n ? null : Buffer.of(id))))
  expect([
    check(
      columns.slice(0, 255),
      rows.map((cells) => cells.slice(0, 255)),
    ),
    check(columns, rows),
  ]).toEqual([true, false])
})

it("takes batches up to the end of its memory", () => {
  const rowsOf = (bytes) => range(64).map((at) => [Buffer.alloc(bytes, at)])
  // An entry has 28 bytes besides its cell.
  const most = MOST_BYTES / 64 - 28
  expect([most, most + 1].map((bytes) => check([{ id: 1, type: blob }], rowsOf(bytes)))).toEqual([true, false])
})

it("takes nothing without WebAssembly", async () => {
  vi.stubGlobal("WebAssembly", undefined)
  vi.resetModules()
  const fresh = await import("#sql/write/rows/record-packer")
  const packed = fresh.packRecords(PackedCells.fromValues([Buffer.of(1)], blob), [], EntryKind.unique, origin)
  vi.unstubAllGlobals()
  expect(packed).toBeUndefined()
})

/** Keys that share long prefixes, end inside each other and repeat, with bytes on both sides of 0x80. */
const key = fc
  .tuple(fc.nat(17), fc.array(fc.constantFrom(0, 1, 0x80, 0xff), { maxLength: 3 }))
  .map(([shared, rest]) => Buffer.of(9, ...range(shared).fill(1), ...rest))
const keyLists = fc
  .sample(fc.array(key, { minLength: 1, maxLength: 6 }), { seed: 4, numRuns: 3000 })
  .map((keys, at) => (at % 3 === 0 ? keys : keys.toSorted(Buffer.compare)))
const ascend = (keys) => keys.every((key, at) => at === 0 || Buffer.compare(keys[at - 1], key) < 0)

it("tells whether keys ascend, within a batch and from one to the next", () => {
  const seen = new Set()
  for (const [at, keys] of keyLists.entries()) {
    expect(packKeys(keys).keysAscend).toBe(ascend(keys))
    const order = new KeyOrder()
    const cut = at % keys.length
    for (const part of [keys.slice(0, cut), keys.slice(cut)]) if (part.length > 0) order.addAll(packKeys(part))
    expect(order.areAllDistinct).toBe(ascend(keys))
    seen.add(order.areAllDistinct)
  }
  expect(seen.size).toBe(2)
})

it.scopedLive("leaves a sorter as the same entries do one by one", () =>
  Effect.gen(function* () {
    const all = keyLists.slice(0, 200)
    const inOrder = range(50).map((batch) => range(7).map((at) => Buffer.of(batch, at)))
    for (const [segmentBytes, lists] of [1, 48, 100, 1000].flatMap((bytes) => [
      [bytes, all],
      [bytes, inOrder],
    ])) {
      const limits = { segmentBytes, segmentsInMemory: 1e6, filesPerMerge: 2 }
      const [whole, single] = yield* Effect.replicateEffect(Sorter.make(tmpdir(), limits), 2)
      for (const keys of lists) {
        const entries = packKeys(keys)
        whole.addAll(entries)
        oneByOne((kind, at, key, value) =>
          single.add(kind, origin.table, origin.firstSequence + at, key, value),
        ).addAll(entries)
      }
      const stateOf = (sorter) =>
        Effect.map(sorter.runs, (runs) => [
          sorter.count,
          sorter.bytes,
          runs.flatMap((run) => [...run.blocks()].map(({ bytes, last }) => [bytes.toString("hex"), last])),
        ])
      expect(yield* stateOf(whole)).toEqual(yield* stateOf(single))
    }
  }),
)
