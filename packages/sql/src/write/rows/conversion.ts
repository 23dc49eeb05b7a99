import type { Column } from "#core/chunk/column"
import { RowChunk } from "#core/chunk/row-chunk"
import { CellPacker } from "#core/codec/packed-cells"
import { inputConverter } from "#core/convert/input"
import { storeConverter, storeLiteral } from "#core/convert/store"
import { InvalidQuery, type InvalidValue } from "#core/errors"
import type { Environment } from "#core/expr/environment"
import { type ColumnInfo, findColumn, type TableInfo } from "#core/model/table"
import type { Value } from "#core/values/value"
import { type InputBatch, SqlLiteral } from "../input.js"
import { type RowBatch, toStored } from "./batch.js"
import { defaultOf } from "./defaults.js"
import { type PlainWriter, plainTexts, plainWriter } from "./plain-cells.js"
import { rawCells } from "./raw-cells.js"

const GENERATED_VALUE = 3105

/** The table's columns of these names. Throws `InvalidQuery` for one that is unknown or repeated. */
export function resolveColumns(table: TableInfo, names: ReadonlyArray<string>): Array<ColumnInfo> {
  const seen = new Set<ColumnInfo>()
  return names.map((name) => {
    const column = findColumn(table, name)
    if (column === undefined) throw new InvalidQuery({ message: `Unknown column '${name}' in the table ${table.name}` })
    if (seen.has(column)) throw new InvalidQuery({ message: `The column '${column.name}' is given twice` })
    seen.add(column)
    return column
  })
}

const generatedValue = (batch: RowBatch, row: number, { name }: ColumnInfo): InvalidValue =>
  batch.invalid(row, name, "a generated column cannot be given a value", GENERATED_VALUE)

/** Fills one column of batches with what a strict INSERT would store. A batch is valid until the next is filled. */
export class ColumnConverter {
  private readonly store: (value: Value) => Value
  private readonly fallback: () => Value
  private readonly writePlain: PlainWriter | undefined
  private readonly packer = new CellPacker()
  private convertInput: ((input: unknown) => Value) | undefined

  constructor(
    readonly column: ColumnInfo,
    private readonly environment: Environment,
    /** Left NULL by default, for a later step to fill. */
    isAutomatic: boolean,
  ) {
    this.store = toStored(column.type, environment.timeZone)
    this.writePlain = column.generated === undefined ? plainWriter(column.type) : undefined
    this.fallback = isAutomatic ? () => null : defaultOf(column, environment)
  }

  fillDefaults(batch: RowBatch): void {
    batch.fill(this.column, this.fallback)
  }

  /** From the input's column at `position`. */
  fill(batch: RowBatch, input: InputBatch, position: number): void {
    if (input instanceof RowChunk) this.fromColumn(batch, input.column(position))
    else this.fromRows(batch, input.column(position))
  }

  private fromColumn(batch: RowBatch, source: Column): void {
    const { column, store } = this
    if (column.generated !== undefined) throw generatedValue(batch, 0, column)
    const raw = rawCells(source, column.type, this.packer)
    if (raw === undefined) {
      const convert = storeConverter(source.type, column.type, this.environment)
      batch.fill(column, (row) => store(convert(source.value(row))))
    } else {
      batch.setPacked(column, raw)
    }
  }

  private fromRows(batch: RowBatch, cells: ReadonlyArray<unknown>): void {
    const { column, store, fallback, environment, writePlain } = this
    const texts = column.generated === undefined ? plainTexts(cells, column.type, this.packer) : undefined
    if (texts !== undefined) {
      batch.setPacked(column, texts)
      return
    }
    this.convertInput ??= inputConverter(column.type, environment)
    const convert = this.convertInput
    const valueAt = (row: number): Value => {
      const cell = cells[row]
      if (cell === undefined) return fallback()
      if (column.generated !== undefined) throw generatedValue(batch, row, column)
      return store(cell instanceof SqlLiteral ? storeLiteral(cell.literal, column.type, environment) : convert(cell))
    }
    if (writePlain === undefined) batch.fill(column, valueAt)
    else batch.pack(column, this.packer, cells, writePlain, valueAt)
  }
}
