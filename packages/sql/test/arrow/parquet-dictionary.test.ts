// Each file is read back by two readers that share no code: hyparquet and DuckDB.
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, layer } from "@effect/vitest"
import { BigInt as BigInts, Effect, Stream } from "effect"
import { parquetMetadata, parquetReadObjects } from "hyparquet"
import { writeParquet } from "tistream/arrow"
import { TestCluster } from "tistream/testing"
import { RowChunk } from "#core/chunk/row-chunk"
import { makeType } from "#core/types/types"
import { Session } from "#sql/session/session"
import { ask } from "../engine/support/ask.js"
import { scratchFolder } from "../engine/support/folder.js"

const listOf = (length, make) => Array.from({ length }, (_, id) => make(id))
const firstDifference = (read, labels) =>
  read.length === labels.length ? labels.findIndex((label, id) => label !== read[id]) : "another number of rows"

/** Gives what the footer says of the labels in each row group. */
const writeAndCompare = (type, labels, rowsPerChunk = 1000) =>
  Effect.gen(function* () {
    const fields = [
      { name: "id", type: makeType("int") },
      { name: "label", type: makeType(type) },
    ]
    const path = join(yield* scratchFolder, "labels.parquet")
    const rows = Stream.fromIterable(labels.map((label, id) => [BigInt(id), label]))
    const chunks = Stream.map(Stream.grouped(rows, rowsPerChunk), (some) => RowChunk.fromRows(fields, [...some]))
    yield* writeParquet(path, fields, chunks)
    const file = new Uint8Array(readFileSync(path)).buffer
    const byHyparquet = yield* Effect.promise(() => parquetReadObjects({ file }))
    const byDuckDb = yield* ask(yield* Session.make({ files: true }), `SELECT label FROM '${path}' ORDER BY id`)
    const reads = [byHyparquet.map(({ label }) => label), byDuckDb.flat()]
    // Each reader has its own type for integers.
    const asLabel = (value) => (type === "mediumtext" || value === null ? value : BigInt(value))
    expect(reads.map((read) => firstDifference(read.map(asLabel), labels))).toEqual([-1, -1])
    return parquetMetadata(file).row_groups.map(({ columns }) => columns[1].meta_data)
  })

const hasDictionary = (group) => group.dictionary_page_offset > 0

/** Gives whether each row group of the labels has a dictionary. */
const roundTrip = (labels, rowsPerChunk?) =>
  Effect.map(writeAndCompare("mediumtext", labels, rowsPerChunk), (groups) => groups.map(hasDictionary))

/** The same for integers, whose bounds it checks too. */
const roundTripNumbers = (type, numbers) =>
  Effect.map(writeAndCompare(type, numbers), (groups) => {
    let first = 0
    for (const { num_values, statistics } of groups) {
      const present = numbers.slice(first, first + Number(num_values)).filter((number) => number !== null)
      first += Number(num_values)
      const bounds =
        present.length === 0 ? [] : [BigInts.min, BigInts.max].map((pick) => present.reduce((a, b) => pick(a, b)))
      expect([statistics.min_value, statistics.max_value].flatMap((bound) => bound ?? []).map(BigInt)).toEqual(bounds)
    }
    return groups.map(hasDictionary)
  })

layer(TestCluster.layer({}), { excludeTestServices: true })("Parquet dictionaries", (it) => {
  it.scoped.each([1, 2, 3, 5, 16, 17, 100, 256, 257, 1000, 2048, 4096])("hold %i strings", (count) =>
    Effect.gen(function* () {
      expect(yield* roundTrip(listOf(9001, (id) => String((id * 7919) % count)))).toEqual([true])
    }),
  )

  it.scoped("tell apart strings that differ in one byte or in length", () =>
    Effect.gen(function* () {
      const similar = listOf(40, (size) => listOf(size + 1, (at) => "\0".repeat(at).padEnd(size, "a"))).flat()
      const marked = listOf(40, (size) => listOf(size, (at) => `${"a".repeat(at)}b`.padEnd(size, "a"))).flat()
      expect(yield* roundTrip([...similar, ...marked, ...marked, ...similar])).toEqual([true])
    }),
  )

  // So many strings are sure to meet in the hash table.
  it.scoped.each([0, 4, 8, 12, 16, 20])("tell apart many strings that differ only in the word at byte %i", (at) =>
    Effect.gen(function* () {
      const labelOf = (id) => `${"a".repeat(at)}${1000 + (id % 4000)}`.padEnd(at < 16 ? 16 : 28, "a")
      expect(yield* roundTrip(listOf(8000, labelOf))).toEqual([true])
    }),
  )

  it.scoped("keep NULLs apart from empty strings", () =>
    Effect.gen(function* () {
      const labels = listOf(3003, (id) => (id < 1000 ? null : [null, "", "ü"][id % 3]))
      expect(yield* roundTrip(labels, 13)).toEqual([true])
      expect(yield* roundTrip([null, null])).toEqual([false])
    }),
  )

  it.scoped("are left out if the first page has too many strings", () =>
    Effect.gen(function* () {
      expect(yield* roundTrip(listOf(6000, (id) => (id % 9 === 0 ? null : `${id}`)))).toEqual([false])
      expect(yield* roundTrip(["a", "b", "c".repeat(300_000), "a"], 1)).toEqual([false])
    }),
  )

  it.scoped("grow from page to page, and give way to plain pages", () =>
    Effect.gen(function* () {
      const labels = listOf(100_000, (id) => (id % 11 === 0 ? null : `${id < 90_000 ? id >> 6 : id}`.padStart(30, "x")))
      expect(yield* roundTrip(labels)).toEqual([true])
    }),
  )

  it.scoped("start afresh in each row group", () =>
    Effect.gen(function* () {
      const labels = listOf(4500, (id) => `${id < 100 ? id : (id % 3) + 10 * (id >> 10)}`.padEnd(10_000, "x"))
      expect(yield* roundTrip(labels, 100)).toEqual([false, true, true])
    }),
  )

  for (const [type, step] of [
    ["int", 1_000_003n],
    ["bigint", 2n ** 32n],
    ["bigint", 1n],
  ]) {
    const spread = (index) => BigInt(index - 2000) * step

    it.scoped.each([1, 2, 3, 257, 4096, 4097])(`hold %i of ${type} in steps of ${step}, up to 4,096`, (count) =>
      Effect.gen(function* () {
        const numbers = listOf(20_001, (id) => (id % 13 === 5 ? null : spread((id * 7919) % count)))
        expect(yield* roundTripNumbers(type, numbers)).toEqual([count <= 4096])
      }),
    )
  }

  it.scoped("are left out for numbers that hardly repeat, and for NULLs alone", () =>
    Effect.gen(function* () {
      expect(yield* roundTripNumbers("int", listOf(3000, BigInt))).toEqual([false])
      expect(yield* roundTripNumbers("int", [null, null])).toEqual([false])
    }),
  )

  it.scoped("of numbers grow, give way to plain pages, and start afresh in each row group", () =>
    Effect.gen(function* () {
      const numberOf = (id) => BigInt(id < 230_000 ? id >> 8 : id < 300_000 ? -id : id % 7)
      const numbers = listOf(1_500_000, numberOf)
      expect(yield* roundTripNumbers("bigint", numbers)).toEqual([true, true])
    }),
  )
})
