/**
 * TiDB's binary JSON. A container is: count, size, one entry per key (offset, length), one entry per value (type,
 * offset), the keys, the values. Offsets count from the container's start, and a literal sits in its entry.
 */
import { CorruptData } from "../errors.js"
import { JsonDuration, type JsonNode, JsonOpaque, JsonTime, JsonUnsigned, sortedMembers } from "../values/json-node.js"
import { bytesToText, textToBytes } from "../values/text.js"
import { ByteReader } from "./byte-reader.js"
import { ByteWriter } from "./byte-writer.js"
import { timeFromBits, writeTimeBits } from "./time-bits.js"

const Code = {
  object: 1,
  array: 3,
  literal: 4,
  signed: 9,
  unsigned: 10,
  double: 11,
  string: 12,
  opaque: 13,
  date: 14,
  datetime: 15,
  timestamp: 16,
  duration: 17,
} as const

const LITERALS: ReadonlyArray<JsonNode> = [null, true, false]
const HEADER = 8
const KEY_ENTRY = 6
const VALUE_ENTRY = 5
/** Functions can nest documents deeper than text may be, but not without end. */
const MAX_STORED_DEPTH = 1000

const corrupt = (what: string): CorruptData => new CorruptData({ message: `Damaged JSON value: ${what}` })

function writeContainer(out: ByteWriter, keys: ReadonlyArray<string>, values: ReadonlyArray<JsonNode>): void {
  const start = out.length
  const valueEntries = start + HEADER + keys.length * KEY_ENTRY
  out.zeros(HEADER + keys.length * KEY_ENTRY + values.length * VALUE_ENTRY)
  keys.forEach((key, i) => {
    const at = out.length
    out.text(key)
    out.data.setUint32(start + HEADER + i * KEY_ENTRY, at - start, true)
    out.data.setUint16(start + HEADER + i * KEY_ENTRY + 4, out.length - at, true)
  })
  values.forEach((value, i) => {
    const literal = LITERALS.indexOf(value)
    const slot = literal >= 0 ? literal : out.length - start
    const code = literal >= 0 ? Code.literal : writeNode(out, value)
    out.data.setUint8(valueEntries + i * VALUE_ENTRY, code)
    out.data.setUint32(valueEntries + i * VALUE_ENTRY + 1, slot, true)
  })
  out.data.setUint32(start, values.length, true)
  out.data.setUint32(start + 4, out.length - start, true)
}

function writeSized(out: ByteWriter, bytes: Uint8Array): void {
  out.uvarint(BigInt(bytes.length))
  out.raw(bytes)
}

/** Writes a node's bytes and gives its type code. */
function writeNode(out: ByteWriter, node: JsonNode): number {
  if (node === null || typeof node === "boolean") {
    out.u8(LITERALS.indexOf(node))
    return Code.literal
  }
  if (typeof node === "string") {
    writeSized(out, textToBytes(node))
    return Code.string
  }
  if (typeof node === "number") {
    out.f64le(node)
    return Code.double
  }
  if (typeof node === "bigint" || node instanceof JsonUnsigned) {
    out.u64le(typeof node === "bigint" ? node : node.value)
    return typeof node === "bigint" ? Code.signed : Code.unsigned
  }
  if (node instanceof JsonOpaque) {
    out.u8(node.typeCode)
    writeSized(out, node.bytes)
    return Code.opaque
  }
  if (node instanceof JsonTime) {
    writeTimeBits(out, node.value, 0)
    return Code[node.kind]
  }
  if (node instanceof JsonDuration) {
    out.i64le(BigInt(node.micros) * 1000n)
    out.u32le(node.fsp)
    return Code.duration
  }
  if (Array.isArray(node)) {
    writeContainer(out, [], node)
    return Code.array
  }
  const members = sortedMembers(node)
  writeContainer(
    out,
    members.map(([key]) => key),
    members.map(([, value]) => value),
  )
  return Code.object
}

/** The type code, then the document. */
export function encodeJson(node: JsonNode): Uint8Array {
  const out = new ByteWriter()
  out.u8(0)
  const code = writeNode(out, node)
  out.bytes[0] = code
  return out.view()
}

function readContainer(input: ByteReader, isObject: boolean, depth: number): JsonNode {
  const start = input.offset
  const count = input.u32le()
  const end = start + input.u32le()
  if (depth > MAX_STORED_DEPTH || end > input.bytes.length) throw corrupt("too deep or too long")
  const keyEntries = input.skip(isObject ? count * KEY_ENTRY : 0)
  const valueEntries = input.skip(count * VALUE_ENTRY)
  const values: Array<JsonNode> = []
  // Values must follow one another. Entries that share a value could make a small document expand without bound.
  let used = input.offset
  for (let entry = valueEntries; values.length < count; entry += VALUE_ENTRY) {
    const code = input.bytes[entry]!
    input.offset = code === Code.literal ? entry + 1 : start + input.bytes.readUInt32LE(entry + 1)
    if (code !== Code.literal && input.offset < used) throw corrupt("values overlap")
    values.push(readNode(input, code, depth + 1))
    used = Math.max(used, input.offset)
  }
  if (used > end) throw corrupt("a value lies outside its container")
  const keyAt = (i: number): string => {
    input.offset = start + input.bytes.readUInt32LE(keyEntries + i * KEY_ENTRY)
    return bytesToText(input.raw(input.bytes.readUInt16LE(keyEntries + i * KEY_ENTRY + 4)))
  }
  const node = isObject ? new Map(values.map((value, i) => [keyAt(i), value])) : values
  input.offset = end
  return node
}

function readTime(input: ByteReader, kind: JsonTime["kind"]): JsonTime {
  const low = input.u32le()
  return new JsonTime(kind, timeFromBits(input.u32le(), low))
}

function readNode(input: ByteReader, code: number, depth: number): JsonNode {
  switch (code) {
    case Code.object:
    case Code.array:
      return readContainer(input, code === Code.object, depth)
    case Code.literal: {
      const literal = LITERALS[input.u8()]
      if (literal === undefined) throw corrupt("unknown literal")
      return literal
    }
    case Code.signed:
      return input.i64le()
    case Code.unsigned:
      return new JsonUnsigned(input.u64le())
    case Code.double:
      return input.f64le()
    case Code.string:
      return bytesToText(input.raw(Number(input.uvarint())))
    case Code.opaque:
      return new JsonOpaque(input.u8(), input.raw(Number(input.uvarint())))
    case Code.date:
      return readTime(input, "date")
    case Code.datetime:
      return readTime(input, "datetime")
    case Code.timestamp:
      return readTime(input, "timestamp")
    case Code.duration:
      return new JsonDuration(Number(input.i64le() / 1000n), input.u32le())
    default:
      throw corrupt(`unknown type ${code}`)
  }
}

export function decodeJson(bytes: Uint8Array): JsonNode {
  const input = new ByteReader(bytes)
  return readNode(input, input.u8(), 0)
}

/** A view on the bytes of the next document, type code included. */
export function readJsonBytes(input: ByteReader): Uint8Array {
  const start = input.offset
  const code = input.u8()
  if (code === Code.object || code === Code.array) {
    input.skip(4)
    input.skip(input.u32le() - HEADER)
  } else {
    readNode(input, code, 0)
  }
  return input.bytes.subarray(start, input.offset)
}
