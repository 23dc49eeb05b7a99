import { expect, it } from "vitest"
import { toHex } from "#core/codec/bytes"
import { decodeCharset, encodeCharset } from "#core/collation/charset"
import { getCollation } from "#core/collation/collation"
import { Unsupported } from "#core/errors"
import { readJsonLines } from "../support/recorded.js"

const recorded = readJsonLines<{ collation: string; runs: Array<[number, number, string, number]> }>(
  "collation-weights.jsonl.gz",
)

it.each(recorded)("gives the recorded weights of $collation", ({ collation, runs }) => {
  const wrong: Array<number> = []
  for (const [first, last, hex, step] of runs) {
    // Every character of the basic plane; of the vast runs beyond it, the ends and a sample.
    for (
      let code = first;
      code <= last;
      code = code < 0x10000 || code === last ? code + 1 : Math.min(last, code + 997)
    ) {
      if (code >= 0xd800 && code <= 0xdfff) continue
      const weight =
        hex === "" ? "" : (BigInt(`0x${hex}`) + BigInt(step * (code - first))).toString(16).padStart(hex.length, "0")
      if (toHex(getCollation(collation).sortKeyKeepingSpaces(String.fromCodePoint(code))) !== weight) wrong.push(code)
    }
  }
  expect(wrong).toEqual([])
})

it.each([
  ["utf8mb4_bin", "a", "a  ", 0],
  ["utf8mb4_bin", "\uffff", "😀", -1],
  ["utf8mb4_0900_bin", "a", "a ", -1],
  ["utf8mb4_general_ci", "ß", "S", 0],
  ["utf8mb4_unicode_ci", "ß", "SS ", 0],
  ["utf8mb4_0900_ai_ci", "É", "e ", -1],
])("%s orders %j and %j as %i", (name, a, b, order) => {
  expect(getCollation(name).compare(a, b)).toBe(order)
})

it("refuses a collation that it has no weights for", () => {
  expect(() => getCollation("gb18030_bin")).toThrow(Unsupported)
})

it("converts text to and from character sets, where they have the characters", () => {
  expect(toHex(encodeCharset("数据?", "gbk")!)).toBe("cafdbedd3f")
  expect(decodeCharset(Buffer.from("cafdbedd", "hex"), "gbk")).toBe("数据")
  expect([encodeCharset("😀", "gbk"), encodeCharset("😀", "utf8"), encodeCharset("é", "ascii")]).toEqual([
    undefined,
    undefined,
    undefined,
  ])
  expect([decodeCharset(Buffer.of(0xca), "gbk"), decodeCharset(Buffer.of(0xe9), "utf8mb4")]).toEqual([
    undefined,
    undefined,
  ])
  expect(toHex(encodeCharset(decodeCharset(Buffer.of(0xe9), "latin1")!, "latin1")!)).toBe("e9")
})
