import { expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { TestCluster } from "tistream/testing"
import { Session } from "#sql/session/session"
import { ask, run } from "./support/ask.js"

const LINEITEMS = 6005

layer(TestCluster.layer({ dump: "sample" }), { excludeTestServices: true })("what a query reads", (it) => {
  const session = Session.make({ database: "tpch_test" })
  const statsOf = (sql: string) =>
    Effect.flatMap(session, (opened) => Effect.map(run(opened, sql), ({ stats }) => stats))
  const planOf = (sql: string) =>
    Effect.flatMap(session, (opened) => Effect.map(ask(opened, sql), (rows) => rows.join("\n")))

  it.scoped.each([
    [
      "the small side's keys",
      "SELECT l_quantity FROM orders JOIN lineitem ON l_orderkey = o_orderkey WHERE o_custkey = 1",
      1600,
    ],
    [
      "keys through a third table",
      "SELECT l_tax FROM lineitem, orders, customer WHERE l_orderkey = o_orderkey AND o_custkey = c_custkey AND c_name = 'Customer#000000001'",
      1750,
    ],
    [
      "keys that it can seek, rather than fewer that it cannot",
      "SELECT l_tax FROM lineitem, part, orders WHERE l_partkey = p_partkey AND l_orderkey = o_orderkey AND p_size = 1 AND o_orderdate BETWEEN '1995-01-01' AND '1995-12-31'",
      LINEITEMS / 2,
    ],
    [
      "keys into a correlated subquery",
      "SELECT (SELECT SUM(l_tax) FROM lineitem WHERE l_orderkey = o_orderkey) FROM orders WHERE o_orderkey < 8",
      50,
    ],
    [
      "keys into NOT EXISTS",
      "SELECT 1 FROM orders WHERE o_orderkey < 200 AND NOT EXISTS (SELECT 1 FROM lineitem WHERE l_orderkey = o_orderkey AND l_tax > 0)",
      300,
    ],
    [
      "a constant across an equality",
      "SELECT l_tax FROM orders LEFT JOIN lineitem ON l_orderkey = o_orderkey WHERE o_orderkey = 7",
      10,
    ],
    [
      "a constant subquery's value",
      "SELECT l_tax FROM lineitem WHERE l_orderkey = (SELECT r_regionkey FROM region WHERE r_regionkey = 3)",
      10,
    ],
    ["a limit through a union", "SELECT l_orderkey FROM lineitem UNION ALL SELECT o_orderkey FROM orders LIMIT 3", 100],
    [
      "nothing where the small side is empty",
      "SELECT l_tax FROM region JOIN lineitem ON l_suppkey = r_regionkey WHERE r_name = 'none'",
      5,
    ],
  ] as const)("is narrowed by %s", ([, sql, most]) =>
    Effect.map(statsOf(sql), ({ keysScanned }) => expect(keysScanned).toBeLessThanOrEqual(most)),
  )

  it.scoped.each([
    [
      "partial aggregates",
      "SELECT l_returnflag, AVG(l_tax * 2), COUNT(*) FROM (SELECT * FROM lineitem) l GROUP BY 1 ORDER BY 1",
    ],
    ["the top rows", "SELECT l_tax + 1 FROM lineitem ORDER BY l_extendedprice DESC LIMIT 2, 3"],
    [
      "what an OR implies",
      "SELECT 1 FROM lineitem, region WHERE (l_quantity = 1 AND r_regionkey = 1) OR (l_quantity = 2 AND r_regionkey = 2)",
    ],
  ] as const)("is only %s", ([, sql]) =>
    Effect.map(statsOf(sql), ({ rowsReceived }) => expect(rowsReceived).toBeLessThan(LINEITEMS / 20)),
  )

  it.scoped("is shown as a tree, with the figures of a run on request", () =>
    Effect.gen(function* () {
      const sql =
        "SELECT o_clerk, COUNT(*) FROM orders JOIN lineitem ON l_orderkey = o_orderkey WHERE o_custkey = 1 GROUP BY 1"
      const plan = yield* planOf(`EXPLAIN ${sql}`)
      expect(plan).toMatch(/Group by o_clerk \[DuckDB\][\s\S]*└─ Join inner on l_orderkey = o_orderkey/)
      expect(plan).toContain("join keys: l_orderkey among o_orderkey")
      expect(plan).not.toContain("run:")
      expect(yield* planOf(`EXPLAIN ANALYZE ${sql}`)).toMatch(/lineitem: table range scan[\s\S]*run: 1 request/)
    }),
  )

  it.scoped("needs no DuckDB for a filter, a projection and the key's order", () =>
    Effect.map(
      planOf("EXPLAIN SELECT SHA1(o_comment) FROM orders WHERE o_totalprice > 5 ORDER BY o_orderkey"),
      (plan) => {
        expect(plan).toContain("order: keys ascending")
        expect(plan).not.toContain("DuckDB")
      },
    ),
  )
})
