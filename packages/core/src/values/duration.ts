/** A TIME value is a signed number of microseconds. */
import { formatFraction, twoDigits } from "./date-time.js"

/** 838:59:59 */
export const MAX_DURATION: number = (838 * 3600 + 59 * 60 + 59) * 1_000_000

export function formatDuration(micros: number, fsp: number): string {
  const size = Math.abs(micros)
  const seconds = Math.floor(size / 1_000_000)
  const clock = `${twoDigits(Math.floor(seconds / 3600))}:${twoDigits(Math.floor(seconds / 60) % 60)}:${twoDigits(seconds % 60)}`
  return `${micros < 0 ? "-" : ""}${clock}${formatFraction(size % 1_000_000, fsp)}`
}

const CANONICAL = /^(-?)(\d{1,3}):([0-5]\d):([0-5]\d)(?:\.(\d{1,6}))?$/

/** Reads `[-]h:mm:ss[.ffffff]`, or gives undefined. */
export function parseDuration(text: string): number | undefined {
  const match = CANONICAL.exec(text)
  if (match === null) return undefined
  const [, sign, hours, minutes, seconds, fraction = ""] = match
  const size =
    (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1_000_000 + Number(fraction.padEnd(6, "0"))
  return sign === "-" ? 0 - size : size
}

/** Rounds to `fsp` digits after the second. As in TiDB, a half goes up, also in a negative value. */
export function roundDuration(micros: number, fsp: number): number {
  const unit = 10 ** (6 - fsp)
  return Math.round(micros / unit) * unit + 0
}
