/** Writes index entries in the layouts that `index-entry.ts` describes. */
import type { IndexColumn, IndexInfo, TableInfo } from "../model/table.js"
import type { ColumnType } from "../types/column-type.js"
import { trimTrailingSpaces } from "../values/text.js"
import type { Value } from "../values/value.js"
import type { ByteWriter } from "./byte-writer.js"
import { DatumFlag, writeKeyDatum } from "./datum.js"
import { indexedPart, losesOnlySpaces, needsRestoredData } from "./handle.js"
import { IndexValueTag, MAX_SHORT_INDEX_VALUE, SPACE_COUNT_TYPE } from "./index-entry.js"
import { writeComparableInt } from "./memcomparable.js"
import { RowAssembler } from "./row.js"
import { type Handle, indexPrefix, writeHandle } from "./table-key.js"

const NO_HANDLE = 0x30

/** The columns whose text version 1 restores: the index's own, and those of the primary key at the longer prefix. */
function restoredInVersion1(index: IndexInfo, primary: IndexInfo): ReadonlyArray<IndexColumn> {
  const partIn = ({ columns }: IndexInfo, { column }: IndexColumn): IndexColumn | undefined =>
    columns.find((part) => part.column.id === column.id)
  const length = (part: IndexColumn): number => part.prefixLength ?? Number.POSITIVE_INFINITY
  const ofPrimary = primary.columns.map((part) => {
    const own = partIn(index, part)
    return own !== undefined && length(own) > length(part) ? own : part
  })
  const all = [...index.columns.filter((part) => partIn(primary, part) === undefined), ...ofPrimary]
  return all.filter(({ column }) => needsRestoredData(column.type))
}

/** Encodes one index's entries. Rows are given as values by column offset, with TIMESTAMP in UTC. */
export class IndexEncoder {
  /** The offsets of the columns that it reads. */
  readonly offsets: ReadonlyArray<number>
  private readonly version: number
  private readonly restored: ReadonlyArray<IndexColumn>
  private readonly prefixes = new Map<number, Uint8Array>()
  private readonly assembler = new RowAssembler()

  constructor(
    private readonly table: TableInfo,
    readonly index: IndexInfo,
  ) {
    const { handle } = table
    this.version = handle._tag === "Common" ? handle.version : 0
    const inVersion0 = index.columns.some(({ column }) => needsRestoredData(column.type)) ? index.columns : []
    const restored =
      handle._tag === "Common" && handle.version === 1 ? restoredInVersion1(index, handle.index) : inVersion0
    this.restored = restored.toSorted((a, b) => a.column.id - b.column.id)
    this.offsets = [...index.columns, ...restored].map(({ column }) => column.offset)
  }

  /** Gives true if the key is distinct: unique, and therefore without the handle. NULL is never distinct. */
  writeKey(out: ByteWriter, row: ReadonlyArray<Value>, handle: Handle, physicalId: number): boolean {
    out.raw(this.prefixFor(this.index.global ? this.table.id : physicalId))
    let distinct = this.index.unique
    for (const part of this.index.columns) {
      const value = row[part.column.offset] ?? null
      if (value === null) distinct = false
      writeKeyDatum(out, indexedPart(value, part), part.column.type)
    }
    if (!distinct) {
      if (typeof handle === "bigint") out.u8(DatumFlag.signed)
      writeHandle(out, handle)
    }
    return distinct
  }

  writeValue(out: ByteWriter, row: ReadonlyArray<Value>, handle: Handle, physicalId: number, distinct: boolean): void {
    const isInteger = typeof handle === "bigint"
    if (this.version === 0 && !this.index.global && this.restored.length === 0 && (isInteger || !distinct)) {
      if (isInteger && distinct) out.u64be(handle)
      else out.u8(NO_HANDLE)
      return
    }
    const start = out.length
    out.u8(0)
    if (this.version === 1) {
      out.u8(IndexValueTag.version)
      out.u8(1)
    }
    if (distinct && !isInteger) {
      out.u8(IndexValueTag.commonHandle)
      out.u16be(handle.length)
      out.raw(handle)
    }
    if (this.index.global) {
      out.u8(IndexValueTag.partitionId)
      writeComparableInt(out, BigInt(physicalId))
    }
    if (this.restored.length > 0) this.writeRestored(out, row)
    if (this.version === 1) return
    const tailStart = out.length
    if (distinct && isInteger) out.u64be(handle)
    else out.zeros(Math.max(0, MAX_SHORT_INDEX_VALUE + 1 - (out.length - start)))
    out.bytes[start] = out.length - tailStart
  }

  private writeRestored(out: ByteWriter, row: ReadonlyArray<Value>): void {
    this.assembler.reset()
    for (const part of this.restored) {
      const value = indexedPart(row[part.column.offset] ?? null, part)
      if (this.version === 1 && losesOnlySpaces(part.column.type)) {
        const spaces = typeof value === "string" ? value.length - trimTrailingSpaces(value).length : 0
        this.assembler.add({ id: part.column.id, type: this.spaceCountType(part) }, BigInt(spaces))
      } else {
        this.assembler.add(part.column, value)
      }
    }
    this.assembler.finish(out)
  }

  /** TiDB writes the count with a sign for the columns of the primary key, which shows from 128 spaces on. */
  private spaceCountType({ column }: IndexColumn): ColumnType {
    const { handle } = this.table
    const inPrimary = handle._tag === "Common" && handle.index.columns.some((part) => part.column.id === column.id)
    return inPrimary ? { ...SPACE_COUNT_TYPE, unsigned: false } : SPACE_COUNT_TYPE
  }

  private prefixFor(tableId: number): Uint8Array {
    let prefix = this.prefixes.get(tableId)
    if (prefix === undefined) {
      prefix = indexPrefix(tableId, this.index.id)
      this.prefixes.set(tableId, prefix)
    }
    return prefix
  }
}
