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

const partsOf = (left, lastPage) => [...shareRanges(left, lastPage, () => false)]
const cutsOf = (end) => partsOf([between(160, end)], between(0, 160))
const partsAt = (...cuts) => cuts.slice(1).map((end, at) => [between(cuts[at], end)])

it("makes parts of a little under a page, and at most 32", () => {
  expect([cutsOf(310), cutsOf(311), cutsOf(700)]).toEqual([
    partsAt(160, 310),
    partsAt(160, 310, 311),
    partsAt(160, 310, 460, 610, 700),
  ])
  expect(cutsOf(2 ** 62)).toEqual(partsAt(...count(32).map((part) => 160 + 150 * part), 2 ** 62))
})

it("gives all the rest as one part once the keys thin out", () => {
  let isSparser = false
  const parts = shareRanges([between(160, 9000)], between(0, 160), () => isSparser)
  const first = parts.next().value
  isSparser = true
  expect([first, ...parts]).toEqual(partsAt(160, 310, 9000))
})

it("makes no parts if the keys differ only far back, or have no end", () => {
  const long = (last) => Buffer.concat([rowPrefix(), Buffer.alloc(100, 7), Buffer.of(last)])
  const left = [{ start: long(2), end: long(255) }]
  expect(partsOf(left, { start: long(1), end: long(2) })).toEqual([left])
  const endless = [{ start: rowKey(160), end: Buffer.alloc(0) }]
  expect(partsOf(endless, between(0, 160))).toEqual([endless])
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
      const parts = partsOf(left, { start: keys[at - 1], end: keys[at] })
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

clusterTest("parts cost few more requests, and one lane makes none", { dump: rows(ROWS) }, function* ({ open }) {
  const requestsOf = (request) =>
    Effect.gen(function* () {
      const stats = makeReadStats()
      expect(yield* handlesOf(yield* open({ stats }), request)).toHaveLength(ROWS)
      return stats.requests
    })
  const unshared = yield* requestsOf({ ordered: true })
  expect(yield* requestsOf({})).toBeLessThan(1.2 * unshared)
  expect(yield* requestsOf({ concurrency: 1 })).toBe(unshared)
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
