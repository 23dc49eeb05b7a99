// Our reads and writes beside TiDB's own transactions, on one table.
import { expect, it } from "@effect/vitest"
import { Effect, Fiber, Metric, Random, Ref } from "effect"
import { makeRowDecoder } from "#core/codec/row"
import { makeType } from "#core/types/types"
import * as metrics from "#tikv/metrics"
import { connectTidb } from "../../sql/test/support/live.js"
import { liveClient, liveTable } from "./support/live.js"
import { count, rowKey, rowValue, scanPlan, scanRows, wholeTable } from "./support/table.js"

const ACCOUNTS = 40
const TOTAL = ACCOUNTS * 1000
const ROUNDS = 300

const decodeRow = makeRowDecoder([{ id: 2, type: makeType("bigint") }])
const balanceOf = (row) => Number(decodeRow(row)[0])
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0)

const pickTwo = Effect.map(Random.shuffle(count(ACCOUNTS)), (accounts) =>
  [...accounts].slice(0, 2).sort((a, b) => a - b),
)

const modes = {
  pessimistic: "tidb_txn_mode = 'pessimistic', tidb_enable_async_commit = 0, tidb_enable_1pc = 0",
  "pessimistic async commit": "tidb_txn_mode = 'pessimistic', tidb_enable_async_commit = 1, tidb_enable_1pc = 0",
  "optimistic async commit": "tidb_txn_mode = 'optimistic', tidb_enable_async_commit = 1, tidb_enable_1pc = 0",
  "one-phase commit": "tidb_txn_mode = 'pessimistic', tidb_enable_async_commit = 1, tidb_enable_1pc = 1",
}
const WRITE_CONFLICT = 9007

it.scopedLive("sums stay constant while TiDB transfers in every mode beside our scans and transfers", () =>
  Effect.gen(function* () {
    const { database, table, run, ask } = yield* liveTable("bank")
    yield* run(`INSERT INTO t VALUES ${count(ACCOUNTS).map((id) => `(${id}, 1000)`)}`)
    const { open, txns } = yield* liveClient
    /** What every account should hold, from the transfers that were reported as committed. */
    const expected = count(ACCOUNTS).map(() => 1000)
    const committed = {}
    const note = (by, from, to) => {
      expected[from]--
      expected[to]++
      committed[by] = (committed[by] ?? 0) + 1
    }
    const running = yield* Ref.make(true)
    const whileRunning = (step) => Effect.fork(Effect.repeat(step, { while: () => Ref.get(running) }))

    const tidbTransfers = ([mode, settings]) =>
      Effect.gen(function* () {
        const tidb = yield* Effect.acquireRelease(
          Effect.promise(() => connectTidb(database)),
          (made) => Effect.promise(() => made.end()),
        )
        yield* Effect.promise(() => tidb.query(`SET ${settings}`))
        const transfer = async ([from, to]) => {
          try {
            await tidb.query("BEGIN")
            await tidb.query("UPDATE t SET n = n - 1 WHERE id = ?", [from])
            await tidb.query("UPDATE t SET n = n + 1 WHERE id = ?", [to])
            await tidb.query("COMMIT")
            note(mode, from, to)
          } catch (error) {
            if (error.errno !== WRITE_CONFLICT) throw error
          }
        }
        return yield* whileRunning(Effect.flatMap(pickTwo, (pair) => Effect.promise(() => transfer(pair))))
      })

    const ourTransfer = Effect.gen(function* () {
      const [from, to] = yield* pickTwo
      const add = (txn, id, amount) =>
        Effect.flatMap(txn.get(rowKey(id, table)), (row) =>
          txn.put(rowKey(id, table), rowValue(balanceOf(row) + amount)),
        )
      yield* txns.run((txn) => Effect.zipRight(add(txn, from, -1), add(txn, to, 1)))
      note("tistream", from, to)
    })

    const writers = [
      ...(yield* Effect.forEach(Object.entries(modes), tidbTransfers)),
      yield* whileRunning(ourTransfer),
      yield* whileRunning(ourTransfer),
    ]
    const check = Effect.gen(function* () {
      const snapshot = yield* open()
      const scanned = (yield* scanRows(snapshot, { dag: scanPlan({ table }), ranges: wholeTable(table) })).map(
        ([, n]) => n,
      )
      expect(sum(scanned)).toBe(TOTAL)
      expect((yield* snapshot.batchGet(count(ACCOUNTS).map((id) => rowKey(id, table)))).map(balanceOf)).toEqual(scanned)
      expect(yield* ask("SELECT SUM(n) FROM t")).toEqual([[`${TOTAL}`]])
    })
    yield* Effect.repeatN(Effect.scoped(check), ROUNDS)
    yield* Ref.set(running, false)
    yield* Fiber.joinAll(writers)

    expect((yield* ask("SELECT n FROM t ORDER BY id")).flat().map(Number)).toEqual(expected)
    expect(Object.keys(committed).sort()).toEqual([...Object.keys(modes), "tistream"].sort())
    const met = (outcome) =>
      Effect.map(Metric.value(Metric.tagged(metrics.locksMet, "outcome", outcome)), (state) => state.count)
    expect((yield* met("Alive")) + (yield* met("CommitsLater")) + (yield* met("Committed"))).toBeGreaterThan(0)
    yield* Effect.logInfo(`Committed transfers: ${JSON.stringify(committed)}`)
  }),
)
