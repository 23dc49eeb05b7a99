/** Functions that cut, join and search strings. Under a binary collation the same bodies work on bytes. */

import { latin1Key } from "../../codec/bytes.js"
import { getCollation } from "../../collation/collation.js"
import { InvalidQuery } from "../../errors.js"
import { lowerCase, upperCase } from "../../values/letter-case.js"
import { charCount, firstChars } from "../../values/text.js"
import { actsAsConstant, type Environment, ErrorCode, warn } from "../environment.js"
import type { Call } from "../expr.js"
import { bigintType, integerType, textType } from "../typing.js"
import { firstLength, joinedLength, MAX_DECLARED_LENGTH, paddedLength, separatedLength } from "./declared-lengths.js"
import { define, defineWithNulls } from "./define.js"
import type { FunctionDefinition, FunctionGroup } from "./definition.js"

/** TiDB's `max_allowed_packet`. A longer result is NULL. */
const MAX_RESULT_BYTES = 64 * 1024 * 1024

const tooLarge = (env: Environment): null =>
  warn(env, null, "The result is larger than 64 MiB", ErrorCode.resultTooLarge)

const withinLimit = (env: Environment, bytes: number, make: () => string): string | null =>
  bytes > MAX_RESULT_BYTES ? tooLarge(env) : make()

const sizeOf = (parts: ReadonlyArray<string>): number => parts.reduce((size, part) => size + part.length, 0)

const afterChars = (text: string, count: number): string => text.slice(firstChars(text, count).length)

function substring(text: string, position: number, length = Number.POSITIVE_INFINITY): string {
  const start = position < 0 ? charCount(text) + position : position - 1
  return start < 0 ? "" : firstChars(afterChars(text, start), length)
}

function trim(text: string, remove = " ", side = "both"): string {
  if (remove === "") return text
  let [start, end] = [0, text.length]
  const where = side.toLowerCase()
  if (!["both", "leading", "trailing"].includes(where))
    throw new InvalidQuery({ message: `TRIM has no side '${side}'` })
  while (where !== "trailing" && text.startsWith(remove, start)) start += remove.length
  while (where !== "leading" && end - remove.length >= start && text.endsWith(remove, end)) end -= remove.length
  return text.slice(start, end)
}

/** GBK lacks the other case of these letters, so TiDB leaves them. */
const CASELESS_IN_GBK = /([àáè-êìíòóùúüāēěīńňōūǎǐǒǔǖǘǚǜⅪⅫ])/

const caseChange = (alias: string, change: (text: string) => string): FunctionDefinition =>
  define({
    aliases: [alias],
    params: ["string"],
    length: firstLength,
    returns: "string",
    make({ type }) {
      if (type.charset === "binary") return (bytes) => bytes
      if (type.charset !== "gbk") return change
      return (text) =>
        text
          .split(CASELESS_IN_GBK)
          .map((part, i) => (i % 2 === 0 ? change(part) : part))
          .join("")
    },
  })

const padding = (join: (text: string, filler: string) => string): FunctionDefinition =>
  define({
    params: ["string", "count", "string"],
    length: paddedLength,
    returns: "string",
    make: (node, env) => (text, length, pad) => {
      const missing = length - charCount(text)
      const widest = length * (node.type.charset === "binary" ? 1 : 4)
      if (length < 0 || widest > MAX_RESULT_BYTES)
        return warn(env, null, `${node.name.toUpperCase()} cannot give a length of ${length}`, ErrorCode.resultTooLarge)
      if (widest > MAX_DECLARED_LENGTH || (missing > 0 && pad === "")) return null
      if (missing <= 0) return firstChars(text, length)
      return join(text, firstChars(pad.repeat(Math.ceil(missing / charCount(pad))), missing))
    },
  })

const ignoresCase = (node: Call): boolean => node.collation!.endsWith("_ci")

const positionOf = (text: string, index: number): number => (index < 0 ? 0 : charCount(text.slice(0, index)) + 1)

/** Minds the case of a collation, but not its accents. */
const plainSearch =
  (node: Call) =>
  (text: string, part: string): number => {
    const [within, wanted] = ignoresCase(node) ? [lowerCase(text), lowerCase(part)] : [text, part]
    return positionOf(within, within.indexOf(wanted))
  }

/** Searches among sort keys, so it finds whatever the collation takes as equal. */
function collatedSearch(node: Call): (text: string, part: string) => number {
  const collation = getCollation(node.collation!)
  if (collation.isBinary) return (text, part) => positionOf(text, text.indexOf(part))
  const keyOf = (text: string): string => latin1Key(collation.sortKeyKeepingSpaces(text))
  return (text, part) => {
    let before = keyOf(text).indexOf(keyOf(part))
    if (before < 0) return 0
    let position = 1
    for (const character of text) {
      if (before <= 0) break
      before -= keyOf(character).length
      position++
    }
    return position
  }
}

/** Compares under the call's collation. Binary strings arrive with a character for each byte, which orders alike. */
function comparing(node: Call): (a: string, b: string) => number {
  const collation = getCollation(node.collation!)
  return (a, b) => Math.sign(collation.compare(a, b))
}

const QUOTED: Readonly<Record<string, string>> = { "\\": "\\\\", "'": "\\'", "\0": "\\0", "\x1a": "\\Z" }

const hasBit = (bits: bigint, index: number): boolean => index < 64 && ((bits >> BigInt(index)) & 1n) === 1n

export const stringFunctions: FunctionGroup = {
  concat: define({
    params: ["string*"],
    minArguments: 1,
    length: joinedLength,
    returns: "string",
    make:
      (_, env) =>
      (...parts) =>
        withinLimit(env, sizeOf(parts), () => parts.join("")),
  }),
  concat_ws: defineWithNulls({
    length: separatedLength,
    params: ["string", "string*"],
    minArguments: 2,
    returns: "string",
    make:
      (_, env) =>
      (separator, ...given) => {
        const parts = given.filter((part) => part !== null)
        return separator === null
          ? null
          : withinLimit(env, sizeOf(parts) + separator.length * parts.length, () => parts.join(separator))
      },
  }),
  length: define({
    aliases: ["octet_length"],
    params: ["bytes"],
    returns: integerType(10),
    run: (bytes) => BigInt(bytes.length),
  }),
  bit_length: define({ params: ["bytes"], returns: integerType(10), run: (bytes) => BigInt(bytes.length * 8) }),
  char_length: define({
    aliases: ["character_length"],
    params: ["own"],
    returns: bigintType,
    run: (text) => BigInt(charCount(text)),
  }),
  upper: caseChange("ucase", upperCase),
  lower: caseChange("lcase", lowerCase),
  left: define({ length: firstLength, params: ["string", "count"], returns: "string", run: firstChars }),
  right: define({
    length: firstLength,
    params: ["string", "count"],
    returns: "string",
    run: (text, count) => afterChars(text, charCount(text) - count),
  }),
  substring: define({
    length: firstLength,
    aliases: ["substr", "mid"],
    params: ["string", "count", "count?"],
    returns: "string",
    run: substring,
  }),
  substring_index: define({
    length: firstLength,
    params: ["string", "string", "int"],
    collatedBy: [0],
    returns: "string",
    run(text, delimiter, wanted) {
      if (delimiter === "") return ""
      const parts = text.split(delimiter)
      const count = Number(wanted)
      return (count >= 0 ? parts.slice(0, count) : parts.slice(count)).join(delimiter)
    },
  }),
  trim: define({
    length: firstLength,
    params: ["string", "string?", "text?"],
    collatedBy: [0],
    returns: "string",
    run: trim,
  }),
  ltrim: define({
    length: firstLength,
    params: ["string"],
    returns: "string",
    run: (text) => trim(text, " ", "leading"),
  }),
  rtrim: define({
    length: firstLength,
    params: ["string"],
    returns: "string",
    run: (text) => trim(text, " ", "trailing"),
  }),
  lpad: padding((text, filler) => filler + text),
  rpad: padding((text, filler) => text + filler),
  replace: define({
    params: ["string", "string", "string"],
    collatedBy: [0],
    returns: "string",
    make: (_, env) => (text, from, to) => {
      const parts = from === "" ? [text] : text.split(from)
      return withinLimit(env, parts.length * to.length, () => parts.join(to))
    },
  }),
  insert: define({
    // TiDB writes it under this name in views and generated columns.
    aliases: ["insert_func"],
    params: ["string", "count", "count", "string"],
    returns: "string",
    run(text, position, length, inserted) {
      if (position < 1 || position > charCount(text)) return text
      return firstChars(text, position - 1) + inserted + (length < 0 ? "" : afterChars(text, position - 1 + length))
    },
  }),
  translate: define({
    params: ["string", "string", "string"],
    collatedBy: [0],
    returns: "string",
    run(text, from, to) {
      const [sources, targets] = [Array.from(from), Array.from(to)]
      return Array.from(text, (each) => (sources.includes(each) ? (targets[sources.indexOf(each)] ?? "") : each)).join(
        "",
      )
    },
  }),
  reverse: define({
    length: firstLength,
    params: ["string"],
    returns: "string",
    run: (text) => Array.from(text).reverse().join(""),
  }),
  repeat: define({
    params: ["string", "count"],
    returns: "string",
    make: (_, env) => (text, count) =>
      count < 1 || text === "" ? "" : withinLimit(env, text.length * count, () => text.repeat(count)),
  }),
  space: define({
    params: ["count"],
    returns: textType,
    run: (count) => (count > MAX_DECLARED_LENGTH ? null : " ".repeat(Math.max(0, count))),
  }),
  locate: define({
    aliases: ["position"],
    params: ["string", "string", "count?"],
    returns: bigintType,
    make(node, env) {
      // TiDB uses the whole collation only among constants.
      const search = actsAsConstant(node.args, env) ? collatedSearch(node) : plainSearch(node)
      return (part, text, from) => {
        if (from === undefined) return BigInt(search(text, part))
        if (from < 1 || from - 1 > charCount(text) - charCount(part)) return 0n
        const found = search(afterChars(text, from - 1), part)
        return BigInt(found === 0 ? 0 : found + from - 1)
      }
    },
  }),
  instr: define({
    params: ["string", "string"],
    returns: integerType(11),
    make(node) {
      const search = plainSearch(node)
      return (text, part) => BigInt(search(text, part))
    },
  }),
  strcmp: define({
    params: ["string", "string"],
    returns: integerType(2),
    make(node) {
      const compare = comparing(node)
      return (a, b) => BigInt(compare(a, b))
    },
  }),
  find_in_set: define({
    params: ["string", "string"],
    returns: integerType(3),
    make(node) {
      const compare = comparing(node)
      return (wanted, list) =>
        list === "" ? 0n : BigInt(list.split(",").findIndex((item) => compare(wanted, item) === 0) + 1)
    },
  }),
  elt: defineWithNulls({
    params: ["count", "string*"],
    minArguments: 2,
    returns: "string",
    run: (index, ...items) => items[(index ?? 0) - 1] ?? null,
  }),
  make_set: defineWithNulls({
    params: ["int", "string*"],
    minArguments: 2,
    returns: "string",
    run: (bits, ...items) =>
      bits === null ? null : items.filter((item, i) => item !== null && hasBit(bits, i)).join(","),
  }),
  export_set: define({
    params: ["int", "string", "string", "string?", "count?"],
    returns: "string",
    run: (bits, on, off, separator = ",", count = 64) =>
      // TiDB's test for a bit is signed, so it never finds the last one set.
      Array.from({ length: count < 0 || count > 64 ? 64 : count }, (_, i) =>
        i < 63 && hasBit(bits, i) ? on : off,
      ).join(separator),
  }),
  quote: defineWithNulls({
    params: ["string"],
    returns: "string",
    run: (text) => (text === null ? "NULL" : `'${Array.from(text, (each) => QUOTED[each] ?? each).join("")}'`),
  }),
}
