// Our reads and writes beside TiDB's own transactions, on one table.
import { expect, it } from "@effect/vitest"
import { Array as Arrays, Effect, Fiber, Metric, Random, Ref, Stream } from "effect"
import { agg, Cluster, col, Query, Table, Transaction } from "tistream"
import * as metrics from "#tikv/metrics"
import { askTidb, connectTidb, freshDatabase, liveOptions } from "../support/live.js"

const ACCOUNTS = 40
const TOTAL = ACCOUNTS * 1000
const ROUNDS = 40

const ids = Arrays.range(0, ACCOUNTS - 1)
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0)

const pickTwo = Effect.map(Random.shuffle(ids), (accounts) => [...accounts].slice(0, 2).sort((a, b) => a - b))

const modes = {
  pessimistic: "tidb_txn_mode = 'pessimistic', tidb_enable_async_commit = 0, tidb_enable_1pc = 0",
  "pessimistic async commit": "tidb_txn_mode = 'pessimistic', tidb_enable_async_commit = 1, tidb_enable_1pc = 0",
  "optimistic async commit": "tidb_txn_mode = 'optimistic', tidb_enable_async_commit = 1, tidb_enable_1pc = 0",
  "one-phase commit": "tidb_txn_mode = 'pessimistic', tidb_enable_async_commit = 1, tidb_enable_1pc = 1",
}
const WRITE_CONFLICT = 9007

it.scopedLive("sums stay constant while TiDB transfers in every mode beside our scans and transfers", () =>
  Effect.gen(function* () {
    const { database, tidb: judge } = yield* Effect.acquireRelease(
      Effect.promise(() => freshDatabase("bank")),
      ({ drop }) => Effect.promise(drop),
    )
    const run = (sql) => Effect.promise(() => judge.query(sql))
    const ask = (sql) => Effect.promise(async () => (await askTidb(judge, sql)).rows)
    yield* run("CREATE TABLE t (id INT PRIMARY KEY, n INT, note INT, KEY by_n (n)) PARTITION BY HASH (id) PARTITIONS 3")
    yield* run(`INSERT INTO t (id, n) VALUES ${ids.map((id) => `(${id}, 1000)`)}`)
    const accounts = yield* Table.open(`${database}.t`)
    /** What every account should hold, from the transfers that were reported as committed. */
    const expected = ids.map(() => 1000)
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
      yield* Transaction.run((txn) =>
        Query.rows(accounts.pipe(Query.where(col("id").in([from, to])))).pipe(
          Stream.map(({ id, n }) => ({ id, n: Number(n) + (id === from ? -1 : 1) })),
          Stream.run(txn.into(`${database}.t`, { replace: true })),
        ),
      ).pipe(Effect.retry({ while: ({ _tag }) => _tag === "WriteConflict" }))
      note("tistream", from, to)
    })

    const writers = [
      ...(yield* Effect.forEach(Object.entries(modes), tidbTransfers)),
      yield* whileRunning(ourTransfer),
      yield* whileRunning(ourTransfer),
    ]
    const balances = (query) =>
      Effect.map(Query.toArray(query), (rows) => rows.sort((a, b) => a.id - b.id).map(({ n }) => n))
    const check = Effect.gen(function* () {
      const scanned = yield* balances(accounts.pipe(Query.useIndex()))
      expect(sum(scanned)).toBe(TOTAL)
      expect(yield* balances(accounts.pipe(Query.useIndex("by_n")))).toEqual(scanned)
      expect(yield* balances(accounts.pipe(Query.where(col("id").in(ids))))).toEqual(scanned)
      expect(yield* Query.toArray(accounts.pipe(Query.aggregate({ n: agg.sum("n") })))).toEqual([{ n: `${TOTAL}` }])
      expect(yield* ask("SELECT SUM(n) FROM t")).toEqual([[`${TOTAL}`]])
    })
    yield* Effect.repeatN(Query.withSnapshot(check), ROUNDS)
    yield* Ref.set(running, false)
    yield* Fiber.joinAll(writers)

    expect((yield* ask("SELECT n FROM t ORDER BY id")).flat().map(Number)).toEqual(expected)
    yield* run("ADMIN CHECK TABLE t")
    expect(Object.keys(committed).sort()).toEqual([...Object.keys(modes), "tistream"].sort())
    const met = (outcome) =>
      Effect.map(Metric.value(Metric.tagged(metrics.locksMet, "outcome", outcome)), (state) => state.count)
    expect((yield* met("Alive")) + (yield* met("CommitsLater")) + (yield* met("Committed"))).toBeGreaterThan(0)
    yield* Effect.logInfo(`Committed transfers: ${JSON.stringify(committed)}`)
  }).pipe(Effect.provide(Cluster.layer({ pd: liveOptions().pd }))),
)
