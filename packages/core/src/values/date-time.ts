const SECONDS_PER_DAY = 86_400
const MICROS = 1_000_000
const DAYS_PER_400_YEARS = 146_097
/** From 0000-03-01 to 1970-01-01. Years that start in March have their leap day last. */
const DAYS_BEFORE_EPOCH = 719_468
const MONTH_DAYS = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]

export const isLeapYear = (year: number): boolean => year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0)

export const daysInMonth = (year: number, month: number): number =>
  month === 2 && isLeapYear(year) ? 29 : (MONTH_DAYS[month] ?? 0)

/** Days since 1970-01-01 in the Gregorian calendar. */
export function epochDayOf(year: number, month: number, day: number): number {
  const marchYear = month <= 2 ? year - 1 : year
  const leapDays = Math.floor(marchYear / 4) - Math.floor(marchYear / 100) + Math.floor(marchYear / 400)
  const dayOfYear = Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 1
  return marchYear * 365 + leapDays + dayOfYear - DAYS_BEFORE_EPOCH
}

/** Whether it is a day of the years 0 to 9999. */
export const isRealDay = (year: number, month: number, day: number): boolean =>
  year >= 0 && year <= 9999 && day >= 1 && day <= daysInMonth(year, month)

export const isRealTime = (hour: number, minute: number, second: number): boolean =>
  hour < 24 && minute < 60 && second < 60

// The parts of the packed form, and its upper and lower 32 bits, for loops that avoid objects and bigints.
export const packDate = (year: number, month: number, day: number): number => ((year * 13 + month) << 5) | day
export const packTime = (hour: number, minute: number, second: number): number => (hour << 12) | (minute << 6) | second
export const packHigh = (date: number, time: number): number => (date << 9) | (time >> 8)
export const packLow = (time: number, microsecond: number): number => (time << 24) | microsecond

const TWO_DIGITS = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, "0"))

export const twoDigits = (value: number): string => TWO_DIGITS[value] ?? String(value)

/** The point and the first `fsp` digits of the microseconds; nothing if `fsp` is 0. */
export const formatFraction = (microsecond: number, fsp: number): string =>
  fsp <= 0 ? "" : `.${String(microsecond + MICROS).slice(1, fsp + 1)}`

const CANONICAL = /^(\d{4})-(\d\d)-(\d\d)(?:[ T](\d\d):(\d\d):(\d\d)(?:\.(\d{1,6}))?)?$/

/** A date and time of day in no zone. As in TiDB, the whole date or a part of it may be zero. */
export class DateTime {
  constructor(
    readonly year: number,
    readonly month: number,
    readonly day: number,
    readonly hour: number = 0,
    readonly minute: number = 0,
    readonly second: number = 0,
    readonly microsecond: number = 0,
  ) {}

  static readonly ZERO: DateTime = new DateTime(0, 0, 0)

  /** Reads `YYYY-MM-DD[ hh:mm:ss[.ffffff]]`. It checks the form only: see `isValid`. */
  static parse(text: string): DateTime | undefined {
    const match = CANONICAL.exec(text)
    if (match === null) return undefined
    const part = (index: number): number => Number(match[index] ?? 0)
    return new DateTime(part(1), part(2), part(3), part(4), part(5), part(6), Number((match[7] ?? "").padEnd(6, "0")))
  }

  static fromEpochDay(epochDay: number): DateTime {
    return DateTime.fromEpochSeconds(epochDay * SECONDS_PER_DAY)
  }

  /** The time in UTC. */
  static fromEpochSeconds(seconds: number, microsecond = 0): DateTime {
    const epochDay = Math.floor(seconds / SECONDS_PER_DAY)
    let year = Math.floor(((epochDay + DAYS_BEFORE_EPOCH) * 400) / DAYS_PER_400_YEARS) + 1
    while (epochDayOf(year, 3, 1) > epochDay) year--
    const dayOfYear = epochDay - epochDayOf(year, 3, 1)
    const monthsFromMarch = Math.floor((5 * dayOfYear + 2) / 153)
    const secondOfDay = seconds - epochDay * SECONDS_PER_DAY
    return new DateTime(
      monthsFromMarch < 10 ? year : year + 1,
      ((monthsFromMarch + 2) % 12) + 1,
      dayOfYear - Math.floor((153 * monthsFromMarch + 2) / 5) + 1,
      Math.floor(secondOfDay / 3600),
      Math.floor(secondOfDay / 60) % 60,
      secondOfDay % 60,
      microsecond,
    )
  }

  /** From the 64-bit form of rows and keys. */
  static fromPacked(packed: bigint): DateTime {
    const date = Number(packed >> 41n)
    const time = Number((packed >> 24n) & 0x1ffffn)
    const months = date >> 5
    const microsecond = Number(packed & 0xffffffn)
    return new DateTime(
      Math.floor(months / 13),
      months % 13,
      date & 31,
      time >> 12,
      (time >> 6) & 63,
      time & 63,
      microsecond,
    )
  }

  private get packedDate(): number {
    return packDate(this.year, this.month, this.day)
  }

  private get packedTime(): number {
    return packTime(this.hour, this.minute, this.second)
  }

  /** The upper and lower 32 bits of the packed form, for loops that avoid bigint. */
  get packedHigh(): number {
    return packHigh(this.packedDate, this.packedTime) >>> 0
  }

  get packedLow(): number {
    return packLow(this.packedTime, this.microsecond) >>> 0
  }

  toPacked(): bigint {
    return (BigInt(this.packedHigh) << 32n) | BigInt(this.packedLow)
  }

  get isZero(): boolean {
    return this.packedDate === 0 && this.packedTime === 0 && this.microsecond === 0
  }

  get hasZeroPart(): boolean {
    return this.month === 0 || this.day === 0
  }

  /** Whether this is a real day of the years 0 to 9999, and a real time of day. */
  get isValid(): boolean {
    return isRealDay(this.year, this.month, this.day) && isRealTime(this.hour, this.minute, this.second)
  }

  get epochDay(): number {
    return epochDayOf(this.year, this.month, this.day)
  }

  /** Whole seconds since 1970, taking this as UTC. */
  get epochSeconds(): number {
    return this.epochDay * SECONDS_PER_DAY + this.hour * 3600 + this.minute * 60 + this.second
  }

  get microsOfDay(): number {
    return (this.hour * 3600 + this.minute * 60 + this.second) * MICROS + this.microsecond
  }

  datePart(): DateTime {
    return new DateTime(this.year, this.month, this.day)
  }

  /** The result may lie outside the years 0 to 9999: see `isValid`. */
  addMicros(micros: number): DateTime {
    const fraction = this.microsecond + (micros % MICROS)
    const carry = Math.floor(fraction / MICROS)
    const seconds = this.epochSeconds + Math.round((micros - (micros % MICROS)) / MICROS) + carry
    return DateTime.fromEpochSeconds(seconds, fraction - carry * MICROS)
  }

  /** Rounds half up to `fsp` digits after the second. */
  round(fsp: number): DateTime {
    const unit = 10 ** (6 - fsp)
    if (this.microsecond % unit === 0) return this
    const micros = this.microsOfDay - this.microsecond + Math.round(this.microsecond / unit) * unit
    if (micros >= SECONDS_PER_DAY * MICROS) return this.datePart().addMicros(micros)
    // The date is kept as it is, since it may have zero parts.
    const time = DateTime.fromEpochSeconds(Math.floor(micros / MICROS), micros % MICROS)
    return new DateTime(this.year, this.month, this.day, time.hour, time.minute, time.second, time.microsecond)
  }

  compare(other: DateTime): number {
    return Math.sign(
      this.packedDate - other.packedDate || this.packedTime - other.packedTime || this.microsecond - other.microsecond,
    )
  }

  formatDate(): string {
    return `${String(this.year).padStart(4, "0")}-${twoDigits(this.month)}-${twoDigits(this.day)}`
  }

  format(fsp: number): string {
    const time = `${twoDigits(this.hour)}:${twoDigits(this.minute)}:${twoDigits(this.second)}`
    return `${this.formatDate()} ${time}${formatFraction(this.microsecond, fsp)}`
  }

  toString(): string {
    return this.format(this.microsecond === 0 ? 0 : 6)
  }
}
