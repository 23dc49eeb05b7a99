import type { Column } from "#core/chunk/column"
import { ColumnBuilder } from "#core/chunk/column-builder"
import { ByteWriter } from "#core/codec/byte-writer"
import { writeComparableBytes, writeComparableFloat, writeComparableInt } from "#core/codec/memcomparable"
import { getCollation } from "#core/collation/collation"
import type { Call } from "#core/expr/expr"
import { isStringType } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { Decimal } from "#core/values/decimal"
import { Json } from "#core/values/json"
import { JSON_RANK } from "#core/values/json-compare"
import {
  JsonDuration,
  type JsonNode,
  JsonOpaque,
  JsonTime,
  JsonUnsigned,
  jsonTypeName,
  sortedMembers,
} from "#core/values/json-node"
import { textToBytes } from "#core/values/text"
import type { Value } from "#core/values/value"

/** For each cell, bytes that are ordered and equal just as the values are. */
export function sortKeys(column: Column, { type, collation: name = column.type.collation }: Call): Column {
  const collation = isStringType(column.type) ? getCollation(name) : undefined
  const keys = new ColumnBuilder(type, column.length)
  const out = new ByteWriter()
  for (let row = 0; row < column.length; row++) {
    if (column.isNull(row)) {
      keys.appendNull()
      continue
    }
    out.reset()
    if (collation) collation.writeSortKey(out, column.data, column.start(row), column.end(row))
    else writeValue(out, column.value(row))
    keys.appendBytes(out.bytes, 0, out.length)
  }
  return keys.finish()
}

function writeValue(out: ByteWriter, value: Value): void {
  if (value instanceof Decimal) writeDecimal(out, value)
  else if (typeof value === "bigint") writeDecimal(out, Decimal.of(value))
  else if (typeof value === "number") writeComparableFloat(out, value + 0)
  else if (value instanceof DateTime) out.u64be(value.toPacked())
  else if (value instanceof Json) writeJson(out, value.node)
  else if (value instanceof Float32Array) for (const item of value) writeComparableFloat(out, item + 0)
}

/** The sign, the place of the first digit, and the digits. A negative number has them all inverted. */
function writeDecimal(out: ByteWriter, { coefficient, scale }: Decimal): void {
  out.u8(coefficient < 0n ? 0 : coefficient === 0n ? 1 : 2)
  if (coefficient === 0n) return
  const flip = coefficient < 0n ? 0xff : 0
  const digits = `${coefficient < 0n ? -coefficient : coefficient}`
  let end = digits.length
  while (digits[end - 1] === "0") end--
  out.u8((128 + digits.length - scale) ^ flip)
  for (let at = 0; at < end; at++) out.u8(digits.charCodeAt(at) ^ flip)
  out.u8(flip)
}

function writeJsonItems(out: ByteWriter, items: ReadonlyArray<JsonNode>): void {
  for (const item of items) writeJson(out, item)
  out.u8(0)
}

function writeJson(out: ByteWriter, node: JsonNode): void {
  out.u8(JSON_RANK[jsonTypeName(node)] + 1)
  const number = node instanceof JsonUnsigned ? node.value : node
  if (typeof number === "number" || typeof number === "bigint") {
    // The nearest double, and then how far a long integer is from it.
    writeComparableFloat(out, Number(number) + 0)
    writeComparableInt(out, typeof number === "bigint" ? number - BigInt(Number(number)) : 0n)
  } else if (typeof node === "string") writeComparableBytes(out, textToBytes(node))
  else if (typeof node === "boolean") out.u8(Number(node))
  else if (Array.isArray(node)) writeJsonItems(out, node)
  else if (node instanceof Map) {
    out.u32be(node.size)
    writeJsonItems(out, sortedMembers(node).flat(1))
  } else if (node instanceof JsonOpaque) writeComparableBytes(out, node.bytes)
  else if (node instanceof JsonTime) out.u64be(node.value.toPacked())
  else if (node instanceof JsonDuration) writeComparableInt(out, BigInt(node.micros))
}
