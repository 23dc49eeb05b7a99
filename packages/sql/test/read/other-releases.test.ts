// What releases of TiDB and TiKV other than the tested one demand, as their source has it.
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { col, Query, Table } from "tistream"
import { metaStringKey } from "#core/model/meta-keys"
import { changeTable, commitDdl, raiseVersion } from "../catalog/support.js"
import { execute, select, withTables } from "../write/support.js"
import { ask, type Question } from "./support.js"

const setup = `
  CREATE TABLE t (id INT PRIMARY KEY, n INT, s VARCHAR(200), KEY by_n (n));
  INSERT INTO t VALUES (1, 1, 'straße'), (2, 1, 'b'), (3, 2, 'c');
  CREATE TABLE parted (a INT, b INT, n INT, PRIMARY KEY (a, b) CLUSTERED, KEY by_n (n)) PARTITION BY HASH (a) PARTITIONS 2;
  INSERT INTO parted VALUES (1, 1, 1), (2, 2, 2)`

const work = (question: Partial<Question>, index?: string) =>
  Effect.map(ask({ database: "test", table: "t", ...question }, { index }), ({ rows, plan }) => ({
    rows,
    steps: [plan.access._tag, ...plan.pushed.map(({ _tag }) => _tag)].join(),
  }))

it.effect(
  "reads no index that lacks rows or has a newer layout, and shows its condition",
  withTables(setup, () =>
    Effect.gen(function* () {
      const question = { where: "n = 1", select: ["id"] }
      expect(yield* work(question, "by_n")).toEqual({ rows: [["1"], ["2"]], steps: "IndexScan" })
      for (const [condition, version] of [
        ["", 1],
        ["`id` > 1", 0],
      ]) {
        yield* changeTable("test", "t", (json) => ({
          ...json,
          index_info: [{ ...json.index_info[0], condition_expr_string: condition, global_index_version: version }],
        }))
        for (const index of [undefined, "by_n"]) {
          expect(yield* work(question, index)).toEqual({ rows: [["1"], ["2"]], steps: "TableScan,Filter" })
        }
      }
      expect((yield* select("SHOW CREATE TABLE t"))[0]![1]).toContain("KEY `by_n` (`n`) WHERE `id` > 1\n")
    }),
  ),
)

it.effect(
  "neither reads nor writes a table while it is being restored",
  withTables(setup, () =>
    Effect.gen(function* () {
      const table = yield* Table.open("t")
      const lookup = Query.toArray(table.pipe(Query.where(col("id").eq(1))))
      yield* lookup
      yield* changeTable("test", "t", (json) => ({ ...json, mode: 2 }))
      for (const read of [lookup, Query.count(table), select("SELECT * FROM t")]) {
        expect((yield* Effect.flip(read)).message).toContain("being restored")
      }
      expect((yield* Effect.flip(execute("INSERT INTO t (id) VALUES (9)")))._tag).toBe("SchemaChanged")
      expect(yield* select("DESCRIBE t")).toHaveLength(3)
      yield* changeTable("test", "t", (json) => ({ ...json, mode: undefined }))
      expect(yield* Query.count(table)).toBe(3n)
    }),
  ),
)

it.effect(
  "spares the stores of a cluster before 8.5 what they get wrong",
  withTables(setup, () =>
    Effect.gen(function* () {
      const answers = Effect.all([
        work({ where: "s > 'c'", select: ["CHAR_LENGTH(s)"] }),
        work({ where: "UPPER(s) = 'STRAßE'", select: ["id"] }),
        work({ table: "parted", where: "n = 1", select: ["a"] }, "by_n"),
      ])
      expect(yield* answers).toEqual([
        { rows: [["6"]], steps: "TableScan,Filter,Project" },
        { rows: [["1"]], steps: "TableScan,Filter" },
        { rows: [["1"]], steps: "IndexScan" },
      ])
      // That of TiDB 7.5.0.
      yield* commitDdl(yield* raiseVersion, [[metaStringKey("BootstrapKey"), Buffer.from("179")]])
      expect(yield* answers).toEqual([
        { rows: [["6"]], steps: "TableScan,Filter" },
        { rows: [["1"]], steps: "TableScan" },
        { rows: [["1"]], steps: "TableScan,Filter" },
      ])
    }),
  ),
)
