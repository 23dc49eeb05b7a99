import { toHex } from "#core/codec/bytes"
import type { Literal } from "#core/expr/expr"
import { kindOf } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { Decimal } from "#core/values/decimal"
import { textToBytes } from "#core/values/text"
import type { Carrier } from "./carriers.js"

/** Bytes are written as hex digits, so that no text of a user's is ever read as syntax. */
const blobSql = (bytes: Uint8Array): string => `unhex('${toHex(bytes)}')`

export const textSql = (text: string): string => `decode(${blobSql(textToBytes(text))})`

/** TiKV's bit fields, without the low four bits that name the type. */
function timeBits({ year, month, day, hour, minute, second, microsecond }: DateTime): bigint {
  const seconds = ((((year * 16 + month) * 32 + day) * 32 + hour) * 64 + minute) * 64 + second
  return (BigInt(seconds) << 24n) | (BigInt(microsecond) << 4n)
}

export function literalSql({ value, type }: Literal, carrier: Carrier): string | undefined {
  const number = (n: bigint | number): string => `'${n}'::${carrier}`
  if (value === null) return `NULL::${carrier}`
  if (typeof value === "bigint") return number(value)
  if (typeof value === "number") {
    if (kindOf(type) === "duration") return number(BigInt(value) * 1000n)
    return Object.is(value, -0) ? undefined : number(value)
  }
  if (typeof value === "string") return blobSql(textToBytes(value))
  if (value instanceof Uint8Array) return blobSql(value)
  if (value instanceof DateTime) return number(timeBits(value))
  return value instanceof Decimal && carrier !== "BLOB" ? number(value.round(type.scale).coefficient) : undefined
}
