/** The keys under which TiDB keeps its schema and its id counters: strings and hashes, all starting with `m`. */
import { ByteReader } from "../codec/byte-reader.js"
import { ByteWriter } from "../codec/byte-writer.js"
import { type KeyRange, prefixNext } from "../codec/bytes.js"
import { readComparableBytes, writeComparableBytes } from "../codec/memcomparable.js"
import { bytesToText } from "../values/text.js"

const META = 0x6d
const STRING = 0x73n
const HASH = 0x68n

function metaKey(name: string, kind: bigint, field?: string): Uint8Array {
  const out = new ByteWriter()
  out.u8(META)
  writeComparableBytes(out, Buffer.from(name))
  out.u64be(kind)
  if (field !== undefined) writeComparableBytes(out, Buffer.from(field))
  return out.take()
}

export const metaStringKey = (name: string): Uint8Array => metaKey(name, STRING)

const metaHashKey = (name: string, field: string): Uint8Array => metaKey(name, HASH, field)

function metaHashRange(name: string): KeyRange {
  const start = metaKey(name, HASH)
  return { start, end: prefixNext(start) }
}

/** The name, and for a hash the field. Gives undefined for a key outside the meta range. */
export function decodeMetaKey(key: Uint8Array): { readonly name: string; readonly field?: string } | undefined {
  if (key[0] !== META) return undefined
  const input = new ByteReader(key, 1)
  const name = bytesToText(readComparableBytes(input))
  return input.u64be() === HASH ? { name, field: bytesToText(readComparableBytes(input)) } : { name }
}

export const SCHEMA_VERSION_KEY: Uint8Array = metaStringKey("SchemaVersionKey")

export const databasesRange = (): KeyRange => metaHashRange("DBs")

export const databaseKey = (databaseId: number): Uint8Array => metaHashKey("DBs", `DB:${databaseId}`)

export const tableKey = (databaseId: number, tableId: number): Uint8Array =>
  metaHashKey(`DB:${databaseId}`, `Table:${tableId}`)

/** A database's table definitions, without the counters that share their hash. */
export const tablesRange = (databaseId: number): KeyRange => ({
  start: metaHashKey(`DB:${databaseId}`, "Table:"),
  end: metaHashKey(`DB:${databaseId}`, "Table;"),
})

/** TID counts row ids and normally AUTO_INCREMENT, IID a separate AUTO_INCREMENT, TARID AUTO_RANDOM. */
export type CounterKind = "TID" | "IID" | "TARID"

export const counterKey = (databaseId: number, tableId: number, kind: CounterKind): Uint8Array =>
  metaHashKey(`DB:${databaseId}`, `${kind}:${tableId}`)
