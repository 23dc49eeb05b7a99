import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { compareBytes, keyAfter } from "#core/codec/bytes"
import { Fault } from "#embedded/faults/fault"
import { contains } from "#tikv/keys"
import { makeReadStats } from "#tikv/options"
import { shareRanges } from "#tikv/read/share-ranges"
import { clusterTest } from "./support/client.js"
import { ascending, count, rowKey, rowPrefix, rows, rowValue, scanHandles, scanPlan } from "./support/table.js"

const between = (start, end) => ({ start: rowKey(start), end: rowKey(end) })

const cutsOf = (end, most) => shareRanges([between(100, end)], between(0, 100), most)
const partsAt = (...cuts) => cuts.slice(1).map((end, at) => [between(cuts[at], end)])

it("makes equal parts of a few pages, and parts of eight pages of many", () => {
  expect(cutsOf(700, 2)).toEqual(partsAt(100, 400, 700))
  expect(cutsOf(700, 4)).toEqual(partsAt(100, 250, 400, 550, 700))
  expect(cutsOf(2 ** 62, 3)).toEqual(partsAt(100, 900, 1700, 2 ** 62))
})

it("makes no part of less than half a page, and none if the keys differ only far back", () => {
  expect([cutsOf(199, 4), cutsOf(250, 4)]).toEqual([partsAt(100, 199), partsAt(100, 150, 200, 250)])
  const long = (last) => Buffer.concat([rowPrefix(), Buffer.alloc(100, 7), Buffer.of(last)])
  const left = [{ start: long(2), end: long(255) }]
  expect(shareRanges(left, { start: long(1), end: long(2) }, 4)).toEqual([left])
})

it("puts each key that is left into exactly one part, whatever the keys' lengths", () => {
  const suffixes = [0, 1, 127, 255].flatMap((a) => [[a], [a, 0], [a, 0, 0], [a, 9], [a, 255], [a, 255, 255]])
  const keys = suffixes.map((bytes) => Buffer.concat([rowPrefix(), Buffer.from(bytes)])).sort(compareBytes)
  const holding = (ranges, key) => ranges.filter((range) => contains(range, key)).length
  let shared = 0
  for (let at = 1; at < keys.length - 3; at++) {
    for (let end = at + 3; end < keys.length; end++) {
      const left = [
        { start: keys[at], end: keys[at + 1] },
        { start: keys[at + 2], end: keys[end] },
      ]
      const parts = shareRanges(left, { start: keys[at - 1], end: keys[at] }, 2 + (end % 3))
      expect(parts.filter(({ length }) => length === 0)).toEqual([])
      if (parts.length > 1) shared++
      const all = parts.flat()
      const probes = [...keys, ...all.flatMap(({ start, end }) => [start, end])].flatMap((key) => [key, keyAfter(key)])
      expect(probes.map((key) => holding(all, key))).toEqual(probes.map((key) => holding(left, key)))
    }
  }
  expect(shared).toBeGreaterThan(50)
})

const ROWS = 20_000
/** Rows of 4 KB, so that the scan is a large one after 8,000 of them, which is about 18 pages. */
const wide = { dag: scanPlan({ outputOffsets: Array(500).fill(0) }), paging: { max: 256 } }
const handlesOf = (snapshot, request = {}) => scanHandles(snapshot, { ...wide, ...request })

clusterTest("a large scan reads one region in parts, unless told not to", { dump: rows(ROWS) }, function* ({ open }) {
  const snapshot = yield* open()
  const found = yield* handlesOf(snapshot)
  expect(found).not.toEqual(count(ROWS))
  expect(ascending(found)).toEqual(count(ROWS))
  expect(yield* handlesOf(snapshot, { ordered: true })).toEqual(count(ROWS))
  expect(yield* handlesOf(snapshot, { concurrency: 1 })).toEqual(count(ROWS))
})

const uneven = count(ROWS).map((n) => (n < 12_000 ? n : n < 15_000 ? n * n : 2 ** 50 + n))

clusterTest(
  "parts lose and repeat no row of uneven keys, through a split and a lost reply",
  { dump: uneven.map((handle) => [rowKey(handle), rowValue(0)]) },
  function* ({ cluster, open }) {
    const split = cluster.split(rowKey(11_500), rowKey(13_000 ** 2))
    yield* cluster.inject({ method: "Coprocessor", skip: 22, fault: Fault.before(split) })
    yield* cluster.inject({ method: "Coprocessor", skip: 30, fault: Fault.breakConnection })
    const stats = makeReadStats()
    const found = yield* handlesOf(yield* open({ stats }))
    expect(stats.retries).toBeGreaterThanOrEqual(2)
    expect(found).not.toEqual(uneven)
    expect(ascending(found)).toEqual(uneven)
  },
)

clusterTest("a part that fails ends the scan with its error", { dump: rows(ROWS) }, function* ({ cluster, open }) {
  yield* cluster.inject({ method: "Coprocessor", skip: 25, times: Infinity, fault: Fault.loseReply })
  expect((yield* Effect.flip(handlesOf(yield* open())))._tag).toBe("StoreUnavailable")
})
