/** Spark's rows as the writer takes them. */
import * as Arrow from "apache-arrow"
import { Column } from "#core/chunk/column"
import { RowChunk } from "#core/chunk/row-chunk"
import { storeConverter } from "#core/convert/store"
import { InvalidValue } from "#core/errors"
import { type ColumnInfo, findColumn, ROW_ID_COLUMN, type TableInfo } from "#core/model/table"
import { isIntegerType, makeType } from "#core/types/types"
import type { DateTime } from "#core/values/date-time"
import { MAX_DURATION } from "#core/values/duration"
import { TimeZone } from "#core/values/time-zone"
import type { Value } from "#core/values/value"
import { fromArrow } from "#sql/arrow/from-arrow"
import { isNamed } from "#sql/pushdown/timestamps"
import { TableRules } from "#sql/write/rows/table-rules"

const isInstant = ({ type }: Arrow.Field): boolean => Arrow.DataType.isTimestamp(type) && Boolean(type.timezone)

/** Throws `InvalidValue`, with the name of the column. */
function mapped(column: Column, to: ColumnInfo, convert: (value: Value) => Value): Column {
  try {
    const values = column.values().map((value) => (value === null ? null : convert(value)))
    return Column.fromValues(makeType(to.type.name === "time" ? "time" : "datetime", { scale: 6 }), values)
  } catch (error) {
    throw error instanceof InvalidValue ? new InvalidValue({ ...error, reason: error.reason, column: to.name }) : error
  }
}

function nanosToTime(nanos: Value): number {
  const micros = Math.round(Number(nanos) / 1000)
  if (Math.abs(micros) <= MAX_DURATION) return micros
  throw new InvalidValue({ reason: `${nanos} nanoseconds are beyond the range of TIME` })
}

export class SparkInput {
  /**
   * The zone in which the writer gets its times. It is the session's, unless that would make some instants ambiguous:
   * then it is the offset that the session's zone has now, so that defaults are still right. That will not do for a
   * table that computes from wall times, where an ambiguous instant is refused.
   */
  readonly zone: TimeZone
  readonly #sessionZone: TimeZone
  readonly #table: TableInfo
  readonly #names: ReadonlyArray<string>

  /** `frame` is any of the task's frames, and `now` is in milliseconds. */
  constructor(table: TableInfo, names: ReadonlyArray<string>, sessionZone: string, now: number, frame: Buffer) {
    this.#table = table
    this.#names = names
    const timeZone = TimeZone.parse(sessionZone)
    this.#sessionZone = timeZone
    const hasInstants = Arrow.tableFromIPC(frame).schema.fields.some(isInstant)
    const takesOffset = hasInstants && isNamed(timeZone) && !new TableRules(table, { timeZone }).usesTimeZone
    this.zone = takesOffset ? fixedZone(timeZone.offsetAt(Math.floor(now / 1000))) : timeZone
  }

  chunkOf(frame: Buffer): RowChunk {
    const batch = Arrow.tableFromIPC(frame).batches[0]!
    // Errors then name the column as the user does.
    const fields = batch.schema.fields.map((field, position) => field.clone({ name: this.#names[position]! }))
    const zone = isNamed(this.zone) ? TimeZone.UTC : this.zone
    const { chunk } = fromArrow(Object.assign(batch, { schema: new Arrow.Schema(fields) }), zone)
    const given = fields.flatMap((field, position) => {
      const column = this.#adapted(chunk.columns[position]!, field)
      return column === undefined ? [] : [{ name: field.name, type: column.type, column }]
    })
    return new RowChunk(
      given.map(({ name, type }) => ({ name, type })),
      given.map(({ column }) => column),
      chunk.length,
    )
  }

  /** Undefined for a column that only holds the NULLs that Spark puts where an INSERT gives nothing. */
  #adapted(column: Column, field: Arrow.Field): Column | undefined {
    const target = findColumn(this.#table, field.name)
    const isComputed = target === undefined ? field.name === ROW_ID_COLUMN.name : target.generated !== undefined
    if (isComputed && column.nullCount === column.length) return undefined
    if (target?.type.name === "time" && isIntegerType(column.type)) return mapped(column, target, nanosToTime)
    if (target !== undefined && isInstant(field) && isNamed(this.zone))
      return mapped(column, target, (utc) => onlyWallTime(utc as DateTime, this.zone))
    if (target?.type.name !== "timestamp" || isInstant(field) || this.zone === this.#sessionZone) return column
    const store = storeConverter(column.type, target.type, { timeZone: this.#sessionZone, strict: true })
    return mapped(column, target, (value) => this.zone.fromUtc(this.#sessionZone.toUtc(store(value) as DateTime)))
  }
}

function onlyWallTime(utc: DateTime, zone: TimeZone): DateTime {
  const wall = zone.fromUtc(utc)
  if (zone.toUtc(wall).compare(utc) === 0) return wall
  throw new InvalidValue({
    reason: `${wall} occurs twice in ${zone.name}, and the table computes from wall times. Set the session's zone to an offset`,
  })
}

function fixedZone(offsetSeconds: number): TimeZone {
  const minutes = Math.round(Math.abs(offsetSeconds) / 60)
  const clock = [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":")
  return TimeZone.parse(`${offsetSeconds < 0 ? "-" : "+"}${clock}`)
}
