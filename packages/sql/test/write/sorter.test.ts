import { mkdtempSync, readdirSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import fc from "fast-check"
import { ByteWriter } from "#core/codec/byte-writer"
import { toHex } from "#core/codec/bytes"
import { EntryKind } from "#sql/write/entry"
import { Merge } from "#sql/write/sort/merge"
import { passOver } from "#sql/write/sort/pass"
import { Sorter } from "#sql/write/sort/sorter"

const tiny = { segmentBytes: 300, segmentsInMemory: 2, filesPerMerge: 3 }

const writerOf = (bytes: Uint8Array) => {
  const out = new ByteWriter()
  out.raw(bytes)
  return out
}

const entriesOf = (runs) =>
  passOver(runs, (merge) => () => {
    const entries = []
    for (let entry = merge.next(); entry !== undefined; entry = merge.next()) entries.push(entry)
    return entries
  }).pipe(
    Stream.runCollect,
    Effect.map((steps) => [...steps].flat()),
  )

const keys = fc.sample(fc.uint8Array({ minLength: 1, maxLength: 10, max: 2 }), { seed: 6, numRuns: 3000 })

it.scopedLive("sorts by key and then by row, through several levels of files that have no names", () =>
  Effect.gen(function* () {
    const directory = mkdtempSync(join(tmpdir(), "sorter-"))
    yield* Effect.addFinalizer(() => Effect.sync(() => rmSync(directory, { recursive: true })))
    const sorter = yield* Sorter.make(directory, tiny)
    // One value is larger than a block, and the row numbers pass 2^32.
    const entries = keys.map((key, i) => ({
      key,
      sequence: 2 ** 32 - 1000 + i,
      value: Buffer.alloc(i === 77 ? 200_000 : i % 9, i),
    }))
    for (const { key, sequence, value } of entries) {
      sorter.add(EntryKind.unique, 3, sequence, writerOf(key), writerOf(value))
      yield* sorter.spill()
    }
    const runs = yield* sorter.runs
    expect(runs.length).toBeLessThan(15)
    expect(readdirSync(directory)).toEqual([])
    const show = ({ key, sequence, value }: { key: Uint8Array; sequence: number; value: Uint8Array }) => [
      toHex(key),
      sequence,
      toHex(value),
    ]
    for (const _pass of [1, 2]) {
      const sorted = yield* entriesOf(runs)
      expect(sorted.map(show)).toEqual(entries.toSorted((a, b) => Buffer.compare(a.key, b.key)).map(show))
    }
  }),
)

it.scopedLive.each([0, 0.002, 0.05])("merges keys that come in order, but for a share of %d", (strays) =>
  Effect.gen(function* () {
    const sorter = yield* Sorter.make(tmpdir(), { segmentBytes: 3000, segmentsInMemory: 4, filesPerMerge: 3 })
    const draws = fc.sample(fc.noBias(fc.nat(9999)), { seed: 8, numRuns: 10_000 })
    const numbers = draws.map((draw, row) => (draw < strays * 10_000 ? draws.at(row - 1)! : row))
    for (const [row, number] of numbers.entries()) {
      sorter.add(
        EntryKind.plain,
        0,
        row,
        writerOf(Uint8Array.of(number >> 8, number)),
        writerOf(Buffer.alloc(row % 40)),
      )
      yield* sorter.spill()
    }
    expect((yield* entriesOf(yield* sorter.runs)).map(({ sequence }) => sequence)).toEqual(
      [...numbers.keys()].sort((a, b) => numbers[a] - numbers[b]),
    )
  }),
)

it.scopedLive("names the directory that it cannot write to", () =>
  Effect.gen(function* () {
    const directory = join(tmpdir(), "no", "such", "directory")
    const sorter = yield* Sorter.make(directory, tiny)
    for (const key of keys.slice(0, 100)) sorter.add(EntryKind.plain, 0, 1, writerOf(key), writerOf(key))
    expect(yield* Effect.flip(sorter.spill())).toMatchObject({ _tag: "SpillFailed", directory })
  }),
)

it.scopedLive("does not reuse the memory of runs that it has given out", () =>
  Effect.gen(function* () {
    const sorter = yield* Sorter.make(tmpdir(), { ...tiny, segmentsInMemory: 5, filesPerMerge: 1000 })
    const add = (row) => {
      sorter.add(EntryKind.plain, 0, row, writerOf(Uint8Array.of(row >> 8, row)), writerOf(Buffer.alloc(9, row)))
      return sorter.spill()
    }
    for (let row = 0; row < 30; row++) yield* add(row)
    const merge = new Merge(yield* sorter.runs)
    for (let row = 30; row < 500; row++) yield* add(row)
    const rows = [...Array(30).keys()]
    expect(rows.map(() => merge.next()!.value[0])).toEqual(rows)
  }),
)
