import { encodeKeyDatums } from "#core/codec/datum"
import { getCollation } from "#core/collation/collation"
import type { ColumnType } from "#core/types/column-type"
import { integerRange, kindOf, makeType } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { Decimal } from "#core/values/decimal"
import { textToBytes } from "#core/values/text"
import type { TimeZone } from "#core/values/time-zone"
import type { Value } from "#core/values/value"
import { type Edge, FIRST_VALUE, LAST_VALUE } from "./intervals.js"

/**
 * Where a constant falls among the values of a column: the values equal to it lie between the two edges, which are the
 * same when there can be none.
 */
export interface Place {
  readonly before: Edge
  readonly after: Edge
  /** Set when the edges only enclose the place, and values that differ may lie between them. */
  readonly vague?: boolean
}

const DOUBLE = makeType("double")
const DAY_MICROS = 86_400_000_000

/** The key datum of a value. Floats are compared as doubles, so a constant must not be rounded to 32 bits. */
export const keyOf = (value: Value, type: ColumnType): Uint8Array =>
  encodeKeyDatums([value], [type.name === "float" ? DOUBLE : type])

const at = (key: Uint8Array, value: Value): Place => ({
  before: { key, after: false, value },
  after: { key, after: true, value },
})

const gapAt = (edge: Edge): Place => ({ before: edge, after: edge })

function placeInteger(value: bigint, type: ColumnType): Place {
  const [least, greatest] = integerRange(type)
  if (value < least) return gapAt(FIRST_VALUE)
  return value > greatest ? gapAt(LAST_VALUE) : at(keyOf(value, type), value)
}

/** A decimal's key has the column's precision and scale. */
function placeDecimal(value: Decimal, type: ColumnType): Place | undefined {
  if (type.length < 0 || type.scale < 0) return undefined
  const floor = value.round(type.scale, "floor")
  const bound = 10n ** BigInt(type.length)
  if (floor.coefficient <= -bound) return gapAt(FIRST_VALUE)
  if (floor.coefficient >= bound) return gapAt(LAST_VALUE)
  const place = at(keyOf(floor, type), floor)
  return floor.compare(value) === 0 ? place : gapAt(place.after)
}

/** Keys hold UTC while comparisons see wall times, and the two orders part ways when clocks change. */
function placeTimestamp(wall: DateTime, type: ColumnType, zone: TimeZone): Place | undefined {
  if (zone.isUtc || wall.isZero) return at(keyOf(wall, type), wall)
  if (!wall.isValid || wall.year < 1900 || wall.year > 9000) return undefined
  const utc = zone.toUtc(wall)
  const [earlier, later] = [utc.addMicros(-DAY_MICROS), utc.addMicros(DAY_MICROS)]
  if (zone.offsetAt(earlier.epochSeconds) === zone.offsetAt(later.epochSeconds)) return at(keyOf(utc, type), wall)
  return {
    before: { key: keyOf(earlier, type), after: false },
    after: { key: keyOf(later, type), after: true },
    vague: true,
  }
}

/** Places a constant that is not NULL, or gives undefined if it cannot be told from the column's keys. */
export function placeOf(value: Value, type: ColumnType, zone: TimeZone): Place | undefined {
  switch (kindOf(type)) {
    case "integer":
      return typeof value === "bigint" ? placeInteger(value, type) : undefined
    case "decimal":
      return value instanceof Decimal ? placeDecimal(value, type) : undefined
    case "real":
      return typeof value === "number" ? at(keyOf(value === 0 ? 0 : value, type), value) : undefined
    case "duration":
      return typeof value === "number" ? at(keyOf(value, type), value) : undefined
    case "datetime":
      if (!(value instanceof DateTime)) return undefined
      return type.name === "timestamp" ? placeTimestamp(value, type, zone) : at(keyOf(value, type), value)
    case "text":
      return typeof value === "string" && getCollation(type.collation).isSteady(value)
        ? at(keyOf(value, type), value)
        : undefined
    case "bytes": {
      const bytes = typeof value === "string" ? textToBytes(value) : value
      return bytes instanceof Uint8Array ? at(keyOf(bytes, type), bytes) : undefined
    }
    default:
      return undefined
  }
}
