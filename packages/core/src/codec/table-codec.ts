import { originDefaultValue } from "../model/origin-default.js"
import { type ColumnInfo, type IndexInfo, isVirtual, type TableInfo } from "../model/table.js"
import type { Value } from "../values/value.js"
import { ByteWriter } from "./byte-writer.js"
import { valueFromInteger } from "./datum.js"
import { decodeCommonHandle, encodeCommonHandle, needsRestoredData } from "./handle.js"
import { IndexEncoder } from "./index-encoder.js"
import { makeRowDecoder, RowAssembler } from "./row.js"
import type { Handle } from "./table-key.js"

export interface IndexEntry {
  readonly key: Uint8Array
  readonly value: Uint8Array
  /** The key has no handle in it, so a second row with these values would collide. */
  readonly distinct: boolean
}

/** Whether the handle holds all of the column's value, so that the row does not. */
function isWhollyInHandle({ handle }: TableInfo, column: ColumnInfo): boolean {
  if (handle._tag !== "Common") return handle._tag === "Integer" && handle.column.id === column.id
  const part = handle.index.columns.find((candidate) => candidate.column.id === column.id)
  return part !== undefined && part.prefixLength === undefined && !needsRestoredData(column.type)
}

/** TiDB leaves a NULL out of the row unless a default would be read in its place. */
export const storesNull = (column: ColumnInfo): boolean => column.defaultValue !== null || column.originDefault !== null

/** A table's rows as TiDB stores them. Rows are given as values by column offset, with TIMESTAMP in UTC. */
export class TableCodec {
  /** The columns in a row's value, in the order of their ids. */
  readonly rowColumns: ReadonlyArray<ColumnInfo>
  private readonly decodeValue: (row: Uint8Array) => Array<Value>
  private readonly indexEncoders = new Map<number, IndexEncoder>()
  private readonly assembler = new RowAssembler()
  private readonly out = new ByteWriter()

  constructor(readonly table: TableInfo) {
    const stored = table.columns.filter((column) => !isVirtual(column) && !isWhollyInHandle(table, column))
    this.rowColumns = stored.toSorted((a, b) => a.id - b.id)
    this.decodeValue = makeRowDecoder(
      this.rowColumns.map((column) => ({
        id: column.id,
        type: column.type,
        missing: () => originDefaultValue(column),
      })),
    )
  }

  /** Undefined for a table with hidden row ids. */
  handleOf(row: ReadonlyArray<Value>): Handle | undefined {
    const { handle } = this.table
    if (handle._tag === "RowId") return undefined
    return handle._tag === "Common"
      ? encodeCommonHandle(handle.index, row)
      : BigInt.asIntN(64, row[handle.column.offset] as bigint)
  }

  encodeRow(row: ReadonlyArray<Value>): Uint8Array {
    this.assembler.reset()
    for (const column of this.rowColumns) {
      const value = row[column.offset] ?? null
      if (value !== null || storesNull(column)) this.assembler.add(column, value)
    }
    this.out.reset()
    this.assembler.finish(this.out)
    return this.out.take()
  }

  /** Virtual columns come as NULL. */
  decodeRow(handle: Handle, bytes: Uint8Array): Array<Value> {
    const row = new Array<Value>(this.table.columns.length).fill(null)
    const layout = this.table.handle
    if (layout._tag === "Integer" && typeof handle === "bigint") {
      row[layout.column.offset] = valueFromInteger(handle, layout.column.type)
    } else if (layout._tag === "Common" && typeof handle !== "bigint") {
      const { columns } = layout.index
      const values = decodeCommonHandle(
        handle,
        columns.map(({ column }) => column.type),
      )
      for (const [i, { column }] of columns.entries()) row[column.offset] = values[i]!
    }
    const values = this.decodeValue(bytes)
    for (let i = 0; i < values.length; i++) row[this.rowColumns[i]!.offset] = values[i]!
    return row
  }

  indexEncoder(index: IndexInfo): IndexEncoder {
    const encoder = this.indexEncoders.get(index.id) ?? new IndexEncoder(this.table, index)
    this.indexEncoders.set(index.id, encoder)
    return encoder
  }

  /** For a multi-valued index, `row` must hold one element of the array in the place of the hidden column. */
  indexEntry(index: IndexInfo, row: ReadonlyArray<Value>, handle: Handle, physicalId: number): IndexEntry {
    const encoder = this.indexEncoder(index)
    this.out.reset()
    const distinct = encoder.writeKey(this.out, row, handle, physicalId)
    const key = this.out.take()
    encoder.writeValue(this.out, row, handle, physicalId, distinct)
    return { key, value: this.out.take(), distinct }
  }
}
