// Row groups share memory and are written while the next is filled, so these files have several.
import { createHash } from "node:crypto"
import { readdirSync, readFileSync, writeFileSync } from "node:fs"
import { open } from "node:fs/promises"
import { join } from "node:path"
import { afterEach, expect, it, vi } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { parquetMetadata, parquetReadObjects } from "hyparquet"
import { parquetBytes, writeParquet } from "tistream/arrow"
import { RowChunk } from "#core/chunk/row-chunk"
import { makeType } from "#core/types/types"
import { FileWriter } from "#sql/arrow/parquet/file-writer"
import { CHUNKS_PER_TURN } from "#sql/read/turns"
import { scratchFolder } from "../engine/support/folder.js"

const ROWS = 700
const fields = [
  { name: "id", type: makeType("bigint") },
  { name: "body", type: makeType("mediumtext", { collation: "binary" }) },
]
// Bytes that do not compress, and differ in every row.
const bodyOf = (id) => createHash("shake128", { outputLength: 80_000 }).update(String(id)).digest()
const chunkOf = (ids) =>
  RowChunk.fromRows(
    fields,
    Array.from(ids, (id) => [BigInt(id), bodyOf(id)]),
  )
const chunks = Stream.map(Stream.grouped(Stream.range(0, ROWS - 1), 20), chunkOf)

/** What all open files inherit their methods from. */
const fileMethods = Effect.promise(async () => {
  const file = await open(import.meta.filename)
  await file.close()
  return Object.getPrototypeOf(file)
})

const expectAllRows = (bytes) =>
  Effect.promise(async () => {
    const file = new Uint8Array(bytes).buffer
    expect(parquetMetadata(file).row_groups).toHaveLength(4)
    const rows = await parquetReadObjects({ file, utf8: false })
    expect(rows.map(({ id }) => Number(id))).toEqual(Array.from({ length: ROWS }, (_, id) => id))
    expect(rows.filter(({ id, body }) => !bodyOf(id).equals(body)).map(({ id }) => id)).toEqual([])
  })

afterEach(() => vi.restoreAllMocks())

it.live("parquetBytes gives bytes that the caller may keep", () =>
  Effect.flatMap(Stream.runCollect(parquetBytes(fields, chunks)), (pieces) =>
    expectAllRows(Buffer.concat([...pieces])),
  ),
)

it.scopedLive("chunks that come at once fill their row groups in order, also several in one step", () =>
  Effect.gen(function* () {
    const large = Stream.map(Stream.grouped(Stream.range(0, ROWS - 1), 110), chunkOf)
    const atOnce = Stream.fromChunk(yield* Stream.runCollect(large))
    yield* expectAllRows(Buffer.concat([...(yield* Stream.runCollect(parquetBytes(fields, atOnce)))]))
    const path = join(yield* scratchFolder, "at-once.parquet")
    expect(yield* writeParquet(path, fields, atOnce)).toBe(ROWS)
    yield* expectAllRows(readFileSync(path))
  }),
)

it.live.each([1, 5, 100])("lets the event loop run after every few chunks, if %i come at once", (size) =>
  Effect.gen(function* () {
    const runs = [0]
    const { append } = FileWriter.prototype
    vi.spyOn(FileWriter.prototype, "append").mockImplementation(function (chunk) {
      if (runs[runs.length - 1]++ === 0) setImmediate(() => runs.push(0))
      return append.call(this, chunk)
    })
    const small = Array.from({ length: 100 }, () => RowChunk.fromRows(fields, [[1n, null]]))
    yield* Stream.runDrain(parquetBytes(fields, Stream.rechunk(Stream.fromIterable(small), size)))
    expect(runs.reduce((sum, run) => sum + run)).toBe(100)
    expect(Math.max(...runs)).toBeLessThanOrEqual(CHUNKS_PER_TURN)
  }),
)

it.scopedLive("writeParquet writes every row to a disk that is slow and takes a part of each write", () =>
  Effect.gen(function* () {
    const path = join(yield* scratchFolder, "slow.parquet")
    const methods = yield* fileMethods
    const { writev } = methods
    vi.spyOn(methods, "writev").mockImplementation(async function (pieces) {
      await new Promise((resolve) => setTimeout(resolve, 50))
      return writev.call(this, [Buffer.concat(pieces).subarray(0, 3_000_000)])
    })
    expect(yield* writeParquet(path, fields, chunks)).toBe(ROWS)
    yield* expectAllRows(readFileSync(path))
  }),
)

it.scopedLive.each(["writev", "datasync"])("writeParquet fails and leaves the old file when one %s fails", (method) =>
  Effect.gen(function* () {
    const folder = yield* scratchFolder
    const path = join(folder, "old.parquet")
    writeFileSync(path, "old")
    vi.spyOn(yield* fileMethods, method).mockRejectedValueOnce(Object.assign(new Error("i/o error"), { code: "EIO" }))
    expect(yield* Effect.flip(writeParquet(path, fields, chunks))).toMatchObject({ _tag: "OutputError", code: "EIO" })
    expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([["old.parquet"], "old"])
  }),
)

it.live("writes pages of several megabytes between small ones", () =>
  Effect.gen(function* () {
    const bodies = [10, 5_000_000, 600_000, 1_900_000, 2_100_000, 10].map((outputLength, id) =>
      createHash("shake128", { outputLength }).update(String(id)).digest(),
    )
    const mixed = bodies.map((body, id) => RowChunk.fromRows(fields, [[BigInt(id), body]]))
    const bytes = Buffer.concat([...(yield* Stream.runCollect(parquetBytes(fields, Stream.fromIterable(mixed))))])
    const rows = yield* Effect.promise(() => parquetReadObjects({ file: new Uint8Array(bytes).buffer, utf8: false }))
    expect(rows.map(({ body }, id) => bodies[id].equals(body))).toEqual(bodies.map(() => true))
  }),
)
