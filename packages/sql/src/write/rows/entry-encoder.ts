import { ByteWriter } from "#core/codec/byte-writer"
import { viewOf } from "#core/codec/bytes"
import type { IndexEncoder } from "#core/codec/index-encoder"
import { writeComparableHalves } from "#core/codec/memcomparable"
import { RowPacker } from "#core/codec/row-packer"
import { storesNull, TableCodec } from "#core/codec/table-codec"
import { type Handle, RECORD_PREFIX_LENGTH, recordPrefix, writeHandle } from "#core/codec/table-key"
import { InvalidValue } from "#core/errors"
import { handleColumns, physicalIds, storedIndexes, type TableInfo } from "#core/model/table"
import type { Value } from "#core/values/value"
import { MAX_KEY_BYTES } from "#tikv/txn/mutation"
import { type Emit, EntryKind } from "../entry.js"
import type { RowBatch } from "./batch.js"
import type { ArrayElements } from "./multi-valued.js"

/** TiDB's default `txn-entry-size-limit`. TiDB could not update a larger row. */
const MAX_ENTRY_BYTES = 6 * 1024 * 1024
const ENTRY_TOO_LARGE = 8025

type Handles = ReadonlyArray<Handle> | BigInt64Array

/** Rows, each with the place where it is stored. */
export interface PlacedRows {
  readonly batch: RowBatch
  readonly physicalIds: ReadonlyArray<number>
  readonly handles: Handles
}

/** Makes the keys and values of a table's rows. */
export class EntryEncoder {
  readonly codec: TableCodec
  readonly indexes: ReadonlyArray<IndexEncoder>
  private readonly recordPrefixes: ReadonlyMap<number, DataView>
  private readonly key = new ByteWriter()
  private readonly value = new ByteWriter()
  private readonly rows = new RowPacker()

  constructor(
    private readonly table: TableInfo,
    private readonly arrays: ReadonlyArray<ArrayElements>,
  ) {
    this.codec = new TableCodec(table)
    this.indexes = storedIndexes(table).map((index) => this.codec.indexEncoder(index))
    this.recordPrefixes = new Map(physicalIds(table).map((id) => [id, viewOf(recordPrefix(id))]))
  }

  /** The handles of rows with a clustered primary key. */
  handlesOf(batch: RowBatch): Handles {
    const { handle } = this.table
    if (handle._tag === "Integer" && !handle.column.type.unsigned) return batch.int64s(handle.column.offset)
    const read = batch.reader(handleColumns(this.table).map(({ offset }) => offset))
    const handles = new Array<Handle>(batch.length)
    for (let row = 0; row < batch.length; row++) handles[row] = this.codec.handleOf(read(row))!
    return handles
  }

  /** Gives a function that writes a row's value, until this is called again. */
  rowWriter(batch: RowBatch): (out: ByteWriter, row: number) => void {
    const columns = this.codec.rowColumns.map((column) => ({
      id: column.id,
      cells: batch.cells(column),
      storesNull: storesNull(column),
    }))
    this.rows.load(columns, batch.length)
    return this.rows.write
  }

  private checkSize(): void {
    const { key, value } = this
    if (key.length > MAX_KEY_BYTES) {
      throw new InvalidValue({ reason: `the row has a key of ${key.length} bytes; the limit is ${MAX_KEY_BYTES}` })
    }
    if (key.length + value.length > MAX_ENTRY_BYTES) {
      throw new InvalidValue({
        reason: `the row takes ${key.length + value.length} bytes; the limit is 6 MiB`,
        code: ENTRY_TOO_LARGE,
      })
    }
  }

  /** Without `writeValue`, the values are left empty. */
  records(rows: PlacedRows, kind: EntryKind, emit: Emit, writeValue?: (out: ByteWriter, row: number) => void): void {
    const { key, value } = this
    const { handles, physicalIds } = rows
    const halves = handles instanceof BigInt64Array ? new Int32Array(handles.buffer) : undefined
    rows.batch.forEach(undefined, (row) => {
      if (row === 0 || physicalIds[row] !== physicalIds[row - 1]) {
        key.reset()
        key.copy(this.recordPrefixes.get(physicalIds[row]!)!, 0, RECORD_PREFIX_LENGTH)
      }
      key.length = RECORD_PREFIX_LENGTH
      if (halves === undefined) writeHandle(key, handles[row]!)
      else writeComparableHalves(key, halves[2 * row + 1]!, halves[2 * row]!)
      value.reset()
      writeValue?.(value, row)
      if (kind !== EntryKind.removed) this.checkSize()
      emit(kind, row, key, value)
    })
  }

  indexEntries({ batch, handles, physicalIds }: PlacedRows, index: IndexEncoder, emit: Emit): void {
    const { key, value } = this
    const array = this.arrays.find(({ column }) => index.offsets.includes(column.offset))
    const read = batch.reader(index.offsets.filter((offset) => offset !== array?.column.offset))
    const emitEntry = (values: ReadonlyArray<Value>, row: number): void => {
      key.reset()
      value.reset()
      const distinct = index.writeKey(key, values, handles[row]!, physicalIds[row]!)
      index.writeValue(value, values, handles[row]!, physicalIds[row]!, distinct)
      this.checkSize()
      emit(distinct ? EntryKind.unique : EntryKind.plain, row, key, value)
    }
    if (array === undefined) {
      batch.forEach(undefined, (row) => emitEntry(read(row), row))
      return
    }
    const elementsOf = array.of(batch)
    batch.forEach(undefined, (row) => {
      const values = read(row)
      for (const element of elementsOf(row)) {
        values[array.column.offset] = element
        emitEntry(values, row)
      }
    })
  }
}
