import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Cluster, col, Query, Table } from "tistream"
import { tableNames } from "../read/support.js"
import { freshDatabase, liveOptions, seedRecorded } from "../support/live.js"
import { countingSnapshots, lookUpRows } from "./key-lookups.js"

const live = Effect.provide(Cluster.layer(liveOptions()))

it.live.each(["shapes", "field"])("every table of %s gives by key what it gives to a scan", (set) =>
  Effect.gen(function* () {
    yield* Effect.promise(() => seedRecorded(set))
    const counts = yield* Effect.forEach(tableNames(set), (name) => lookUpRows(set, name))
    expect(counts.filter((count) => count > 0).length).toBeGreaterThan(counts.length / 2)
  }).pipe(live),
)

it.scopedLive("a lookup gives TiDB's answer after each of its writes and changes of schema", () =>
  countingSnapshots((opened) =>
    Effect.gen(function* () {
      const { database, tidb } = yield* Effect.acquireRelease(
        Effect.promise(() => freshDatabase("key_lookup")),
        ({ drop }) => Effect.promise(drop),
      )
      const run = (sql, values = []) => Effect.promise(async () => (await tidb.query(sql, values))[0])
      yield* run("CREATE TABLE t (k VARCHAR(9) COLLATE utf8mb4_general_ci, i INT, n INT, PRIMARY KEY (k, i) CLUSTERED)")
      const table = yield* Table.open(`${database}.t`)
      const keys = ["a", "A ", "ä", "b", "", "too long for the column"]
      const statements = [
        "INSERT INTO t VALUES ('a', 1, 1), ('', 1, 2), ('b', 2, 3)",
        "UPDATE t SET n = n + 1",
        "ALTER TABLE t ADD COLUMN added VARCHAR(5) DEFAULT 'x'",
        "UPDATE t SET i = 1",
        "ALTER TABLE t MODIFY n VARCHAR(11)",
        "DELETE FROM t WHERE k = 'a'",
        "TRUNCATE TABLE t",
      ]
      for (const statement of statements) {
        yield* run(statement)
        for (const key of keys) {
          const ours = yield* Query.toArray(table.pipe(Query.where(col("i").eq(1).and(col("k").eq(key)))))
          expect(ours).toEqual(yield* run("SELECT * FROM t WHERE i = 1 AND k = ?", [key]))
        }
      }
      expect(opened()).toBeLessThan((statements.length * keys.length) / 2)
    }),
  ).pipe(live),
)
