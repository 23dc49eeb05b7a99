// A file takes over the memory of the one before. The judge is the same file, written by freshly loaded code.
import { expect, it, vi } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { parquetBytes } from "tistream/arrow"
import { RowChunk } from "#core/chunk/row-chunk"
import { makeType } from "#core/types/types"
import { Decimal } from "#core/values/decimal"

const ROWS = 6000
const label = [makeType("text"), (id) => (id % 7 === 0 ? null : `label ${id % 30}`)]
const other = [makeType("text"), (id) => `other ${id % 11}`]
const distinct = [makeType("text"), (id) => `${id}`.repeat(40)]
const number = [makeType("int"), (id) => BigInt(id % 100)]
// It starts as numbers, and has to become text.
const long = [makeType("decimal", { length: 65, scale: 0 }), (id) => Decimal.parse(id < 5000 ? "5" : "9".repeat(50))]
const tables = [[long, distinct, label], [label, number, other, label], [number], [other, long], [distinct, number]]

function bytesOf(write, columns, ending = Stream.empty) {
  const fields = columns.map(([type], at) => ({ name: `c${at}`, type }))
  const rowOf = (id) => columns.map(([, cellOf]) => cellOf(id))
  const chunks = Stream.map(Stream.grouped(Stream.range(0, ROWS - 1), 500), (ids) =>
    RowChunk.fromRows(fields, Array.from(ids, rowOf)),
  )
  const pieces = Stream.runCollect(write(fields, Stream.concat(chunks, ending)))
  return Effect.map(pieces, (all) => Buffer.concat([...all]).toString("base64"))
}

const asFirstFile = (columns) =>
  Effect.flatMap(
    Effect.promise(() => vi.resetModules() && import("#sql/arrow/parquet/parquet")),
    (fresh) => bytesOf(fresh.parquetBytes, columns),
  )

it.live("writes the same bytes after other files, beside them, and after one that failed", () =>
  Effect.gen(function* () {
    const write = (columns) => bytesOf(parquetBytes, columns)
    const inTurn = yield* Effect.forEach(tables, write)
    const atOnce = yield* Effect.forEach(tables, write, { concurrency: 3 })
    const afterFailure = yield* Effect.forEach(tables, (columns) =>
      Effect.zipRight(Effect.flip(bytesOf(parquetBytes, tables[0], Stream.fail("cut off"))), write(columns)),
    )
    const expected = yield* Effect.forEach(tables, asFirstFile)
    for (const files of [inTurn, atOnce, afterFailure])
      expect(files.map((bytes, at) => bytes === expected[at])).toEqual(tables.map(() => true))
  }),
)
