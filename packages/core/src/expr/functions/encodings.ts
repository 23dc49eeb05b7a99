/** Strings as numbers and codes, numbers as strings, and hashes. */

import { createHash } from "node:crypto"
import { isIPv6 } from "node:net"
import { crc32 } from "node:zlib"
import { asBuffer, toHex } from "../../codec/bytes.js"
import { bytesReader } from "../../convert/cast.js"
import { bytesToInteger, clamp, integerToBytes, plainDigits } from "../../convert/numbers.js"
import { Unsupported } from "../../errors.js"
import { kindOf } from "../../types/types.js"
import { Decimal } from "../../values/decimal.js"
import { firstChars, trimSpace } from "../../values/text.js"
import { castNode, isDigitsLiteral } from "../coerce.js"
import { type Environment, overflow, warn } from "../environment.js"
import type { Expr } from "../expr.js"
import { integerLiteral } from "../literals.js"
import {
  booleanType,
  bytesType,
  classOf,
  integerType,
  isNumeric,
  MAX_INT64,
  MAX_SCALE,
  MAX_UINT64,
  MIN_INT64,
  textType,
  unsignedType,
} from "../typing.js"
import { byArguments, define, defineWithNulls } from "./define.js"
import { type FunctionDefinition, type FunctionGroup, truth } from "./definition.js"

const inBase = (value: bigint, base: number): string => BigInt.asUintN(64, value).toString(base).toUpperCase()

/** The number that text starts with, in a base up to 36. */
function leadingInBase(text: string, base: number): bigint {
  const [, sign, digits = ""] = /^([+-]?)([\da-z]*)/i.exec(trimSpace(text))!
  let value = 0n
  for (const digit of digits) {
    const worth = Number.parseInt(digit, base)
    if (Number.isNaN(worth) || value > MAX_UINT64) break
    value = value * BigInt(base) + BigInt(worth)
  }
  return sign === "-" ? -value : value
}

/** A negative base says that numbers on that side have a sign. */
function convertBase(text: string, from: number, to: number): string | null {
  if ([from, to].some((base) => Math.abs(base) < 2 || Math.abs(base) > 36)) return null
  const read = leadingInBase(text, Math.abs(from))
  if (read > MAX_UINT64 || -read > MAX_UINT64) return overflow("BIGINT UNSIGNED", firstChars(text, 60))
  const value = from < 0 ? clamp(read, MIN_INT64, MAX_INT64) : read
  return to < 0 ? BigInt.asIntN(64, value).toString(-to).toUpperCase() : inBase(value, to)
}

const conv = define({ params: ["text", "count", "count"], returns: textType, canFail: true, run: convertBase })

const digest = (algorithm: string, bytes: Uint8Array): string => createHash(algorithm).update(bytes).digest("hex")

const hash = (algorithm: string, ...aliases: Array<string>): FunctionDefinition =>
  define({ aliases, params: ["bytes"], returns: textType, run: (bytes) => digest(algorithm, bytes) })

function grouped(value: Decimal, places: number, locale = "en_US"): string {
  if (locale.toLowerCase() !== "en_us") throw new Unsupported({ construct: `FORMAT with the locale ${locale}` })
  const [whole = "", fraction] = value
    .abs()
    .round(Math.max(0, Math.min(MAX_SCALE, places)))
    .toString()
    .split(".")
  return `${value.sign < 0 ? "-" : ""}${whole.replace(/\B(?=(\d{3})+$)/g, ",")}${fraction === undefined ? "" : `.${fraction}`}`
}

const IPV4 = /^\d+\.\d+\.\d+\.\d+$/

function addressNumber(text: string): bigint | null {
  const parts = /^[\d.]*\d$/.test(text) ? text.split(".").map(Number) : []
  if (parts.length === 0 || parts.length > 4 || parts.some((part) => part > 255)) return null
  // In a short form such as 127.1, the last part is the last byte.
  return bytesToInteger(Uint8Array.of(...parts.slice(0, -1), ...Array(4 - parts.length).fill(0), parts.at(-1)!))
}

export function randomSource(env: Environment, name: string): () => number {
  if (env.random === undefined) throw new Unsupported({ construct: `${name}() in this place` })
  return env.random
}

const readsAsNumber = ([arg]: ReadonlyArray<Expr>): boolean => isDigitsLiteral(arg!) || arg!.type.name === "bit"

export const encodingFunctions: FunctionGroup = {
  ascii: define({ params: ["bytes"], returns: integerType(3), run: (bytes) => BigInt(bytes[0] ?? 0) }),
  ord: define({
    params: ["own"],
    returns: integerType(10),
    make({ args: [arg] }) {
      if (kindOf(arg!.type) === "bytes") return (bytes) => BigInt(bytes.charCodeAt(0) || 0)
      const encode = bytesReader(arg!.type)
      const width = arg!.type.charset === "latin1" ? 1 : 4
      return (text) => bytesToInteger(encode(firstChars(text, 1)).subarray(0, width))
    },
  }),
  char: defineWithNulls({
    params: ["int*"],
    minArguments: 1,
    returns: bytesType,
    run: (...codes) =>
      Buffer.concat(
        codes.flatMap((code) =>
          code === null ? [] : [integerToBytes(code, Math.min(4, Math.ceil(inBase(code, 16).length / 2)))],
        ),
      ),
  }),
  hex: byArguments(
    ([arg]) => (isNumeric(arg!.type) ? 0 : 1),
    [
      define({ params: ["int"], returns: textType, run: (value) => inBase(value, 16) }),
      define({ params: ["bytes"], returns: textType, run: (bytes) => toHex(bytes).toUpperCase() }),
    ],
  ),
  unhex: define({
    params: ["text"],
    returns: bytesType,
    run: (hex) => (/^[\da-f]*$/i.test(hex) ? Buffer.from(hex.length % 2 === 0 ? hex : `0${hex}`, "hex") : null),
  }),
  bin: define({ params: ["int"], returns: textType, run: (value) => inBase(value, 2) }),
  oct: byArguments(
    (args) => (classOf(args[0]!.type) === "int" || readsAsNumber(args) ? 0 : 1),
    [
      define({ params: ["int"], returns: textType, run: (value) => inBase(value, 8) }),
      define({
        params: ["text"],
        returns: textType,
        run(text) {
          const value = leadingInBase(text, 10)
          return inBase(value > MAX_UINT64 || -value > MAX_UINT64 ? MAX_UINT64 : value, 8)
        },
      }),
    ],
  ),
  conv: {
    ...conv,
    resolve(args, builder) {
      const [value, from, to] = args as [Expr, Expr, Expr]
      if (!readsAsNumber(args)) return conv.resolve(args, builder)
      const number = castNode(value, unsignedType, builder.env)
      const digits = builder.call("conv", [number, integerLiteral(10n), from])
      return conv.resolve([digits, from, to], builder)
    },
  },
  format: byArguments(
    ([arg]) => (["int", "decimal"].includes(classOf(arg!.type)) ? 0 : 1),
    [
      define({
        params: ["decimal", "count", "text?"],
        returns: textType,
        run: (value, places, locale) => grouped(value.round(value.displayScale), places, locale),
      }),
      define({
        params: ["real", "count", "text?"],
        returns: textType,
        run: (value, places, locale) => grouped(Decimal.parse(plainDigits(value))!, places, locale),
      }),
    ],
  ),
  to_base64: define({
    params: ["bytes"],
    returns: textType,
    run: (bytes) =>
      asBuffer(bytes)
        .toString("base64")
        .replace(/.{76}(?=.)/g, "$&\n"),
  }),
  from_base64: define({
    params: ["text"],
    returns: bytesType,
    run(text) {
      const code = text.replace(/[ \t\r\n]/g, "")
      return code.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(code) ? Buffer.from(code, "base64") : null
    },
  }),
  md5: hash("md5"),
  sha1: hash("sha1", "sha"),
  sha2: define({
    params: ["bytes", "count"],
    returns: textType,
    run: (bytes, bits) => ([0, 224, 256, 384, 512].includes(bits) ? digest(`sha${bits || 256}`, bytes) : null),
  }),
  crc32: define({ params: ["bytes"], returns: integerType(10, true), run: (bytes) => BigInt(crc32(bytes)) }),
  inet_aton: define({
    params: ["text"],
    returns: integerType(21, true),
    make: (_, env) => (text) => addressNumber(text) ?? warn(env, null, `Incorrect IPv4 address: '${text}'`),
  }),
  inet_ntoa: define({
    params: ["int"],
    returns: textType,
    run: (value) => (value < 0n || value >= 2n ** 32n ? null : integerToBytes(value, 4).join(".")),
  }),
  is_ipv4: defineWithNulls({
    params: ["text"],
    returns: booleanType,
    predicate: true,
    run: (text) => truth(text !== null && IPV4.test(text) && addressNumber(text) !== null),
  }),
  is_ipv6: defineWithNulls({
    params: ["text"],
    returns: booleanType,
    predicate: true,
    run: (text) => truth(text !== null && isIPv6(text) && !text.includes("%")),
  }),
}
