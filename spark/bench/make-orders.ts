// Fills the benchmarks' table of orders at the scale given, unless it is there, and prints the name of its database.
import { ensureTables } from "../../bench/data.js"
import { connectMysql, type Target } from "../../bench/target.js"

const scale = Number(process.argv[2])
const target: Target = {
  pd: process.env.TISTREAM_TEST_PD!.split(","),
  tidb: process.env.TISTREAM_TEST_TIDB!,
  database: `tistream_bench_${String(scale).replace(".", "_")}`,
  scale,
  table: "orders",
}
const tidb = await connectMysql(target, { database: undefined })
await tidb.query(`CREATE DATABASE IF NOT EXISTS ${target.database}`)
await tidb.query(`USE ${target.database}`)
await ensureTables(tidb, target, ["orders"])
await tidb.end()
console.log(target.database)
