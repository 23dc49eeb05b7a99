// The table lock needs a TiDB: see beside-tidb.live.test.ts.
import { tmpdir } from "node:os"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Clock, Effect, Layer } from "effect"
import { EmbeddedCluster, Fault, fastForward } from "tistream/testing"
import { Tidb } from "#sql/tidb/tidb"
import { execute, locksLeft, range, select, withTables, write } from "./support.js"

const table = "CREATE TABLE t (id INT PRIMARY KEY, pad LONGTEXT, at TIMESTAMP NULL)"
const large = (from: number, count = 300) => range(count, from).map((id) => ({ id, pad: "x".repeat(4000) }))
const count = Effect.map(select("SELECT COUNT(*) FROM t"), (rows) => Number(rows[0]![0]))

it.effect(
  "replace overwrites, from a write's own options or from the cluster's, which those beat",
  withTables(
    `${table}; INSERT INTO t (id, pad) VALUES (1, 'a')`,
    () =>
      Effect.gen(function* () {
        yield* write("t", [{ id: 1, pad: "b" }])
        expect(yield* select("SELECT pad FROM t")).toEqual([["b"]])
        yield* execute("INSERT INTO t (id, pad) VALUES (1, 'c')")
        expect((yield* Effect.flip(write("t", [{ id: 1 }], { conf: { replace: "false" } })))._tag).toBe("DuplicateKey")
        expect(yield* select("SELECT pad FROM t")).toEqual([["c"]])
      }),
    { conf: { "spark.tispark.replace": "true" } },
  ),
)

it.effect(
  "enableRegionSplit and regionSplitNum decide the regions of a large write",
  withTables(table, () =>
    Effect.gen(function* () {
      const regions = Effect.map((yield* EmbeddedCluster).regions, ({ length }) => length)
      const before = yield* regions
      yield* write("t", large(0, 3), { regionSplitCount: 5 })
      yield* write("t", large(1000), { regionSplitCount: 5, conf: { enableRegionSplit: "false" } })
      expect(yield* regions).toBe(before)
      yield* write("t", large(2000), { conf: { regionSplitNum: "5" } })
      expect(yield* regions).toBe(before + 4)
    }),
  ),
)

it.effect(
  "skipCommitSecondaryKey leaves locks, which readers finish",
  withTables(table, () =>
    Effect.gen(function* () {
      yield* write("t", large(0, 50))
      expect(yield* locksLeft).toEqual([])
      yield* write("t", large(50, 50), { conf: { skipCommitSecondaryKey: "true" } })
      expect((yield* locksLeft).length).toBeGreaterThan(0)
      expect(yield* fastForward(count)).toBe(100)
    }),
  ),
)

it.effect(
  "writeConcurrency caps the requests in flight",
  withTables(table, () =>
    Effect.gen(function* () {
      let [inFlight, most] = [0, 0]
      const linger = Effect.gen(function* () {
        most = Math.max(most, ++inFlight)
        yield* Effect.sleep(500)
        inFlight--
      })
      yield* (yield* EmbeddedCluster).inject({ method: "KvPrewrite", times: Infinity, fault: Fault.before(linger) })
      for (const limit of [1, 3]) {
        yield* fastForward(write("t", large(limit * 1000, 100), { conf: { writeConcurrency: String(limit) } }))
        expect(most).toBe(limit)
      }
    }),
  ),
)

it.effect(
  "lockTTLSeconds ends a write that takes longer",
  withTables(table, () =>
    Effect.gen(function* () {
      yield* (yield* EmbeddedCluster).inject({ method: "KvPrewrite", times: Infinity, fault: Fault.lateReply(5000) })
      const slowly = (seconds: string) =>
        fastForward(write("t", large(0, 80), { writeConcurrency: 1, conf: { lockTTLSeconds: seconds } }))
      expect((yield* Effect.flip(slowly("8"))).message).toContain("over 8 s")
      expect([yield* count, yield* locksLeft]).toEqual([0, []])
      yield* slowly("600")
      expect(yield* count).toBe(80)
    }),
  ),
)

it.effect(
  "write_rate_limit spreads a write over time",
  withTables(
    table,
    () =>
      Effect.gen(function* () {
        const started = yield* Clock.currentTimeMillis
        yield* fastForward(write("t", large(0, 100)))
        expect((yield* Clock.currentTimeMillis) - started).toBeGreaterThan(7000)
      }),
    { conf: { "spark.tistream.write_rate_limit": "50000" } },
  ),
)

it.effect(
  "temp_directory is where a large write is sorted",
  withTables(table, () =>
    Effect.gen(function* () {
      const tempDirectory = join(tmpdir(), "no", "such", "directory")
      const rows = range(40).map((id) => ({ id, pad: "x".repeat(2 ** 20) }))
      const error = yield* Effect.flip(fastForward(write("t", rows, {}, { tempDirectory })))
      expect(error).toMatchObject({ _tag: "SpillFailed", directory: tempDirectory })
    }),
  ),
)

it.effect(
  "write.without_lock_table keeps a write away from TiDB",
  withTables(table, () =>
    Effect.gen(function* () {
      const sent: Array<string> = []
      const connection = {
        query: () => Effect.succeed([["true"]]),
        execute: (sql: string) => Effect.sync(() => ({ affectedRows: sent.push(sql) })),
      }
      const tidb = Layer.succeed(Tidb, { configured: true, connection: Effect.succeed(connection) })
      yield* Effect.provide(write("t", [{ id: 1 }], { conf: { "write.without_lock_table": "true" } }), tidb)
      expect(sent).toEqual([])
      yield* Effect.provide(write("t", [{ id: 2 }]), tidb)
      expect(sent).toEqual(["LOCK TABLES `test`.`t` WRITE LOCAL", "UNLOCK TABLES"])
    }),
  ),
)
