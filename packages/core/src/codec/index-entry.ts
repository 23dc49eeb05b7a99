/**
 * Reads index entries. The key holds the indexed values and, unless they are unique, the handle. The value is
 *
 * - in the short form (up to 9 bytes): an integer handle, or the character `0`;
 * - otherwise: the length of a tail, then optional tagged parts (version, common handle, partition id, the restored
 *   text as a row of format 2), then the tail, which holds an integer handle if it has 8 bytes or more.
 */
import { CorruptData } from "../errors.js"
import type { ColumnType } from "../types/column-type.js"
import { makeType } from "../types/types.js"
import type { Value } from "../values/value.js"
import { ByteReader } from "./byte-reader.js"
import { readDatum, readRawDatum } from "./datum.js"
import { decodeCommonHandle, losesOnlySpaces, needsRestoredData } from "./handle.js"
import { readComparableInt } from "./memcomparable.js"
import { makeRowDecoder, type RowColumn } from "./row.js"
import { ROW_FORMAT_2 } from "./row-layout.js"
import { type Handle, INDEX_PREFIX_LENGTH } from "./table-key.js"

export const IndexValueTag = { version: 125, partitionId: 126, commonHandle: 127 } as const

export const MAX_SHORT_INDEX_VALUE = 9

/** In version 1, text under a binary collation is restored from the number of its trailing spaces. */
export const SPACE_COUNT_TYPE: ColumnType = makeType("bigint", { unsigned: true })

export interface IndexValue {
  readonly version: number
  /** Present when the entry is unique, and its key therefore has none. */
  readonly handle: Handle | undefined
  readonly partitionId: number | undefined
  readonly restored: Uint8Array | undefined
}

export function splitIndexValue(value: Uint8Array): IndexValue {
  if (value.length <= MAX_SHORT_INDEX_VALUE && !(value.length < 8 && value[1] === IndexValueTag.version)) {
    const handle = value.length >= 8 ? BigInt.asIntN(64, new ByteReader(value).u64be()) : undefined
    return { version: 0, handle, partitionId: undefined, restored: undefined }
  }
  const tailStart = value.length - value[0]!
  if (tailStart < 1) throw new CorruptData({ message: "An index entry is shorter than its tail" })
  const input = new ByteReader(value.subarray(0, tailStart), 1)
  const accept = (tag: number): boolean => input.bytes[input.offset] === tag && input.u8() === tag
  const version = accept(IndexValueTag.version) ? input.u8() : 0
  const commonHandle = accept(IndexValueTag.commonHandle) ? input.raw(input.u16be()) : undefined
  const partitionId = accept(IndexValueTag.partitionId) ? Number(readComparableInt(input)) : undefined
  const restored = input.bytes[input.offset] === ROW_FORMAT_2 ? input.raw(input.remaining) : undefined
  const integerHandle = value[0]! >= 8 ? BigInt.asIntN(64, new ByteReader(value, tailStart).u64be()) : undefined
  return { version, handle: commonHandle ?? integerHandle, partitionId, restored }
}

/** Replaces the sort keys among `values` by the text that they were made from. */
function restoreText(values: Array<Value>, columns: ReadonlyArray<RowColumn>, { restored, version }: IndexValue): void {
  if (restored === undefined) return
  for (const [i, { id, type }] of columns.entries()) {
    if (!needsRestoredData(type) || values[i] === null) continue
    const countsSpaces = version === 1 && losesOnlySpaces(type)
    const [stored = null] = makeRowDecoder([{ id, type: countsSpaces ? SPACE_COUNT_TYPE : type }])(restored)
    if (typeof stored === "bigint" && stored > 0xffffn)
      throw new CorruptData({ message: "An index entry restores too many spaces" })
    if (stored !== null) values[i] = countsSpaces ? `${values[i]}${" ".repeat(Number(stored))}` : stored
  }
}

function handleAfterValues(input: ByteReader, isInteger: boolean): Handle {
  if (!isInteger) return input.raw(input.remaining)
  const handle = readRawDatum(input)
  if (typeof handle !== "bigint") throw new CorruptData({ message: "An index entry has no handle" })
  return BigInt.asIntN(64, handle)
}

export interface DecodedIndexEntry {
  /** A prefix index gives only the prefix, and a TIMESTAMP is in UTC. */
  readonly values: Array<Value>
  readonly handle: Handle
  /** The columns of a common handle, or else the one signed integer. */
  readonly handleValues: Array<Value>
  /** Only a global index has it. */
  readonly partitionId: number | undefined
}

export function decodeIndexEntry(
  key: Uint8Array,
  value: Uint8Array,
  columns: ReadonlyArray<RowColumn>,
  handleColumns: "integer" | ReadonlyArray<RowColumn>,
): DecodedIndexEntry {
  const parts = splitIndexValue(value)
  const input = new ByteReader(key, INDEX_PREFIX_LENGTH)
  const values = columns.map(({ type }) => readDatum(input, type))
  restoreText(values, columns, parts)
  const handle = parts.handle ?? handleAfterValues(input, handleColumns === "integer")
  if (typeof handle === "bigint" && handleColumns === "integer") {
    return { values, handle, handleValues: [handle], partitionId: parts.partitionId }
  }
  if (typeof handle === "bigint" || handleColumns === "integer") {
    throw new CorruptData({ message: "An index entry has a handle of the wrong kind" })
  }
  const handleValues = decodeCommonHandle(
    handle,
    handleColumns.map(({ type }) => type),
  )
  if (parts.version === 1) restoreText(handleValues, handleColumns, parts)
  return { values, handle, handleValues, partitionId: parts.partitionId }
}
