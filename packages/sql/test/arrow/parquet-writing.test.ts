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
import { scratchFolder } from "../engine/support/folder.js"

const ROWS = 1_400
const fields = [
  { name: "id", type: makeType("bigint") },
  { name: "body", type: makeType("mediumtext", { collation: "binary" }) },
]
// Bytes that do not compress, and differ in every row.
const bodyOf = (id) => createHash("shake128", { outputLength: 80_000 }).update(String(id)).digest()
const chunks = Stream.map(Stream.grouped(Stream.range(0, ROWS - 1), 20), (ids) =>
  RowChunk.fromRows(
    fields,
    Array.from(ids, (id) => [BigInt(id), bodyOf(id)]),
  ),
)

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

it.scopedLive("writeParquet writes every row to a disk that is slow and takes a part of each write", () =>
  Effect.gen(function* () {
    const path = join(yield* scratchFolder, "slow.parquet")
    const methods = yield* fileMethods
    const { write } = methods
    vi.spyOn(methods, "write").mockImplementation(async function (bytes, at) {
      await new Promise((resolve) => setTimeout(resolve, 50))
      return write.call(this, bytes, at, Math.min(bytes.length - at, 3_000_000))
    })
    expect(yield* writeParquet(path, fields, chunks)).toBe(ROWS)
    yield* expectAllRows(readFileSync(path))
  }),
)

it.scopedLive.each(["write", "datasync"])("writeParquet fails and leaves the old file when one %s fails", (method) =>
  Effect.gen(function* () {
    const folder = yield* scratchFolder
    const path = join(folder, "old.parquet")
    writeFileSync(path, "old")
    vi.spyOn(yield* fileMethods, method).mockRejectedValueOnce(Object.assign(new Error("i/o error"), { code: "EIO" }))
    expect(yield* Effect.flip(writeParquet(path, fields, chunks))).toMatchObject({ _tag: "OutputError", code: "EIO" })
    expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([["old.parquet"], "old"])
  }),
)
