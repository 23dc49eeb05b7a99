import { ByteReader } from "#core/codec/byte-reader"
import { toHex } from "#core/codec/bytes"
import { readDatum } from "#core/codec/datum"
import { decodeCommonHandle } from "#core/codec/handle"
import { decodeIndexEntry } from "#core/codec/index-entry"
import { TableCodec } from "#core/codec/table-codec"
import { decodeTableKey, type TableKey } from "#core/codec/table-key"
import { type ColumnInfo, handleColumns, type IndexInfo, physicalIds, type TableInfo } from "#core/model/table"
import { isIntegerType } from "#core/types/types"
import type { DateTime } from "#core/values/date-time"
import { valueToText } from "#core/values/format"
import { TimeZone } from "#core/values/time-zone"
import type { Value } from "#core/values/value"
import { DuplicateKey } from "./errors.js"
import type { WriteTarget } from "./target.js"

const MAX_SHOWN = 200

const keyColumns = (table: TableInfo, index: IndexInfo | undefined): ReadonlyArray<ColumnInfo> =>
  index?.columns.map(({ column }) => column) ?? handleColumns(table)

/** Whether a row's key is all that it takes to name the row. */
export const keyNamesRow = (table: TableInfo): boolean =>
  table.handle._tag !== "Common" || handleColumns(table).every(({ type }) => isIntegerType(type))

/** A key holds only the sort key of text, so the entry's value is used where there is one. */
function keyValues(
  table: TableInfo,
  index: IndexInfo | undefined,
  decoded: TableKey,
  key: Uint8Array,
  value: Uint8Array | undefined,
): Array<Value> {
  const columns = keyColumns(table, index)
  if (decoded._tag === "Index") {
    const input = new ByteReader(decoded.rest)
    if (value === undefined) return columns.map(({ type }) => readDatum(input, type))
    return decodeIndexEntry(key, value, columns, table.handle._tag === "Common" ? handleColumns(table) : "integer")
      .values
  }
  const { handle } = decoded
  if (typeof handle === "bigint") return [columns[0]!.type.unsigned ? BigInt.asUintN(64, handle) : handle]
  if (value === undefined || keyNamesRow(table))
    return decodeCommonHandle(
      handle,
      columns.map(({ type }) => type),
    )
  const row = new TableCodec(table).decodeRow(handle, value)
  return columns.map(({ offset }) => row[offset]!)
}

/** The index and the values of one of a table's keys, for people. */
export function describeKey(
  table: TableInfo,
  key: Uint8Array,
  value?: Uint8Array,
  zone: TimeZone = TimeZone.UTC,
): { readonly index: string; readonly value: string } {
  const decoded = decodeTableKey(key)
  if (decoded === undefined) return { index: "PRIMARY", value: toHex(key) }
  const index = decoded._tag === "Index" ? table.indexes.find(({ id }) => id === decoded.indexId) : undefined
  const columns = keyColumns(table, index)
  const texts = keyValues(table, index, decoded, key, value).map((each, i) => {
    const { type } = columns[i]!
    return valueToText(type.name === "timestamp" && each !== null ? zone.fromUtc(each as DateTime) : each, type)
  })
  const name = index?.name ?? (table.handle._tag === "RowId" ? "_tidb_rowid" : "PRIMARY")
  return { index: name, value: texts.join("-").slice(0, MAX_SHOWN) }
}

/** The error for a key of one of `targets`. `value` is what was to be written under it. */
export function duplicateKeyError(
  targets: ReadonlyArray<WriteTarget>,
  key: Uint8Array,
  value?: Uint8Array,
  { rows, zone }: { readonly rows?: readonly [number, number]; readonly zone?: TimeZone } = {},
): DuplicateKey {
  const id = decodeTableKey(key)?.tableId ?? 0
  const target =
    targets.find(({ table }) => table.info.id === id || physicalIds(table.info).includes(id)) ?? targets[0]!
  return new DuplicateKey({ table: target.name, ...describeKey(target.table.info, key, value, zone), rows })
}
