import { LEGACY_COLLATION } from "../collation/collation.js"
import type { IndexColumn, IndexInfo } from "../model/table.js"
import type { ColumnType } from "../types/column-type.js"
import { kindOf } from "../types/types.js"
import { bytesToText, firstChars, textToBytes } from "../values/text.js"
import type { Value } from "../values/value.js"
import { ByteReader } from "./byte-reader.js"
import { ByteWriter } from "./byte-writer.js"
import { readDatum, writeKeyDatum } from "./datum.js"

const PADDED_BINARY: ReadonlyArray<string> = ["ascii_bin", "latin1_bin", "utf8_bin", "utf8mb4_bin"]
const MIN_COMMON_HANDLE = 9

/** Whether the type's sort key is its text without the trailing spaces. */
export const losesOnlySpaces = (type: ColumnType): boolean => PADDED_BINARY.includes(type.collation)

/** Whether a key loses part of the value, so that TiDB stores it again beside the key. */
export function needsRestoredData(type: ColumnType): boolean {
  if (kindOf(type) !== "text" || type.collation === "utf8mb4_0900_bin" || type.collation === LEGACY_COLLATION.name)
    return false
  // This follows TiDB, where a prefix key on TEXT does lose its trailing spaces.
  return !losesOnlySpaces(type) || type.name === "varchar"
}

/** The part of a value that a prefix index keeps. */
export function indexedPart(value: Value, { column, prefixLength }: IndexColumn): Value {
  if (prefixLength === undefined) return value
  if (value instanceof Uint8Array) return value.subarray(0, prefixLength)
  if (typeof value !== "string") return value
  if (column.type.charset === "ascii") return bytesToText(textToBytes(value).subarray(0, prefixLength))
  const prefix = firstChars(value, prefixLength)
  // When TiDB cuts text, it also replaces the bytes in it that are not UTF-8.
  return prefix.length === value.length ? value : prefix.replace(/\p{Surrogate}/gu, "\ufffd")
}

/** Pads the key datums written since `start`, so that they cannot be taken for an integer handle. */
export function padCommonHandle(out: ByteWriter, start: number): void {
  out.zeros(Math.max(0, MIN_COMMON_HANDLE - (out.length - start)))
}

/** The handle of a row, whose values are given by column offset, under a clustered primary key. */
export function encodeCommonHandle(primary: IndexInfo, row: ReadonlyArray<Value>): Uint8Array {
  const out = new ByteWriter()
  for (const part of primary.columns)
    writeKeyDatum(out, indexedPart(row[part.column.offset] ?? null, part), part.column.type)
  padCommonHandle(out, 0)
  return out.view()
}

/** The values in a handle. Where `needsRestoredData` or a prefix applies, the row holds the true value instead. */
export function decodeCommonHandle(handle: Uint8Array, types: ReadonlyArray<ColumnType>): Array<Value> {
  const input = new ByteReader(handle)
  return types.map((type) => readDatum(input, type))
}
