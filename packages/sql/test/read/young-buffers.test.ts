import { afterEach, expect, layer, vi } from "@effect/vitest"
import { Effect } from "effect"
import { Query, Table } from "tistream"
import { TestCluster } from "tistream/testing"

const MIB = 1024 * 1024
const rows = Array.from({ length: 100 }, (_, id) => `(${id}, REPEAT('x', ${MIB / 4}))`)
const setup = `CREATE TABLE wide (id INT PRIMARY KEY, body MEDIUMTEXT); INSERT INTO wide VALUES ${rows}`
const scannedBytes = Effect.gen(function* () {
  const read = yield* Query.toArray(yield* Table.open("test.wide"))
  return read.reduce((size, { body }) => size + body.length, 0)
})

afterEach(() => vi.unstubAllGlobals())

layer(TestCluster.layer({ database: "test", setup, regionKeys: 10 }), { excludeTestServices: true })("A scan", (it) => {
  it.effect("has only the young generation collected, about once in 8 MiB", () =>
    Effect.gen(function* () {
      const gc = vi.fn()
      vi.stubGlobal("gc", gc)
      expect(yield* scannedBytes).toBe(25 * MIB)
      expect([2, 3, 4]).toContain(gc.mock.calls.length)
      for (const call of gc.mock.calls) expect(call).toEqual([{ type: "minor" }])
    }),
  )

  it.effect("needs no --expose-gc", () =>
    Effect.gen(function* () {
      vi.stubGlobal("gc", undefined)
      expect(yield* scannedBytes).toBe(25 * MIB)
    }),
  )
})
