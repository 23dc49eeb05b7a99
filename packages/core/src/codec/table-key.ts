/** The keys of rows, `t{table}_r{handle}`, and of index entries, `t{table}_i{index}{values}`. */
import { ByteReader } from "./byte-reader.js"
import { ByteWriter } from "./byte-writer.js"
import { type KeyRange, prefixNext } from "./bytes.js"
import { readComparableInt, writeComparableInt } from "./memcomparable.js"

/** An integer handle, whose 64 bits are always read with a sign, or the key datums of a clustered primary key. */
export type Handle = bigint | Uint8Array

export const TABLE_PREFIX_LENGTH = 9
export const RECORD_PREFIX_LENGTH = 11
export const INDEX_PREFIX_LENGTH = 19

const TABLE = 0x74
const RECORD = 0x5f72
const INDEX = 0x5f69

function startKey(tableId: number, marker?: number): ByteWriter {
  const out = new ByteWriter(32)
  out.u8(TABLE)
  writeComparableInt(out, BigInt(tableId))
  if (marker !== undefined) out.u16be(marker)
  return out
}

export const tablePrefix = (tableId: number): Uint8Array => startKey(tableId).view()

/** All rows and index entries of a table or partition. */
export const tableRange = (tableId: number): KeyRange => ({
  start: tablePrefix(tableId),
  end: tablePrefix(tableId + 1),
})

export const recordPrefix = (tableId: number): Uint8Array => startKey(tableId, RECORD).view()

export function writeHandle(out: ByteWriter, handle: Handle): void {
  if (typeof handle === "bigint") writeComparableInt(out, handle)
  else out.raw(handle)
}

export function recordKey(tableId: number, handle: Handle): Uint8Array {
  const out = startKey(tableId, RECORD)
  writeHandle(out, handle)
  return out.view()
}

/** All rows. The start holds the least handle, since TiKV would take `[t1_r, t1_s)` for a single key. */
export const recordRange = (tableId: number): KeyRange => ({
  start: recordKey(tableId, -(1n << 63n)),
  end: prefixNext(recordPrefix(tableId)),
})

export function indexPrefix(tableId: number, indexId: number): Uint8Array {
  const out = startKey(tableId, INDEX)
  writeComparableInt(out, BigInt(indexId))
  return out.view()
}

export type TableKey =
  | { readonly _tag: "Record"; readonly tableId: number; readonly handle: Handle }
  | { readonly _tag: "Index"; readonly tableId: number; readonly indexId: number; readonly rest: Uint8Array }

/** Gives undefined for anything but the whole key of a row or an index entry. */
export function decodeTableKey(key: Uint8Array): TableKey | undefined {
  if (key.length < INDEX_PREFIX_LENGTH || key[0] !== TABLE) return undefined
  const input = new ByteReader(key, 1)
  const tableId = Number(readComparableInt(input))
  const marker = input.u16be()
  if (marker === INDEX) {
    return { _tag: "Index", tableId, indexId: Number(readComparableInt(input)), rest: input.raw(input.remaining) }
  }
  if (marker !== RECORD) return undefined
  // Clustered keys are padded to nine bytes, so that eight always mean an integer.
  return {
    _tag: "Record",
    tableId,
    handle: input.remaining === 8 ? readComparableInt(input) : input.raw(input.remaining),
  }
}
