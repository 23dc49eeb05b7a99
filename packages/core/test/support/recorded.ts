import { readFileSync } from "node:fs"
import { gunzipSync } from "node:zlib"
import { decodeMetaKey } from "#core/model/meta-keys"
import { parseTableInfo } from "#core/model/schema-json"
import type { TableInfo } from "#core/model/table"

/** The lines of a file in fixtures/recorded. */
export function readJsonLines<Line>(name: string): Array<Line> {
  const bytes = readFileSync(new URL(`../../../../fixtures/recorded/${name}`, import.meta.url))
  const text = (name.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString()
  return text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
}

export const readDump = (set: string): Array<[key: Buffer, value: Buffer]> =>
  readJsonLines<[string, string]>(`${set}.kv.jsonl.gz`)
    .slice(1)
    .map(([key, value]) => [Buffer.from(key, "hex"), Buffer.from(value, "hex")])

/** The tables of the set's own database. */
export function recordedTables(set: string): Array<TableInfo> {
  const meta = readDump(set).map(([key, value]) => ({ ...decodeMetaKey(key), value }))
  const database = meta.find(({ name, value }) => name === "DBs" && JSON.parse(value.toString()).db_name.L === set)
  return meta
    .filter(({ name, field }) => name === database?.field && field?.startsWith("Table:"))
    .map(({ value }) => parseTableInfo(value))
}
