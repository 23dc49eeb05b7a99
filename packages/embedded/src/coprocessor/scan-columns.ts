import { ByteReader } from "#core/codec/byte-reader"
import { readDatum } from "#core/codec/datum"
import { EvaluationError } from "#core/errors"
import type { ColumnType } from "#core/types/column-type"
import type { DateTime } from "#core/values/date-time"
import type { TimeZone } from "#core/values/time-zone"
import type { Value } from "#core/values/value"
import type * as tipb from "#tikv/generated/tipb"
import { PlanError, StorePanic } from "../errors.js"
import type { Executor, Row } from "./executor.js"
import { decodeFieldType } from "./expressions/field-type.js"
import type { Pair, RangeScanner } from "./range-scanner.js"

/** The column that gives the id of the table or partition. */
export const physicalTableIdColumn = -3
/** Its forerunner, which gives the partition of a global index's entry. */
export const partitionIdColumn = -2

export interface ScanColumn {
  readonly id: number
  readonly type: ColumnType
  readonly isHandle: boolean
  /** The value for a row that was written before the column was added. */
  readonly missing: () => Value
}

const timeTypes: ReadonlyArray<ColumnType["name"]> = ["datetime", "timestamp", "time"]

export function scanColumn(info: tipb.ColumnInfo): ScanColumn {
  const id = Number(info.columnId)
  const type = decodeFieldType(info)
  if (timeTypes.includes(type.name) && (info.decimal < -1 || info.decimal > 6)) {
    throw new PlanError({ message: `invalid fsp ${info.decimal} of column ${id}` })
  }
  const missing = (): Value => {
    if (info.defaultVal.length > 0) return readDatum(new ByteReader(info.defaultVal), type)
    if (type.nullable) return null
    throw new EvaluationError({ message: `Data is corrupted, missing data for NOT NULL column ${id}` })
  }
  return { id, type, isHandle: info.pkHandle, missing }
}

export const handleValue = ({ type }: ScanColumn, handle: bigint): bigint =>
  type.unsigned ? BigInt.asUintN(64, handle) : handle

export const tableIdIn = (key: Buffer): bigint => BigInt.asIntN(64, key.readBigUInt64BE(1) ^ (1n << 63n))

/** Turns stored values into those that the plan sees. */
function finisher(columns: ReadonlyArray<ScanColumn>, zone: TimeZone): (row: Array<Value>) => Row {
  const offsetsOf = (name: ColumnType["name"]): Array<number> =>
    columns.flatMap(({ type }, offset) => (type.name === name ? [offset] : []))
  const timestamps = zone.isUtc ? [] : offsetsOf("timestamp")
  const enums = offsetsOf("enum")
  return (row) => {
    for (const offset of timestamps) if (row[offset] !== null) row[offset] = zone.fromUtc(row[offset] as DateTime)
    for (const offset of enums) {
      const { id, type } = columns[offset]!
      if (Number(row[offset]) <= type.members.length) continue
      throw new StorePanic({
        reason: `the ENUM column ${id} holds ${row[offset]}, but has ${type.members.length} elems`,
      })
    }
    return row
  }
}

export function scanExecutor(
  scanner: RangeScanner,
  columns: ReadonlyArray<ScanColumn>,
  zone: TimeZone,
  decode: (pair: Pair) => Array<Value>,
): Executor {
  const finish = finisher(columns, zone)
  return {
    types: columns.map(({ type }) => type),
    next: (scanRows) => {
      const rows: Array<Row> = []
      while (rows.length < scanRows) {
        const pair = scanner.next()
        if (pair === undefined) return { rows, progress: "drained" }
        rows.push(finish(decode(pair)))
      }
      return { rows, progress: "more" }
    },
  }
}
