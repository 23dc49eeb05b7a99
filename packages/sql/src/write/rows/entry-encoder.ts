import { ByteWriter } from "#core/codec/byte-writer"
import { viewOf } from "#core/codec/bytes"
import type { IndexEncoder } from "#core/codec/index-encoder"
import { writeComparableHalves } from "#core/codec/memcomparable"
import { CellPacker, type PackedCells } from "#core/codec/packed-cells"
import { writePackedRow } from "#core/codec/packed-row"
import { storesNull, TableCodec } from "#core/codec/table-codec"
import { type Handle, RECORD_PREFIX_LENGTH, recordPrefix, writeHandle } from "#core/codec/table-key"
import { InvalidValue } from "#core/errors"
import { handleColumns, physicalIds, storedIndexes, type TableInfo } from "#core/model/table"
import type { Value } from "#core/values/value"
import { MAX_KEY_BYTES } from "#tikv/txn/mutation"
import { type Emit, EntryKind } from "../entry.js"
import type { EntrySink } from "../entry-sink.js"
import type { RowBatch } from "./batch.js"
import type { ArrayElements } from "./multi-valued.js"
import { packRecords } from "./record-packer.js"

/** TiDB's default `txn-entry-size-limit`. TiDB could not update a larger row. */
const MAX_ENTRY_BYTES = 6 * 1024 * 1024
const ENTRY_TOO_LARGE = 8025

type Handles = ReadonlyArray<Handle> | BigInt64Array
type WriteValue = (out: ByteWriter, row: number) => void

/** Rows, each with the place where it is stored. */
export interface PlacedRows {
  readonly batch: RowBatch
  readonly physicalIds: ReadonlyArray<number>
  readonly handles: Handles
}

function hasLongKey({ offsets }: PackedCells): boolean {
  for (let row = 1; row < offsets.length; row++) if (offsets[row]! - offsets[row - 1]! > MAX_KEY_BYTES) return true
  return false
}

/** Makes the keys and values of a table's rows. */
export class EntryEncoder {
  readonly codec: TableCodec
  readonly indexes: ReadonlyArray<IndexEncoder>
  private readonly recordPrefixes: ReadonlyMap<number, DataView>
  private readonly key = new ByteWriter()
  private readonly value = new ByteWriter()
  private readonly keys = new CellPacker()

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

  /** The rows' record keys, until this is called again. */
  private keysOf({ batch, handles, physicalIds }: PlacedRows): PackedCells {
    const { keys } = this
    const halves = handles instanceof BigInt64Array ? new Int32Array(handles.buffer) : undefined
    keys.begin(batch.length)
    const { out } = keys
    let prefix: DataView | undefined
    for (let row = 0; row < batch.length; row++) {
      if (row === 0 || physicalIds[row] !== physicalIds[row - 1]) prefix = this.recordPrefixes.get(physicalIds[row]!)
      out.copy(prefix!, 0, RECORD_PREFIX_LENGTH)
      if (halves === undefined) writeHandle(out, handles[row]!)
      else writeComparableHalves(out, halves[2 * row + 1]!, halves[2 * row]!)
      keys.end(row, true)
    }
    return keys.finish()
  }

  /** Emits the record entries of rows that are written. */
  rows(rows: PlacedRows, kind: EntryKind, sink: EntrySink): void {
    const { batch } = rows
    if (batch.length === 0) return
    const columns = this.codec.rowColumns.map((column) => ({
      id: column.id,
      cells: batch.cells(column),
      storesNull: storesNull(column),
    }))
    const keys = this.keysOf(rows)
    // The kernel takes no row that is anywhere near the limit for entries.
    const packed = hasLongKey(keys) ? undefined : packRecords(keys, columns, kind, sink)
    if (packed === undefined)
      this.emitEach(batch, keys, kind, sink.add, (out, row) => writePackedRow(out, columns, row))
    else sink.addAll(packed)
  }

  /** Emits those of rows that go. Without `writeValue`, the values are left empty. */
  removals(rows: PlacedRows, emit: Emit, writeValue?: WriteValue): void {
    this.emitEach(rows.batch, this.keysOf(rows), EntryKind.removed, emit, writeValue)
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

  private emitEach(batch: RowBatch, keys: PackedCells, kind: EntryKind, emit: Emit, writeValue?: WriteValue): void {
    const { key, value } = this
    batch.forEach(undefined, (row) => {
      key.reset()
      key.copy(keys.view, keys.offsets[row]!, keys.offsets[row + 1]!)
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
