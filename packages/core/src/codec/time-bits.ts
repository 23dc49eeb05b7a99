/**
 * The 64-bit form of times in chunks and in JSON. From the top: year (14 bits), month (4), day (5), hour (5),
 * minute (6), second (6), microsecond (20), and four bits that tell the type.
 */
import { DateTime } from "../values/date-time.js"
import type { ByteWriter } from "./byte-writer.js"

export function writeTimeBits(out: ByteWriter, time: DateTime, typeBits: number): void {
  out.u32le((time.minute << 30) | (time.second << 24) | (time.microsecond << 4) | typeBits)
  out.u32le((time.year << 18) | (time.month << 14) | (time.day << 9) | (time.hour << 4) | (time.minute >> 2))
}

/** From the upper and lower 32 bits. */
export const timeFromBits = (high: number, low: number): DateTime =>
  new DateTime(
    high >>> 18,
    (high >>> 14) & 15,
    (high >>> 9) & 31,
    (high >>> 4) & 31,
    ((high & 15) << 2) | (low >>> 30),
    (low >>> 24) & 63,
    (low >>> 4) & 0xfffff,
  )
