/** UUIDs, as text and as 16 bytes. */
import { fromHex, toHex } from "../../codec/bytes.js"
import { EvaluationError } from "../../errors.js"
import { booleanType, bytesType, textType } from "../typing.js"
import { define, defineWithNulls } from "./define.js"
import { type FunctionGroup, truth } from "./definition.js"
import { randomSource } from "./encodings.js"

const WRONG_VALUE = 1411

function wrongValue(name: string): never {
  throw new EvaluationError({ message: `Incorrect string value for function ${name}`, code: WRONG_VALUE })
}

/** The 32 digits. TiDB also takes them bare, after `urn:uuid:`, or between any two characters, such as braces. */
function digitsOf(text: string): string | undefined {
  if (/^[\da-f]{32}$/i.test(text)) return text
  const inner = Buffer.byteLength(text) === 38 ? text.slice(1, -1) : text.replace(/^urn:uuid:/i, "")
  return /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(inner) ? inner.replaceAll("-", "") : undefined
}

export const uuidFunctions: FunctionGroup = {
  uuid: define({
    params: [],
    returns: textType,
    volatile: true,
    make(_, env) {
      const random = randomSource(env, "UUID")
      const digit = (mark: string): string => Math.floor(mark === "x" ? random() * 16 : 8 + random() * 4).toString(16)
      return () => "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".replace(/[xy]/g, digit)
    },
  }),
  is_uuid: define({
    params: ["text"],
    returns: booleanType,
    run: (text) => truth(digitsOf(text) !== undefined),
  }),
  // With its flag, each of these two moves the slow-changing part of the time to the front, or back.
  uuid_to_bin: defineWithNulls({
    params: ["text", "int?"],
    returns: bytesType,
    canFail: true,
    run(text, swaps) {
      if (text === null) return null
      const digits = digitsOf(text) ?? wrongValue("uuid_to_bin")
      return fromHex(swaps ? digits.replace(/^(.{8})(.{4})(.{4})/, "$3$2$1") : digits)
    },
  }),
  bin_to_uuid: defineWithNulls({
    params: ["bytes", "int?"],
    returns: textType,
    canFail: true,
    run(bytes, swaps) {
      if (bytes === null) return null
      const stored = bytes.length === 16 ? toHex(bytes) : wrongValue("bin_to_uuid")
      const digits = swaps ? stored.replace(/^(.{4})(.{4})(.{8})/, "$3$2$1") : stored
      return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")
    },
  }),
}
