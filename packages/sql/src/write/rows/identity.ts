/** Finds the keys of the rows that a delete or an update names. */
import { RowChunk } from "#core/chunk/row-chunk"
import { ByteWriter } from "#core/codec/byte-writer"
import { recordKey } from "#core/codec/table-key"
import { InvalidQuery, Unsupported } from "#core/errors"
import type { Environment } from "#core/expr/environment"
import { type ColumnInfo, ROW_ID_COLUMN, sameName, type TableInfo } from "#core/model/table"
import { typeToSql } from "#core/types/types"
import type { DateTime } from "#core/values/date-time"
import type { TimeZone } from "#core/values/time-zone"
import { columnNames, type InputBatch } from "../input.js"
import { RowBatch, toStored } from "./batch.js"
import { ColumnConverter } from "./conversion.js"
import type { EntryEncoder } from "./entry-encoder.js"
import { partitionColumns, type TableRules } from "./table-rules.js"

const DAY = 86_400

/** Whether another instant has the same wall time, as in the hour that repeats when clocks go back. */
function isAmbiguous(utc: DateTime, zone: TimeZone): boolean {
  const seconds = utc.epochSeconds
  const wall = seconds + zone.offsetAt(seconds)
  return [zone.offsetAt(seconds - DAY), zone.offsetAt(seconds + DAY)].some(
    (offset) => wall - offset !== seconds && zone.offsetAt(wall - offset) === offset,
  )
}

export interface Identified {
  /** For each row of the input, its record key, or the key in the index of a primary key that is not clustered. */
  readonly keys: ReadonlyArray<Uint8Array>
  /** The columns that the keys were made of. */
  readonly given: RowBatch
  readonly isByRowId: boolean
}

export class RowIdentities {
  constructor(
    private readonly table: TableInfo,
    private readonly rules: TableRules,
    private readonly entries: EntryEncoder,
    private readonly environment: Environment,
  ) {}

  identify(input: InputBatch, rowNumber: (row: number) => number): Identified {
    const { handle } = this.table
    const batch = new RowBatch(input.length, rowNumber)
    const hasRowId = columnNames(input).some((name) => sameName(name, ROW_ID_COLUMN.name))
    const primary = this.table.indexes.find((index) => index.primary)
    const rowId = { ...ROW_ID_COLUMN, offset: this.table.columns.length }
    const byIndex = handle._tag === "RowId" && !hasRowId ? primary : undefined
    const keyIndex = handle._tag === "Common" ? handle.index : byIndex
    const keyColumns = keyIndex?.columns.map(({ column }) => column) ?? [
      handle._tag === "Integer" ? handle.column : rowId,
    ]
    const partitioned = !byIndex?.global
    for (const column of new Set([...keyColumns, ...(partitioned ? partitionColumns(this.table) : [])])) {
      this.read(batch, input, column, keyColumns.includes(column))
    }
    const ids = partitioned
      ? this.rules.physicalIds(batch, "stored")
      : new Array<number>(batch.length).fill(this.table.id)
    if (byIndex === undefined) {
      const isByRowId = handle._tag === "RowId"
      const handles = isByRowId ? (batch.values(rowId.offset) as Array<bigint>) : this.entries.handlesOf(batch)
      return { keys: ids.map((id, row) => recordKey(id, handles[row]!)), given: batch, isByRowId }
    }
    const index = this.entries.codec.indexEncoder(byIndex)
    const read = batch.reader(keyColumns.map(({ offset }) => offset))
    const out = new ByteWriter()
    const keys = ids.map((id, row) => {
      index.writeKey(out, read(row), 0n, id)
      return out.take()
    })
    return { keys, given: batch, isByRowId: false }
  }

  private read(batch: RowBatch, input: InputBatch, column: ColumnInfo, isKey: boolean): void {
    const position = columnNames(input).findIndex((name) => sameName(name, column.name))
    if (position < 0)
      throw new InvalidQuery({ message: `The rows of ${this.table.name} cannot be found without their ${column.name}` })
    const source = input instanceof RowChunk ? input.column(position) : undefined
    if (source !== undefined && typeToSql(source.type) === typeToSql(column.type)) {
      // Not converted: a stored key may be one that a strict INSERT refuses, such as a zero date.
      batch.set(column.offset, source.values().map(toStored(column.type, this.environment.timeZone)))
    } else {
      new ColumnConverter({ ...column, generated: undefined }, this.environment, true).fill(batch, input, position)
    }
    const nullRow = isKey ? batch.firstNull(column.offset) : -1
    if (nullRow >= 0) throw batch.invalid(nullRow, column.name, "a key cannot be NULL")
    if (column.type.name !== "timestamp") return
    const { timeZone } = this.environment
    if (batch.values(column.offset).some((value) => value !== null && isAmbiguous(value as DateTime, timeZone))) {
      throw new Unsupported({
        construct: `finding a row by a time that occurs twice in ${timeZone.name}`,
        advice: "Use the time zone UTC",
      })
    }
  }
}
