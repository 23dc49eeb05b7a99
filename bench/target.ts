import { type Connection, type ConnectionOptions, createConnection } from "mysql2/promise"

/** What every contender's process is told. */
export interface Target {
  readonly pd: ReadonlyArray<string>
  readonly tidb: string
  readonly database: string
  readonly scale: number
  /** The table to scan, or to load into. */
  readonly table: string
  readonly queries?: string | undefined
}

export const mysqlOptions = ({ tidb, database }: Target): ConnectionOptions => ({
  uri: tidb.includes("://") ? tidb : `mysql://${tidb.includes("@") ? "" : "root@"}${tidb}`,
  database,
  charset: "utf8mb4_bin",
  dateStrings: true,
})

export const connectMysql = (target: Target, options: ConnectionOptions = {}): Promise<Connection> =>
  createConnection({ ...mysqlOptions(target), ...options })
