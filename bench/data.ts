import type { Connection, RowDataPacket } from "mysql2/promise"
import { onCluster } from "./contenders/client.js"
import { writeRows } from "./contenders/load.js"
import { Tally } from "./stopwatch.js"
import type { Target } from "./target.js"
import { batchesOf } from "./tpch/rows.js"
import { columnsOf, createTable, type TableName } from "./tpch/schema.js"

/** As TiDB samples by default. */
const SAMPLED_ROWS = 110_000
const MOST_ANALYSES = 3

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

const rowsOf = async (tidb: Connection, sql: string): Promise<Array<RowDataPacket>> =>
  (await tidb.query<Array<RowDataPacket>>(sql))[0]

/** TiDB's own analysis of a new table covers only its keys, and can get in the way of a full one. So the result is checked. */
async function ensureStatistics(tidb: Connection, table: TableName): Promise<void> {
  const analyzed = `SELECT 1 FROM mysql.stats_histograms h JOIN information_schema.tables t ON h.table_id = t.tidb_table_id
    WHERE t.table_schema = DATABASE() AND t.table_name = '${table}' AND h.is_index = 0 AND h.distinct_count > 0`
  for (let tries = 0; (await rowsOf(tidb, analyzed)).length < columnsOf(table).length; tries++) {
    if (tries === MOST_ANALYSES) throw new Error(`TiDB keeps no statistics for some columns of ${table}`)
    const [{ n }] = (await rowsOf(tidb, `SELECT COUNT(*) n FROM ${table}`)) as [RowDataPacket]
    // Until TiDB has noticed the new rows, it would sample them all, and run out of memory.
    await tidb.query(`ANALYZE TABLE ${table} ALL COLUMNS WITH ${Math.min(1, SAMPLED_ROWS / Number(n))} SAMPLERATE`)
  }
}

/** Fills the tables that are missing or empty. A load is atomic, so one that has a row has them all. */
export async function ensureTables(tidb: Connection, target: Target, tables: ReadonlyArray<TableName>): Promise<void> {
  const hasRows = async (sql: string): Promise<boolean> => (await rowsOf(tidb, sql)).length > 0
  for (const table of tables) {
    if ((await hasRows(`SHOW TABLES LIKE '${table}'`)) && (await hasRows(`SELECT 1 FROM ${table} LIMIT 1`))) continue
    console.error(`making ${table}`)
    await recreate(tidb, table, table)
    await onCluster(target, writeRows(table, target.scale, table))
  }
  for (const table of tables) await ensureStatistics(tidb, table)
}
