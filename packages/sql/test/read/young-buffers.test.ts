import { afterAll, beforeEach, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Query, Table } from "tistream"
import { TestCluster } from "tistream/testing"
import { vi } from "vitest"

const collect = vi.hoisted(() => vi.fn())
vi.mock("#sql/read/young-collector", () => ({ startYoungCollector: () => collect }))
// So that older Nodes collect too.
vi.stubGlobal("gc", () => {})
afterAll(() => vi.unstubAllGlobals())
beforeEach(() => void collect.mockClear())

const MIB = 1024 * 1024
const rows = Array.from({ length: 100 }, (_, id) => `(${id}, REPEAT('x', ${MIB / 4}))`)
const setup = `CREATE TABLE wide (id INT PRIMARY KEY, body MEDIUMTEXT); INSERT INTO wide VALUES ${rows}`

const collectionsOfScan = (settings) =>
  Effect.gen(function* () {
    const read = yield* Query.toArray(yield* Table.open("test.wide"))
    expect(read.reduce((size, { body }) => size + body.length, 0)).toBe(25 * MIB)
    return collect.mock.calls.length
  }).pipe(Effect.provide(TestCluster.layer({ database: "test", setup, regionKeys: 10, ...settings })))

it.live("has the young generation collected about once in 6 MiB of a scan", () =>
  Effect.map(collectionsOfScan({}), (count) => expect([3, 4, 5]).toContain(count)),
)

it.live("leaves the collector alone if told to", () =>
  Effect.map(collectionsOfScan({ youngCollections: false }), (count) => expect(count).toBe(0)),
)

it("does without a collector, and looks for one only once", async () => {
  const startYoungCollector = vi.fn(() => undefined)
  vi.resetModules()
  vi.doMock("#sql/read/young-collector", () => ({ startYoungCollector }))
  const { collectYoungAfter } = await import("#sql/read/young-buffers")
  for (let page = 0; page < 3; page++) collectYoungAfter(8 * MIB)
  expect(startYoungCollector).toHaveBeenCalledOnce()
})
