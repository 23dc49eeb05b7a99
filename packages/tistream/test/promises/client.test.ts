import { Schema } from "effect"
import { type Client, col, connect, connectWith, Query } from "tistream/promises"
import { TestCluster } from "tistream/testing"
import { afterAll, beforeAll, expect, it } from "vitest"

let db: Client

beforeAll(async () => {
  const setup =
    "CREATE TABLE test.names (id INT PRIMARY KEY, name VARCHAR(25)); CREATE TABLE test.log (id INT PRIMARY KEY)"
  db = await connectWith(TestCluster.layer({ dump: "sample", setup }))
})
afterAll(() => db.close())

async function collect<A>(items: AsyncIterable<A>) {
  const all: Array<A> = []
  for await (const item of items) all.push(item)
  return all
}

it("reads with queries and with SQL", async () => {
  const regions = await db.table(
    "tpch_test.region",
    Schema.Struct({ r_regionkey: Schema.Number, r_name: Schema.String }),
  )
  const asia = regions.pipe(Query.where(col("r_regionkey").eq(2)))
  expect(await db.first(asia)).toEqual({ r_regionkey: 2, r_name: "ASIA" })
  expect(await db.first(asia.pipe(Query.limit(0)))).toBeUndefined()
  expect(await db.count(regions)).toBe(5n)
  expect(await collect(db.rows(regions))).toEqual(await db.toArray(regions))
  expect((await collect(db.arrow(regions)))[0]!.numRows).toBe(5)
  expect((await collect(db.pages(regions)))[0]!.rows.length).toBe(5)
  expect(await db.explain(asia)).toContain("point get")
  expect(await db.sql`SELECT r_name FROM tpch_test.region WHERE r_regionkey = ${2}`).toEqual([{ r_name: "ASIA" }])
  for await (const row of db.sqlRows`SELECT l_orderkey FROM tpch_test.lineitem ORDER BY 1`) {
    expect(row).toEqual({ l_orderkey: 1n })
    break
  }
})

it("rejects with the tagged errors themselves", async () => {
  await expect(db.table("tpch_test.nope")).rejects.toMatchObject({ _tag: "UnknownTable", table: "nope" })
  await expect(collect(db.sqlRows`SELEC 1`)).rejects.toMatchObject({ _tag: "SqlSyntaxError" })
  await expect(connect({ pd: [] })).rejects.toMatchObject({ _tag: "InvalidSetting" })
})

it("writes objects and the chunks of a read, whole or not at all", async () => {
  const names = await db.table("test.names")
  const nations = (await db.table("tpch_test.nation")).pipe(
    Query.select({ id: col("n_nationkey"), name: col("n_name") }),
  )
  expect((await db.write("test.names", db.chunks(nations))).affectedRows).toBe(25)
  await expect(db.write("test.names", [{ id: 100 }, { id: 3 }])).rejects.toMatchObject({ _tag: "DuplicateKey" })

  const mine = new Error("changed my mind")
  const both = (fail: boolean) =>
    db.transaction(async (transaction) => {
      await transaction.delete("test.names", await transaction.toArray(names.pipe(Query.where(col("id").lt(5)))))
      await transaction.insert("test.log", [{ id: 1 }])
      if (fail) throw mine
      return transaction
    })
  await expect(both(true)).rejects.toBe(mine)
  expect(await db.count(names)).toBe(25n)
  const finished = await both(false)
  expect([await db.count(names), await db.unsafe("SELECT id FROM test.log")]).toEqual([20n, [{ id: 1 }]])
  await expect(finished.count(names)).rejects.toThrow("The transaction has ended")
})

it("a snapshot does not see later writes", async () => {
  const log = await db.table("test.log")
  await db.snapshot(async (reader) => {
    const before = await reader.count(log)
    expect(await db.execute`INSERT INTO test.log VALUES (${77})`).toEqual({ affectedRows: 1 })
    expect([await reader.count(log), await db.count(log)]).toEqual([before, before + 1n])
  })
})
