import type { Connection, RowDataPacket } from "mysql2/promise"
import { onCluster } from "./contenders/client.js"
import { writeRows } from "./contenders/load.js"
import { Tally } from "./stopwatch.js"
import type { Target } from "./target.js"
import { batchesOf } from "./tpch/rows.js"
import { createTable, type TableName } from "./tpch/schema.js"

/** As TiDB samples by default. */
const SAMPLED_ROWS = 110_000

export function expectedTally(scale: number): string {
  const tally = new Tally()
  for (const batch of batchesOf("orders", scale)) for (const row of batch) tally.add(row.o_custkey)
  return String(tally)
}

/** What TiDB finds in a table of orders. */
export async function storedTally(tidb: Connection, table: string): Promise<string> {
  const [[totals]] = await tidb.query<Array<RowDataPacket>>(`SELECT COUNT(*) n, SUM(o_custkey) s FROM ${table}`)
  return String(Object.assign(new Tally(), { rows: totals!.n, customers: totals!.s }))
}

export async function recreate(tidb: Connection, shape: TableName, table: string): Promise<void> {
  await tidb.query(`DROP TABLE IF EXISTS ${table}`)
  await tidb.query(createTable(shape, table))
}

/** Fills the tables that are missing or empty. A load is atomic, so one that has a row has them all. */
export async function ensureTables(tidb: Connection, target: Target, tables: ReadonlyArray<TableName>): Promise<void> {
  for (const table of tables) {
    const hasRows = async (sql: string): Promise<boolean> => (await tidb.query<Array<RowDataPacket>>(sql))[0].length > 0
    if ((await hasRows(`SHOW TABLES LIKE '${table}'`)) && (await hasRows(`SELECT 1 FROM ${table} LIMIT 1`))) continue
    console.error(`making ${table}`)
    await recreate(tidb, table, table)
    const rows = await onCluster(target, writeRows(table, target.scale, table))
    // Until TiDB has noticed the new rows, it would sample them all, and run out of memory.
    await tidb.query(`ANALYZE TABLE ${table} ALL COLUMNS WITH ${Math.min(1, SAMPLED_ROWS / rows)} SAMPLERATE`)
  }
}
