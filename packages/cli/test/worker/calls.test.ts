import { expect, it } from "@effect/vitest"
import * as Arrow from "apache-arrow"
import { Effect } from "effect"
import { EmbeddedCluster } from "tistream/testing"
import * as Sql from "#sql/session/sql"
import { arrowFrame, onCluster, select, sorted, startWorker } from "./support.js"

const table = { database: "test", name: "t" }
const range = (count: number, from = 0) => Array.from({ length: count }, (_, i) => from + i)
const locks = Effect.flatMap(EmbeddedCluster, (cluster) => cluster.locks)

/** A write of the columns a and b, up to its sorted mutations. Each of `tasks` is the input of one. */
const encoded = (tasks: Array<{ a: Array<number>; b: Array<number> }>, settings = {}) =>
  Effect.gen(function* () {
    const [driver, executor] = [yield* startWorker, yield* startWorker]
    const write = { kind: "append", settings, targets: [{ table, columns: ["a", "b"] }] }
    const { result: begun } = yield* driver("begin", { ...write, startTs: null })
    const job = { ...write, ...begun, target: 0 }
    const outputs = yield* Effect.forEach(tasks, (rows, partition) =>
      executor("encode", { ...job, partition }, [arrowFrame(rows)]),
    )
    let blocks = sorted(outputs.flatMap(({ data }) => data))
    for (const round of range(begun.rounds[0])) {
      blocks = sorted((yield* executor("resolve", { ...job, round }, blocks)).data)
    }
    const commit = Effect.gen(function* () {
      const { result: report } = yield* executor("prewrite", job, blocks)
      const { result: outcome } = yield* driver("commit", { ...job, reports: [report] })
      yield* executor("finish", { ...job, outcome }, blocks)
      return outcome
    })
    return { driver, executor, job, blocks, commit }
  })

it.live("attempts that stop halfway, overlap, or come after the commit write each row once", () =>
  onCluster(
    "CREATE TABLE t (a INT, b INT, UNIQUE KEY by_a (a))",
    Effect.gen(function* () {
      const tasks = [0, 400].map((from) => ({ a: range(400, from), b: range(400, from) }))
      const { job, blocks, commit, driver } = yield* encoded(tasks)
      const rival = yield* startWorker
      yield* rival("prewrite", job, blocks.slice(0, 150))
      expect(yield* select("SELECT count(*) FROM t")).toEqual([[0]])
      const [outcome] = yield* Effect.all([commit, Effect.ignore(rival("prewrite", job, blocks))], { concurrency: 2 })
      yield* Effect.ignore(rival("prewrite", job, blocks))
      expect((yield* driver("settle", job)).result).toEqual(outcome)
      expect(yield* locks).toEqual([])
      for (const index of ["", "by_a"]) {
        expect((yield* select(`SELECT a FROM t USE INDEX (${index}) ORDER BY a`)).flat()).toEqual(range(800))
      }
    }),
  ),
)

it.live("a unique key in two tasks fails an append, which then rolls back", () =>
  onCluster(
    "CREATE TABLE t (a INT PRIMARY KEY, b INT, UNIQUE KEY by_b (b))",
    Effect.gen(function* () {
      const { driver, job, commit } = yield* encoded([
        { a: range(50), b: range(50) },
        { a: [50], b: [6] },
      ])
      expect(yield* Effect.flip(commit)).toMatchObject({ _tag: "DuplicateKey", message: expect.stringMatching(/'6'/) })
      // A worker that has never met the cluster settles it, as after the death of the driver's own.
      expect((yield* (yield* startWorker)("settle", job)).result).toEqual({})
      expect(yield* Effect.flip(driver("commit", { ...job, reports: [] }))).toMatchObject({
        _tag: "TransactionAborted",
      })
      expect(yield* select("SELECT count(*) FROM t")).toEqual([[0]])
    }),
  ),
)

it.live("in a replace, a row that is replaced has still displaced others", () =>
  onCluster(
    "CREATE TABLE t (a INT PRIMARY KEY, b INT, UNIQUE KEY by_b (b)); INSERT INTO t VALUES (8, 20), (9, 90)",
    Effect.gen(function* () {
      const tasks = [
        { a: [1, 2], b: [10, 20] },
        { a: [2, 3], b: [10, 10] },
      ]
      yield* (yield* encoded(tasks, { replace: "true" })).commit
      for (const index of ["", "by_b"]) {
        expect((yield* select(`SELECT a, b FROM t USE INDEX (${index}) ORDER BY a`)).flat()).toEqual([3, 10, 9, 90])
      }
    }),
  ),
)

it.live("the driver keeps a query's snapshot from garbage collection, and a lost hold is an error", () =>
  onCluster(
    "CREATE TABLE t (a INT PRIMARY KEY); INSERT INTO t VALUES (1), (2)",
    Effect.gen(function* () {
      const cluster = yield* EmbeddedCluster
      const driver = yield* startWorker
      const { result: snapshot } = yield* driver("openSnapshot", {})
      const query = { table, ts: snapshot.ts, scan: { columns: [{ name: "a", type: "bigint" }], filters: [] } }
      const { shared, splits } = (yield* driver("plan", query)).result
      const read = Effect.scoped(
        Effect.flatMap(startWorker, (executor) => executor("read", { ...query, shared, split: splits[0] })),
      )

      yield* Sql.execute`DELETE FROM t WHERE a = 1`
      expect(yield* cluster.collectGarbage({ lifeTime: 0 })).toBeLessThanOrEqual(BigInt(snapshot.ts))
      const { data } = yield* read
      expect(data.flatMap((frame) => [...Arrow.tableFromIPC(frame).getChildAt(0)!])).toEqual([1n, 2n])

      yield* cluster.collectGarbage({ lifeTime: 0, ignoreHolds: true })
      expect(yield* Effect.flip(read)).toMatchObject({ _tag: "GcExpired" })
    }),
  ),
)
