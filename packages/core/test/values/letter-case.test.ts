import { createHash } from "node:crypto"
import { expect, it } from "vitest"
import { lowerCase, upperCase } from "#core/values/letter-case"

const isSurrogate = (code) => code >= 0xd800 && code <= 0xdfff
const characters = Array.from({ length: 0x20000 }, (_, code) => (isSurrogate(code) ? "" : String.fromCodePoint(code)))

// The digests are TiDB 8.5.3's MD5(LOWER(?)) and MD5(UPPER(?)). A Node with a later Unicode may know further pairs.
it.each([
  ["lower", lowerCase, "e276f35f8d625ba309f4cce26a6759ea"],
  ["upper", upperCase, "f04097f06f04a39025bb5dfe91f48a50"],
])("gives every character of the first two planes TiDB's %s case", (_, change, digest) =>
  expect(
    createHash("md5")
      .update(change(characters.join("")))
      .digest("hex"),
  ).toBe(digest),
)
