import mysql from "mysql2/promise"
import { recordedLines } from "./recorded.js"

function required(name: string, example: string) {
  const value = process.env[name]
  if (!value) throw new Error(`The live tests need a cluster: set ${name}, for example to ${example}`)
  return value
}

const tidbUrl = () => {
  const given = required("TISTREAM_TEST_TIDB", "mysql://root@127.0.0.1:4000")
  return new URL(given.includes("://") ? given : `mysql://${given}`)
}

/** Options for `Cluster.layer`, with TiDB configured. */
export function liveOptions() {
  const url = tidbUrl()
  return {
    pd: required("TISTREAM_TEST_PD", "127.0.0.1:2379").split(","),
    tidbHost: url.hostname,
    tidbPort: Number(url.port || 4000),
    tidbUser: decodeURIComponent(url.username) || "root",
    tidbPassword: decodeURIComponent(url.password),
  }
}

/** A connection set up as the recordings were made: UTC and utf8mb4_bin. Big numbers, dates and JSON come as text. */
export async function connectTidb(database?: string, options: mysql.ConnectionOptions = {}) {
  const { tidbHost, tidbPort, tidbUser, tidbPassword } = liveOptions()
  const tidb = await mysql.createConnection({
    host: tidbHost,
    port: tidbPort,
    user: tidbUser,
    password: tidbPassword,
    charset: "utf8mb4_bin",
    dateStrings: true,
    jsonStrings: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    ...options,
    ...(database === undefined ? {} : { database }),
  })
  await tidb.query("SET time_zone = 'UTC'")
  return tidb
}

const BIT = 16
const BINARY = 63
const stringTypes = new Set([15, 249, 250, 251, 252, 253, 254])

/** TiDB's answer with cells as in the recorded answers: text, binary strings in hex, BIT as a number. */
export async function askTidb(tidb: mysql.Connection, sql: string) {
  const [raw, fields] = await tidb.query({ sql, rowsAsArray: true, typeCast: (field) => field.buffer() })
  const text = (cell: Buffer | null, at: number) => {
    const { columnType, characterSet } = fields[at]!
    if (cell === null) return null
    if (columnType === BIT) return BigInt(`0x0${cell.toString("hex")}`).toString()
    const isBinary = characterSet === BINARY && stringTypes.has(columnType!)
    return isBinary ? `0x${cell.toString("hex").toUpperCase()}` : cell.toString()
  }
  return { fields, rows: (raw as Array<Array<Buffer | null>>).map((row) => row.map(text)) }
}

/** Makes an empty database for one test file and connects to it. */
export async function freshDatabase(name: string, options: mysql.ConnectionOptions = {}) {
  const tidb = await connectTidb(undefined, options)
  const quoted = mysql.escapeId(`tistream_test_${name}`)
  for (const sql of [`DROP DATABASE IF EXISTS ${quoted}`, `CREATE DATABASE ${quoted}`, `USE ${quoted}`]) {
    await tidb.query(sql)
  }
  const drop = async () => {
    await tidb.query(`DROP DATABASE ${quoted}`)
    await tidb.end()
  }
  return { database: `tistream_test_${name}`, tidb, drop }
}

/** The field set has no setup statements, so its tables are filled from their recorded SELECT *. */
function refill(table: { table: string; create: string }) {
  const name = mysql.escapeId(table.table)
  const { rows } = recordedLines("field.answers.jsonl").find(({ sql }) => sql === `SELECT * FROM ${name}`)
  if (table.create.includes(" VIEW ") || rows.length === 0) return [table.create]
  const isBit = [...table.create.matchAll(/^ {2}`.*?` (\w+)/gm)].map((column) => column[1] === "bit")
  const literal = (cell: string | null, at: number) => {
    if (cell !== null && isBit[at]) return cell
    return /^0x[\dA-F]*$/.test(cell ?? "") ? `x'${cell!.slice(2)}'` : mysql.escape(cell)
  }
  const values = rows.map((row: Array<string | null>) => `(${row.map(literal)})`)
  return ["SET sql_mode = ''", table.create, `INSERT INTO ${name} VALUES ${values}`]
}

/** Creates the tables of a recorded set that the cluster lacks, in the database of that name. Tests only read them. */
export async function seedRecorded(set: "shapes" | "field") {
  const tidb = await connectTidb()
  await tidb.query(`CREATE DATABASE IF NOT EXISTS ${set}`)
  const present = new Set((await askTidb(tidb, `SHOW TABLES FROM ${set}`)).rows.flat())
  await tidb.end()
  const missing = recordedLines(`${set}.tables.jsonl`).filter(({ table }) => !present.has(table))
  const isView = ({ create }: { create: string }) => Number(create.includes(" VIEW "))
  for (const table of missing.sort((a, b) => isView(a) - isView(b))) {
    // Setup statements change session variables, so each table gets its own connection.
    const own = await connectTidb(set)
    try {
      for (const sql of table.setup ?? refill(table)) await own.query(sql)
    } finally {
      await own.end()
    }
  }
}
