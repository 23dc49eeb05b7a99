import { fromHex } from "#core/codec/bytes"
import { Unsupported } from "#core/errors"
import type { Environment } from "#core/expr/environment"
import type { Expr } from "#core/expr/expr"
import {
  bitLiteral,
  booleanLiteral,
  bytesLiteral,
  hexLiteral,
  nullLiteral,
  numberLiteral,
  temporalLiteral,
  textLiteral,
} from "#core/expr/literals"
import { bytesToText, textToBytes } from "#core/values/text"
import type { Expression } from "../syntax/ast.js"

type LiteralSyntax = Extract<
  Expression,
  { kind: "null" | "boolean" | "number" | "string" | "hex" | "bits" | "temporal" | "keyword" }
>

function withCharset(text: string, charset: string): Expr {
  if (charset === "binary") return bytesLiteral(textToBytes(text))
  if (!/^(utf8(mb[34])?|ascii|latin1)$/.test(charset))
    throw new Unsupported({ construct: `the introducer _${charset}` })
  return textLiteral(text, `${charset.replace("mb3", "")}_bin`)
}

function digitsToBytes(kind: "hex" | "bits", digits: string): Uint8Array {
  const bytes = Math.ceil(digits.length / (kind === "hex" ? 2 : 8))
  const hex = kind === "hex" || digits === "" ? digits : BigInt(`0b${digits}`).toString(16)
  return fromHex(hex.padStart(2 * bytes, "0"))
}

export function bindLiteral(node: LiteralSyntax, environment: Environment | undefined): Expr {
  switch (node.kind) {
    case "null":
      return nullLiteral
    case "boolean":
      return booleanLiteral(node.value)
    case "number":
      return numberLiteral(node.text)
    case "keyword":
      return textLiteral(node.word.toLowerCase())
    case "temporal":
      return temporalLiteral(node.type, node.text, environment)
    case "string":
      return node.charset === undefined ? textLiteral(node.value) : withCharset(node.value, node.charset)
    default: {
      const bytes = digitsToBytes(node.kind, node.digits)
      if (node.charset !== undefined) return withCharset(bytesToText(bytes), node.charset)
      return node.kind === "hex" ? hexLiteral(bytes) : bitLiteral(bytes)
    }
  }
}
