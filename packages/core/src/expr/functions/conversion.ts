/** The nodes behind CAST, CONVERT and COLLATE, and the two ways in which a value becomes JSON. */
import { decodeCharset, encodeCharset } from "../../collation/charset.js"
import { bytesReader, decodeStrictly } from "../../convert/cast.js"
import { jsonNodeReader, type Present, textReader } from "../../convert/readings.js"
import { InvalidQuery } from "../../errors.js"
import { kindOf } from "../../types/types.js"
import { Json } from "../../values/json.js"
import { casterOf, coerce } from "../coerce.js"
import { coercibilityOf } from "../coercibility.js"
import type { Expr } from "../expr.js"
import { booleanLiteral, integerLiteral, literal, textLiteral } from "../literals.js"
import { classOf, jsonType } from "../typing.js"
import { type FunctionDefinition, type FunctionGroup, strictly } from "./definition.js"

/** These nodes get their type from the syntax that makes them. */
const typedBySyntax: Pick<FunctionDefinition, "internal" | "arity" | "resolve"> = {
  internal: true,
  arity: [1, 1],
  resolve(_, { name }) {
    throw new InvalidQuery({ message: `${name.toUpperCase()} needs a type to convert to` })
  },
}

const property = (read: (arg: Expr) => Expr): FunctionDefinition => ({ arity: [1, 1], resolve: ([arg]) => read(arg!) })

export const conversionFunctions: FunctionGroup = {
  cast: {
    ...typedBySyntax,
    canFail: (node) => ["json", "vector", "float"].includes(node.type.name),
    compile: (node, args, env) => strictly(args, casterOf(node, env)),
  },
  from_binary: {
    ...typedBySyntax,
    canFail: true,
    compile: (node, args) => strictly(args, (bytes: Uint8Array) => decodeStrictly(bytes, node.type.charset)),
  },
  /** CONVERT … USING. A character that the character set lacks becomes a question mark. */
  convert: {
    ...typedBySyntax,
    compile(node, args) {
      const from = node.args[0]!.type
      const { charset } = node.type
      if (charset === "binary") return strictly(args, bytesReader(from))
      if (kindOf(from) === "bytes") return strictly(args, (bytes: Uint8Array) => decodeCharset(bytes, charset) ?? null)
      const text = textReader(from)
      // Here TiDB lets utf8 hold the characters of utf8mb4.
      if (charset === "utf8") return strictly(args, text)
      const kept = (character: string): string => (encodeCharset(character, charset) === undefined ? "?" : character)
      return strictly(args, (value: Present) => text(value).replace(/\P{ASCII}/gu, kept))
    },
  },
  json_document: {
    internal: true,
    arity: [1, 1],
    resolve([arg], { env, call }) {
      const isText = classOf(arg!.type) === "string" && kindOf(arg!.type) !== "bytes"
      return isText ? coerce(arg!, "json", env) : call("json_member", [arg!])
    },
  },
  /** A value as a JSON scalar. A second argument marks a truth value. */
  json_member: {
    internal: true,
    arity: [1, 1],
    resolve([arg], { isTruthValue }) {
      if (arg!.type.name === "json") return arg!
      if (arg!.type.name === "null") return literal(null, jsonType)
      return { args: isTruthValue(arg!) ? [arg!, booleanLiteral(true)] : [arg!], type: jsonType }
    },
    compile(node, [arg]) {
      const read = node.args.length === 2 ? (value: Present) => value !== 0n : jsonNodeReader(node.args[0]!.type)
      return strictly([arg!], (value: Present) => Json.of(read(value)))
    },
  },
  charset: property((arg) => textLiteral(arg.type.name === "json" ? "utf8mb4" : arg.type.charset)),
  collation: property((arg) => textLiteral(arg.type.name === "json" ? "utf8mb4_bin" : arg.type.collation)),
  coercibility: property((arg) => integerLiteral(BigInt(coercibilityOf(arg)))),
}
