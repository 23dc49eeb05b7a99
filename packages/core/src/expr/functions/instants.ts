/** The clock, Unix times and time zones. */
import { digitsToDateTime, fspOfText, textToDateTime } from "../../convert/dates.js"
import { textToDuration } from "../../convert/durations.js"
import { InvalidQuery, Unsupported } from "../../errors.js"
import type { ColumnType } from "../../types/column-type.js"
import { DateTime } from "../../values/date-time.js"
import { Decimal } from "../../values/decimal.js"
import { TimeZone } from "../../values/time-zone.js"
import type { Value } from "../../values/value.js"
import { castNode, constantCount } from "../coerce.js"
import { type Environment, localNow, utcNow, warn } from "../environment.js"
import type { Expr } from "../expr.js"
import {
  classOf,
  dateType,
  datetimeType,
  decimalType,
  fspFrom,
  integerType,
  isHybrid,
  isTemporal,
  MAX_FSP,
  MAX_PRECISION,
  timeType,
} from "../typing.js"
import { addDuration, exactDuration, fspOfArgument } from "./date-arithmetic.js"
import { incorrectDate } from "./date-parts.js"
import { byArguments, define } from "./define.js"
import { type FunctionDefinition, type FunctionGroup, remembering } from "./definition.js"

/** 3001-01-18 23:59:59 UTC, where MySQL's Unix times end. */
const MAX_UNIX_SECONDS = 32_536_771_199

/** A TiKV timestamp is milliseconds, followed by a counter of this many bits. */
const LOGICAL_BITS = 18n

function precisionOf([arg]: ReadonlyArray<Expr>): number {
  const fsp = arg === undefined ? 0 : constantCount(arg)
  if (fsp !== undefined && fsp >= 0 && fsp <= MAX_FSP) return fsp
  throw new InvalidQuery({ message: `The precision of a time must be a constant from 0 to ${MAX_FSP}` })
}

const truncated = (time: DateTime, fsp: number): DateTime => time.addMicros(-(time.microsecond % 10 ** (6 - fsp)))

const currentMoment = (
  read: (env: Environment) => DateTime,
  typeOf: (fsp: number) => ColumnType,
  ...aliases: Array<string>
): FunctionDefinition =>
  define({
    aliases,
    params: ["count?"],
    returns: (args) => typeOf(precisionOf(args)),
    make:
      ({ type }, env) =>
      () => {
        const time = truncated(read(env), type.scale)
        return type.name === "time" ? time.microsOfDay : time
      },
  })

const currentDate = (read: (env: Environment) => DateTime, ...aliases: Array<string>): FunctionDefinition =>
  define({ aliases, params: [], returns: dateType, make: (_, env) => () => read(env).datePart() })

/** The UTC time of a wall time. One that the clocks skipped is taken as the moment at which they jumped. */
function instantOf(wall: DateTime, zone: TimeZone): DateTime {
  if (zone.exists(wall)) return zone.toUtc(wall)
  const offsets = [-86_400, 86_400].map((shift) => zone.offsetAt(wall.epochSeconds + shift)) as [number, number]
  let [before, after] = [wall.epochSeconds - offsets[1], wall.epochSeconds - offsets[0]]
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2)
    if (zone.offsetAt(middle) === offsets[0]) before = middle
    else after = middle
  }
  return DateTime.fromEpochSeconds(after)
}

function unixTime(utc: DateTime | undefined, type: ColumnType): Value {
  if (utc === undefined || utc.epochSeconds < 1 || utc.epochSeconds > MAX_UNIX_SECONDS) {
    return type.name === "decimal" ? Decimal.ZERO : 0n
  }
  const micros = BigInt(utc.epochSeconds) * 1_000_000n + BigInt(utc.microsecond)
  return type.name === "decimal" ? Decimal.of(micros, 6).round(type.scale, "truncate") : micros / 1_000_000n
}

function unixTimeType([arg]: ReadonlyArray<Expr>): ColumnType {
  const fsp = arg === undefined ? 0 : classOf(arg.type) === "string" ? fspOfArgument(arg) : fspFrom(arg.type)
  return fsp === 0 ? integerType(11) : decimalType(12 + fsp, fsp)
}

const fromUnixTime = define({
  params: ["decimal"],
  returns: ([arg]) => datetimeType(fspFrom(arg!.type)),
  make:
    ({ type }, env) =>
    (seconds) => {
      if (seconds.sign < 0 || seconds.toBigInt("truncate") > MAX_UNIX_SECONDS) return null
      const micros = seconds.round(type.scale).round(6).coefficient
      return env.timeZone.fromUtc(DateTime.fromEpochSeconds(Number(micros / 1_000_000n), Number(micros % 1_000_000n)))
    },
})

const OFFSET = /^([+-])(\d\d?):([0-5]?\d)$/

/** Undefined for a name that TiDB does not know either. It reads its zones from files, so the case matters. */
function zoneNamed(name: string): TimeZone | undefined {
  if (name.toUpperCase() === "SYSTEM")
    throw new Unsupported({ construct: "the time zone SYSTEM", advice: "Name the zone" })
  const offset = OFFSET.exec(name)
  if (offset !== null) {
    const minutes = Number(offset[2]) * 60 + Number(offset[3])
    if (minutes > (offset[1] === "+" ? 14 * 60 : 14 * 60 - 1)) return undefined
    if (offset[1] === "-" && minutes >= 13 * 60) throw new Unsupported({ construct: `the time zone ${name}` })
    return TimeZone.parse(`${offset[1]}${offset[2]}:${offset[3]!.padStart(2, "0")}`)
  }
  try {
    const zone = TimeZone.parse(name)
    return zone.name === name && /^[A-Z]/.test(name) ? zone : undefined
  } catch (error) {
    if (error instanceof InvalidQuery) return undefined
    throw error
  }
}

export const instantFunctions: FunctionGroup = {
  now: currentMoment(localNow, datetimeType, "current_timestamp", "localtime", "localtimestamp", "sysdate"),
  utc_timestamp: currentMoment(utcNow, datetimeType),
  current_time: currentMoment(localNow, timeType, "curtime"),
  utc_time: currentMoment(utcNow, timeType),
  current_date: currentDate(localNow, "curdate"),
  utc_date: currentDate(utcNow),
  unix_timestamp: define({
    params: ["datetime?"],
    returns: unixTimeType,
    make:
      ({ type }, env) =>
      (wall) => {
        if (wall === undefined) return unixTime(utcNow(env), type)
        const known = wall.isValid && (type.name !== "decimal" || env.timeZone.exists(wall))
        return unixTime(known ? instantOf(wall, env.timeZone) : undefined, type)
      },
  }),
  from_unixtime: {
    ...fromUnixTime,
    arity: [1, 2],
    resolve([seconds, format], builder) {
      if (format !== undefined) return builder.call("date_format", [builder.call("from_unixtime", [seconds!]), format])
      const isText = classOf(seconds!.type) === "string" && !isHybrid(seconds!.type) && seconds!._tag !== "Literal"
      return fromUnixTime.resolve(
        [isText ? castNode(seconds!, decimalType(MAX_PRECISION, MAX_FSP), builder.env) : seconds!],
        builder,
      )
    },
  },
  tidb_parse_tso: define({
    params: ["int"],
    returns: datetimeType(MAX_FSP),
    make: (_, env) => (timestamp) => {
      if (BigInt.asIntN(64, timestamp) <= 0n) return null
      const millis = Number(timestamp >> LOGICAL_BITS)
      return env.timeZone.fromUtc(DateTime.fromEpochSeconds(Math.floor(millis / 1000), (millis % 1000) * 1000))
    },
  }),
  convert_tz: define({
    params: ["datetime", "text", "text"],
    returns: ([time]) =>
      datetimeType(time!._tag === "Literal" && !isTemporal(time!.type) ? fspOfArgument(time!) : MAX_FSP),
    make(_, env) {
      const [source, target] = [remembering(zoneNamed), remembering(zoneNamed)]
      return (time, fromName, toName) => {
        if (time.hasZeroPart) return incorrectDate(env, time)
        const [from, to] = [source(fromName), target(toName)]
        const result = from && to?.fromUtc(instantOf(time, from))
        return result?.isValid ? result : null
      }
    },
  }),
  time: define({
    params: ["text"],
    returns: ([arg]) => timeType(fspOfArgument(arg!)),
    make:
      ({ type }, env) =>
      (text) => {
        const { micros, complete } = textToDuration(text, type.scale, env)
        return complete ? micros : warn(env, micros ?? 0, `Truncated incorrect time value: '${text}'`)
      },
  }),
  timestamp: byArguments(
    ([arg]) => (arg!.type.name === "bigint" || arg!.type.name === "decimal" || classOf(arg!.type) === "real" ? 0 : 1),
    (["decimal", "text"] as const).map((kind) =>
      define({
        params: [kind, "text?"],
        returns: (args) => datetimeType(Math.max(...args.map(fspOfArgument))),
        make: (_, env) => (value, added) => {
          const text = String(value)
          const time =
            kind === "text" ? textToDateTime(text, fspOfText(text), env) : digitsToDateTime(text, fspOfText(text))
          if (time === undefined || added === undefined) return time ?? incorrectDate(env, text)
          const micros = exactDuration(added, env)
          return micros === null || time.year === 0 ? null : addDuration(time, micros)
        },
      }),
    ),
  ),
}
