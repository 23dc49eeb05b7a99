import fc from "fast-check"
import { CorruptData } from "#core/errors"
import type { ColumnType } from "#core/types/column-type"
import { makeType } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { Decimal } from "#core/values/decimal"
import { MAX_DURATION } from "#core/values/duration"
import { Json } from "#core/values/json"
import { type JsonNode, JsonUnsigned } from "#core/values/json-node"
import { bytesToText } from "#core/values/text"
import type { Value } from "#core/values/value"

export const seeded = { seed: 20_240_229, numRuns: 150 }

export const bytes = fc.uint8Array({ maxLength: 30 }).map((array) => Buffer.from(array))
const text = fc.oneof(
  fc.string({ unit: "binary", maxLength: 12 }),
  fc.string({ unit: fc.constantFrom(..."aAáb ß\t数"), maxLength: 6 }),
)
const between = (min: number, max: number) => fc.integer({ min, max })
const finite = { noNaN: true, noDefaultInfinity: true }

const dateTime = fc
  .tuple(
    between(0, 9999),
    between(0, 12),
    between(0, 31),
    between(0, 23),
    between(0, 59),
    between(0, 59),
    between(0, 999_999),
  )
  .map((parts) => new DateTime(...parts))

export const jsonNode = fc.letrec<{ node: JsonNode }>((tie) => ({
  node: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, true, false),
    text,
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    fc.bigInt(2n ** 63n, 2n ** 64n - 1n).map((value) => new JsonUnsigned(value)),
    fc.double(finite),
    fc.array(tie("node"), { maxLength: 4 }),
    fc.array(fc.tuple(text, tie("node")), { maxLength: 4 }).map((members) => new Map(members)),
  ),
})).node

const decimal = (length: number, scale: number): Typed => [
  makeType("decimal", { length, scale }),
  between(1, length)
    .chain((digits) => fc.bigInt(1n - 10n ** BigInt(digits), 10n ** BigInt(digits) - 1n))
    .map((n) => Decimal.of(n, scale)),
]

type Typed = [ColumnType, fc.Arbitrary<Value>]

/** The types that can be in a key. */
export const keyTypes: Array<Typed> = [
  [makeType("int"), fc.bigInt(-(2n ** 31n), 2n ** 31n - 1n)],
  [makeType("int", { unsigned: true }), fc.bigInt(0n, 2n ** 32n - 1n)],
  [makeType("bigint"), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
  [makeType("bigint", { unsigned: true }), fc.bigInt(0n, 2n ** 64n - 1n)],
  [makeType("year"), fc.bigInt(1901n, 2155n)],
  [makeType("bit", { length: 11 }), fc.bigInt(0n, 2047n)],
  [makeType("float"), fc.float(finite).map((value) => value + 0)],
  [makeType("double"), fc.double(finite).map((value) => value + 0)],
  decimal(1, 0),
  decimal(9, 9),
  decimal(15, 2),
  decimal(20, 10),
  decimal(65, 30),
  [makeType("date"), dateTime.map((time) => time.datePart())],
  [makeType("datetime", { scale: 6 }), dateTime],
  [makeType("time", { scale: 6 }), between(-MAX_DURATION, MAX_DURATION)],
  [makeType("varchar", { collation: "binary" }), bytes],
  [makeType("varchar", { collation: "latin1_bin" }), bytes.map((raw) => bytesToText(raw))],
  ...[
    "utf8mb4_bin",
    "utf8mb4_0900_bin",
    "utf8mb4_general_ci",
    "utf8mb4_unicode_ci",
    "utf8mb4_0900_ai_ci",
    "gbk_chinese_ci",
  ].map((collation): Typed => [makeType("varchar", { collation }), text]),
  [makeType("enum", { members: ["b", "a"] }), fc.bigInt(0n, 2n)],
  [makeType("set", { members: ["b", "a"] }), fc.bigInt(0n, 3n)],
]

export const allTypes: Array<Typed> = [
  ...keyTypes,
  [makeType("json"), jsonNode.map((node) => new Json(Json.of(node).bytes))],
  [makeType("vector"), fc.float32Array({ ...finite, maxLength: 4 })],
]

export const fields = allTypes.map(([type], i) => ({ id: i * 7 + 1, name: `c${i}`, type }))

/** A value or NULL for each of `fields`. */
export const row = fc.tuple(...allTypes.map(([, value]) => fc.option(value)))

export const damage = fc.record({ at: fc.nat(), byte: between(0, 255), cut: fc.boolean() })

/** Reads `intact` with one byte changed or its end cut off. That may succeed, or else must throw `CorruptData`. */
export function survives(
  intact: Uint8Array,
  { at, byte, cut }: { at: number; byte: number; cut: boolean },
  read: (bytes: Buffer) => unknown,
) {
  const damaged = Buffer.from(cut ? intact.subarray(0, at % intact.length) : intact)
  if (!cut) damaged[at % intact.length] = byte
  try {
    read(damaged)
    return true
  } catch (error) {
    if (error instanceof CorruptData) return true
    throw error
  }
}
