import { InvalidQuery } from "../errors.js"
import { DateTime } from "./date-time.js"

const DAY = 86_400
const OFFSET = /^([+-])(\d{1,2}):([0-5]\d)$/
const INTL_OFFSET = /GMT(?:([+-])(\d\d):(\d\d)(?::(\d\d))?)?$/

/** The offsets in force during one UTC day. No zone changes twice in a day. */
interface DayOffsets {
  readonly before: number
  readonly changesAt: number
  readonly after: number
}

const secondsEast = ([, sign, hours = "0", minutes = "0", seconds = "0"]: ReadonlyArray<
  string | undefined
>): number => {
  const size = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)
  return sign === "-" ? 0 - size : size
}

/** A session's time zone. Nothing here depends on the zone of the process. */
export class TimeZone {
  private readonly days = new Map<number, DayOffsets>()

  private constructor(
    readonly name: string,
    /** Seconds east of UTC, for a zone given as an offset. */
    readonly fixedOffset: number | undefined,
    private readonly rules?: Intl.DateTimeFormat,
  ) {}

  static readonly UTC: TimeZone = new TimeZone("UTC", 0)

  private static readonly named = new Map<string, TimeZone>()

  /** Reads `UTC`, an offset such as `+08:00`, or a name such as `Asia/Shanghai`. Throws `InvalidQuery`. */
  static parse(text: string): TimeZone {
    if (text.toUpperCase() === "UTC") return TimeZone.UTC
    const offset = OFFSET.exec(text)
    if (offset !== null) {
      const east = secondsEast(offset)
      if (east > -13 * 3600 && east <= 14 * 3600) return new TimeZone(text, east)
    } else if (/^[a-z]/i.test(text)) {
      const zone = TimeZone.named.get(text) ?? TimeZone.fromRules(text)
      if (zone !== undefined) return zone
    }
    throw new InvalidQuery({
      message: `Unknown time zone '${text}': use UTC, an offset such as +08:00, or a name such as Asia/Shanghai`,
    })
  }

  private static fromRules(name: string): TimeZone | undefined {
    // Intl also knows Java's ambiguous abbreviations, such as PST and IST. The time zone database has only these.
    if (/^[a-z]{3}$/i.test(name) && !/^(UTC|UCT|GMT|[EMH]ST|[CEMW]ET|PRC|RO[CK])$/i.test(name)) return undefined
    try {
      const rules = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" })
      // Intl gives the name in its proper case, unless it is an alias.
      const resolved = rules.resolvedOptions().timeZone
      const zone = new TimeZone(resolved.toLowerCase() === name.toLowerCase() ? resolved : name, undefined, rules)
      TimeZone.named.set(name, zone)
      return zone
    } catch {
      return undefined
    }
  }

  get isUtc(): boolean {
    return this.fixedOffset === 0
  }

  /** Seconds east of UTC at an instant. */
  offsetAt(epochSeconds: number): number {
    if (this.fixedOffset !== undefined) return this.fixedOffset
    const day = Math.floor(epochSeconds / DAY)
    const offsets = this.days.get(day) ?? this.learnDay(day)
    return epochSeconds < offsets.changesAt ? offsets.before : offsets.after
  }

  private lookUp(epochSeconds: number): number {
    return secondsEast(INTL_OFFSET.exec(this.rules!.format(epochSeconds * 1000))!)
  }

  /** Intl takes microseconds per call, so each day is asked about once. */
  private learnDay(day: number): DayOffsets {
    let low = day * DAY
    let high = low + DAY
    const before = this.lookUp(low)
    const after = this.lookUp(high)
    while (before !== after && high - low > 1) {
      const middle = Math.floor((low + high) / 2)
      if (this.lookUp(middle) === before) low = middle
      else high = middle
    }
    const offsets = { before, changesAt: high, after }
    if (this.days.size > 100_000) this.days.clear()
    this.days.set(day, offsets)
    return offsets
  }

  /** The wall time here at a UTC time. The zero date stays. */
  fromUtc(utc: DateTime): DateTime {
    if (this.isUtc || utc.hasZeroPart) return utc
    const seconds = utc.epochSeconds
    return DateTime.fromEpochSeconds(seconds + this.offsetAt(seconds), utc.microsecond)
  }

  /** The UTC time of a wall time. Of two candidates when clocks go back, it picks the one that TiDB picks. */
  toUtc(wall: DateTime): DateTime {
    if (this.isUtc || wall.hasZeroPart) return wall
    const seconds = wall.epochSeconds
    return DateTime.fromEpochSeconds(seconds - this.offsetAt(seconds - this.offsetAt(seconds)), wall.microsecond)
  }

  /** False for a wall time that is skipped when clocks go forward. */
  exists(wall: DateTime): boolean {
    return this.fromUtc(this.toUtc(wall)).compare(wall) === 0
  }
}
