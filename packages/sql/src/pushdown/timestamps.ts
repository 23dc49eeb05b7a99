/**
 * A store is never told the name of a zone. TiKV has the rules of 2020 built in (tikv/tikv#16220), so it would be an hour
 * off in Mexico City, Cairo or Almaty, and does not know Europe/Kyiv. It works in UTC instead, and its replies are
 * converted here. It can then do only that with a TIMESTAMP which comes out the same in both zones.
 */
import type { Call, Expr } from "#core/expr/expr"
import { literal } from "#core/expr/literals"
import { makeType } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { TimeZone } from "#core/values/time-zone"

export const isNamed = (zone: TimeZone): boolean => zone.fixedOffset === undefined

/** The zone that a request states, for a session in `zone`. */
export const storeZone = (zone: TimeZone): TimeZone => (isNamed(zone) ? TimeZone.UTC : zone)

export const isTimestamp = ({ type }: Expr): boolean => type.name === "timestamp"

const DAY = 86_400
const EXACT_TIME = makeType("datetime", { length: 26, scale: 6 })
const COMPARISONS: ReadonlyArray<string> = ["eq", "ne", "lt", "le", "gt", "ge", "nulleq", "in", "isnull"]

/** The UTC time that stands to every TIMESTAMP as `wall` stands to its wall time. A skipped or repeated time has none. */
function onlyInstant(wall: DateTime, zone: TimeZone): DateTime | undefined {
  if (wall.year < 1969 || wall.year > 2039) return wall
  if (!wall.isValid) return undefined
  const seconds = wall.epochSeconds
  const offsets = new Set([zone.offsetAt(seconds - DAY), zone.offsetAt(seconds + DAY)])
  const [offset, other] = [...offsets].filter((each) => zone.offsetAt(seconds - each) === each)
  if (offset === undefined || other !== undefined) return undefined
  return DateTime.fromEpochSeconds(seconds - offset, wall.microsecond)
}

function constantInUtc(expr: Expr, zone: TimeZone): Expr | undefined {
  if (expr._tag !== "Literal") return undefined
  if (!(expr.value instanceof DateTime)) return expr.value === null ? expr : undefined
  const instant = onlyInstant(expr.value, zone)
  return instant && literal(instant, EXACT_TIME)
}

/**
 * The arguments with which a store gives a call's value for a session in `zone`, or undefined if there are none. In a
 * named zone, a TIMESTAMP column can only be compared with constants.
 */
export function argumentsInStoreZone(node: Call, zone: TimeZone): ReadonlyArray<Expr> | undefined {
  const { name, args } = node
  if (!isNamed(zone) || !(isTimestamp(node) || args.some(isTimestamp))) return args
  const columnAt = args.findIndex((arg) => arg._tag === "Column")
  if (columnAt < 0 || !COMPARISONS.includes(name)) return undefined
  // The store is in UTC, so it takes a TIMESTAMP constant for the wall time that it is.
  if (!isTimestamp(args[columnAt]!))
    return args.some((arg) => isTimestamp(arg) && arg._tag !== "Literal") ? undefined : args
  if (name === "in" && columnAt > 0) return undefined
  const converted = args.map((arg, at) => (at === columnAt ? arg : constantInUtc(arg, zone)))
  return converted.every((arg) => arg !== undefined) ? converted : undefined
}
