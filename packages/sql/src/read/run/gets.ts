import { Effect } from "effect"
import { RowChunk } from "#core/chunk/row-chunk"
import { ByteReader } from "#core/codec/byte-reader"
import { ByteWriter } from "#core/codec/byte-writer"
import { padCommonHandle } from "#core/codec/handle"
import { readComparableInt } from "#core/codec/memcomparable"
import { TableCodec } from "#core/codec/table-codec"
import { recordPrefix } from "#core/codec/table-key"
import { ROW_ID_COLUMN, type TableInfo } from "#core/model/table"
import { DateTime } from "#core/values/date-time"
import type { Value } from "#core/values/value"
import { attempt } from "../attempt.js"
import { columnById, PHYSICAL_ID_COLUMN } from "../plan/column-scope.js"
import type { Get, ReadPlan } from "../plan/read-plan.js"
import { inReadingOrder, type ReadError, type Run } from "./pages.js"

const codecs = new WeakMap<TableInfo, TableCodec>()

function codecOf(table: TableInfo): TableCodec {
  if (!codecs.has(table)) codecs.set(table, new TableCodec(table))
  return codecs.get(table)!
}

export interface RowKey {
  readonly physicalId: number
  /** What follows the record prefix. */
  readonly suffix: Uint8Array
}

/** A range starts at the key's datums alone. A short clustered key, such as a small DECIMAL, is stored with padding. */
function storedKey({ handle }: TableInfo, { physicalId, suffix }: RowKey): Uint8Array {
  const prefix = recordPrefix(physicalId)
  const out = new ByteWriter()
  out.raw(prefix)
  out.raw(suffix)
  if (handle._tag === "Common") padCommonHandle(out, prefix.length)
  return out.view()
}

export function rowDecoder(table: TableInfo, plan: ReadPlan): (key: RowKey, stored: Uint8Array) => Array<Value> {
  const codec = codecOf(table)
  const { timeZone } = plan.environment
  const columns = plan.received.map(({ id }) =>
    columnById(table, plan.scanned.find(({ column }) => column.id === id)!.value),
  )
  return ({ physicalId, suffix }, stored) => {
    const handle = table.handle._tag === "Common" ? suffix : readComparableInt(new ByteReader(suffix))
    const row = codec.decodeRow(handle, stored)
    return columns.map((column) => {
      if (column === ROW_ID_COLUMN) return handle
      if (column === PHYSICAL_ID_COLUMN) return BigInt(physicalId)
      const value = row[column.offset]!
      return column.type.name === "timestamp" && value instanceof DateTime ? timeZone.fromUtc(value) : value
    })
  }
}

/** The rows under the keys of a Get, as one chunk. */
export function getRows(
  { source, snapshot, meter }: Run,
  plan: ReadPlan,
  { targets, direction }: Get,
): Effect.Effect<RowChunk, ReadError> {
  const rowKeys = inReadingOrder(source, plan, targets, direction)
    .flat()
    .flatMap(({ physicalId, ranges }) =>
      (direction === "descending" ? ranges.toReversed() : ranges).map(
        ({ start }): RowKey => ({ physicalId, suffix: start }),
      ),
    )
  const keys = rowKeys.map((key) => storedKey(source.table.info, key))
  const fetch = keys.length === 1 ? Effect.map(snapshot.get(keys[0]!), (stored) => [stored]) : snapshot.batchGet(keys)
  return Effect.flatMap(fetch, (values) =>
    Effect.zipRight(
      source.schema.confirmed,
      attempt(() => {
        const decode = rowDecoder(source.table.info, plan)
        const rows = values.flatMap((stored, position) =>
          stored === undefined ? [] : [decode(rowKeys[position]!, stored)],
        )
        meter.count(rows.length)
        return RowChunk.fromRows(plan.received, rows)
      }),
    ),
  )
}
