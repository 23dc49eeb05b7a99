import { spawnSync } from "node:child_process"
import { readdirSync, statSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { expect, it } from "@effect/vitest"
import { Effect, Exit, Fiber, Schedule, type Scope, Stream } from "effect"
import { TestCluster } from "tistream/testing"
import { Database } from "#sql/engine/duckdb/database"
import { Session } from "#sql/session/session"
import { ask } from "./support/ask.js"
import { scratchFolder } from "./support/folder.js"

/** DuckDB cannot merge a spilled sort of these rows in 64 MiB. */
const MEMORY_LIMIT = 128 * 2 ** 20

const WIDE = Array.from({ length: 9 }, (_, at) => `l_partkey * ${at + 2} + o_custkey AS c${at}`)

/** Gives a session that spills beneath `folder`, and checks afterwards that nothing is left there. */
const withSession = <E>(body: (session: Session, folder: string) => Effect.Effect<void, E, Scope.Scope>) =>
  Effect.gen(function* () {
    const folder = yield* scratchFolder
    yield* Session.make({ database: "tpch_test" }).pipe(
      Effect.flatMap((session) => body(session, folder)),
      Effect.scoped,
      Effect.provide(TestCluster.layer({ dump: "sample", memoryLimit: MEMORY_LIMIT, tempDirectory: folder })),
    )
    expect(readdirSync(folder)).toEqual([])
  })

const spilledBytes = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" }).reduce(
    (sum, name) => sum + (statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0),
    0,
  )

it.scopedLive(
  "joins and sorts ten times more than its memory limit, in a private folder",
  () =>
    withSession((session, folder) =>
      Effect.gen(function* () {
        const result = yield* session.run(`
        WITH n AS (SELECT (l_orderkey * 10 + l_linenumber) * 10000 + o_orderkey AS k, ${WIDE} FROM lineitem, orders)
        SELECT * FROM n a JOIN n b ON a.k = b.k ORDER BY a.k DESC`)
        let [rows, bytes, spilled, last] = [0, 0, 0, 2n ** 62n]
        yield* Stream.runForEach(result.chunks, (chunk) =>
          Effect.sync(() => {
            if (rows === 0) expect(statSync(join(folder, readdirSync(folder)[0]!)).mode & 0o077).toBe(0)
            spilled ||= spilledBytes(folder)
            rows += chunk.length
            bytes += chunk.columns.reduce((sum, { data }) => sum + data.length, 0)
            for (const key of chunk.column(0).int64s()) last = key < last ? key : -1n
          }),
        )
        expect({ rows, last }).toEqual({ rows: 6005 * 1500, last: 110001n })
        expect(bytes).toBeGreaterThan(10 * MEMORY_LIMIT)
        expect(spilled).toBeGreaterThan(MEMORY_LIMIT / 10)
      }),
    ),
  600_000,
)

it.scopedLive("stops DuckDB when it is interrupted", () =>
  withSession((session, folder) =>
    Effect.gen(function* () {
      const endless =
        "SELECT COUNT(*) FROM lineitem a, lineitem b, lineitem c WHERE a.l_partkey + b.l_partkey + c.l_partkey < 0"
      for (const delay of [0, 20, 500]) {
        const fiber = yield* Effect.fork(ask(session, endless))
        yield* Effect.repeat(Effect.void, { until: () => readdirSync(folder).length > 0, schedule: Schedule.spaced(2) })
        yield* Effect.sleep(delay)
        expect(Exit.isInterrupted(yield* Fiber.interrupt(fiber))).toBe(true)
        expect(readdirSync(folder)).toEqual([])
      }
    }),
  ),
)

it.scopedLive("cleans up when the reader stops early", () =>
  withSession((session) =>
    Effect.gen(function* () {
      const result = yield* session.run("SELECT a.l_tax, b.l_tax FROM lineitem a, lineitem b")
      expect((yield* Stream.runHead(result.chunks))._tag).toBe("Some")
    }),
  ),
)

it.scopedLive("fails as TiDB does", () =>
  withSession((session) =>
    Effect.gen(function* () {
      const failure = (sql: string) => Effect.flip(ask(session, sql))
      const many = "SELECT (SELECT l_tax FROM lineitem WHERE l_orderkey = o_orderkey) FROM orders"
      expect(yield* failure(many)).toMatchObject({ _tag: "EvaluationError", code: 1242 })
      expect(yield* failure("SELECT (SELECT r_name FROM region)")).toMatchObject({ code: 1242 })
      const overflow = "SELECT SUM(r_regionkey + n_nationkey + 9223372036854775800) FROM region, nation"
      expect(yield* failure(overflow)).toMatchObject({ _tag: "EvaluationError", code: 1690 })
      const runaway = "WITH RECURSIVE n (v) AS (SELECT 1 UNION ALL SELECT v + 1 FROM n) SELECT COUNT(*) FROM n"
      expect(yield* failure(runaway)).toMatchObject({ code: 3636 })
    }),
  ),
)

it.scopedLive("turns an error in the middle of a result into a failure", () =>
  Effect.gen(function* () {
    const database = yield* Database.open({ memoryLimit: MEMORY_LIMIT, tempDirectory: undefined })
    let chunks = 0
    const rows = database.query(
      "SELECT CASE WHEN range = 2000000 THEN error('late') END FROM range(2000001)",
      () => chunks++,
    )
    expect((yield* Effect.flip(Stream.runDrain(rows))).message).toContain("late")
    expect(chunks).toBeGreaterThan(0)
  }),
)

it.scopedLive("lets the process exit in the middle of a query, and leaves no folder", () =>
  Effect.map(scratchFolder, (folder) => {
    const script = fileURLToPath(new URL("./support/exit-midway.ts", import.meta.url))
    const { status } = spawnSync(process.execPath, ["--import", "tsx", script, folder], { timeout: 60_000 })
    expect(status).toBe(7)
    expect(readdirSync(folder)).toEqual([])
  }),
)
