import { unsignedToBytes } from "#core/codec/bytes"
import { getCollation } from "#core/collation/collation"
import type { ColumnType } from "#core/types/column-type"
import { kindOf } from "#core/types/types"
import { valueToText } from "#core/values/format"
import { textToBytes } from "#core/values/text"
import type { Value } from "#core/values/value"

// node:zlib has crc32 too, but a call into it costs more than hashing a short key here.
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte
  for (let bit = 0; bit < 8; bit++) remainder = remainder & 1 ? 0xedb88320 ^ (remainder >>> 1) : remainder >>> 1
  return remainder
})

const NULL_BYTES = Uint8Array.of(0)

/** The digits of a float's shortest form, without an exponent. */
function withoutExponent(text: string): string {
  const [, sign, whole, fraction = "", exponent] = /^(-?)(\d+)(?:\.(\d+))?e([+-]?\d+)$/.exec(text) ?? []
  if (whole === undefined) return text
  const digits = whole + fraction
  const point = whole.length + Number(exponent)
  if (point <= 0) return `${sign}0.${"0".repeat(-point)}${digits}`
  return (
    sign + (point >= digits.length ? digits.padEnd(point, "0") : `${digits.slice(0, point)}.${digits.slice(point)}`)
  )
}

function shortestFloat(value: number): number {
  for (let digits = 1; ; digits++) {
    const candidate = Number(value.toPrecision(digits))
    if (digits === 9 || Math.fround(candidate) === value) return candidate
  }
}

/** What TiDB hashes of a value: the sort key of text, and the text of anything else. */
function hashedBytes(value: Value, type: ColumnType): Uint8Array {
  if (value === null) return NULL_BYTES
  if (value instanceof Uint8Array) return value
  if (type.name === "bit") return unsignedToBytes(value as bigint, Math.ceil(type.length / 8))
  switch (kindOf(type)) {
    case "integer":
      return textToBytes(String(value))
    case "real":
      return textToBytes(withoutExponent(String(type.name === "float" ? shortestFloat(value as number) : value)))
    case "text":
    case "enum":
    case "set":
      return getCollation(type.collation).storedKey(valueToText(value, type)!)
    default:
      return textToBytes(valueToText(value, type)!)
  }
}

/** The hash of PARTITION BY KEY, a CRC-32. */
export function keyHash(values: ReadonlyArray<Value>, types: ReadonlyArray<ColumnType>): number {
  let crc = -1
  for (let position = 0; position < values.length; position++) {
    const bytes = hashedBytes(values[position]!, types[position]!)
    for (let i = 0; i < bytes.length; i++) crc = CRC_TABLE[(crc ^ bytes[i]!) & 0xff]! ^ (crc >>> 8)
  }
  return ~crc >>> 0
}
