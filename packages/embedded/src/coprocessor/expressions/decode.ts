/** A request's expression as our own tree, after the checks that TiKV makes. Nothing is cast for the client. */
import { ByteReader } from "#core/codec/byte-reader"
import { readDecimalWithHeader } from "#core/codec/decimal-binary"
import { readComparableFloat, readComparableInt } from "#core/codec/memcomparable"
import { CorruptData } from "#core/errors"
import { castNode, coerce, coerceToCollation } from "#core/expr/coerce"
import type { Environment } from "#core/expr/environment"
import type { Expr } from "#core/expr/expr"
import { literal } from "#core/expr/literals"
import { SIGNATURES, type Signature } from "#core/expr/signatures"
import { classOf, type TypeClass } from "#core/expr/typing"
import type { ColumnType } from "#core/types/column-type"
import { isUnsignedInteger, kindOf } from "#core/types/types"
import { DateTime } from "#core/values/date-time"
import { Json } from "#core/values/json"
import { bytesToText } from "#core/values/text"
import type { Value } from "#core/values/value"
import * as tipb from "#tikv/generated/tipb"
import { PlanError, StorePanic } from "../../errors.js"
import { decodeCollation, decodeFieldType } from "./field-type.js"

const { ExprType } = tipb

const BY_NUMBER: ReadonlyMap<number, Signature> = new Map(
  SIGNATURES.map((signature) => [tipb.ScalarFuncSig[signature.id as keyof typeof tipb.ScalarFuncSig], signature]),
)

/** The functions that compare under the collation of their own field type. */
const COMPARING: ReadonlySet<string> = new Set(["eq", "ne", "lt", "le", "gt", "ge", "nulleq", "in", "like"])

function refuse(message: string): never {
  throw new PlanError({ message })
}

export const declaredType = (node: tipb.Expr): ColumnType =>
  decodeFieldType(node.fieldType ?? refuse("An expression has no field type"))

type LiteralReader = (input: ByteReader, type: ColumnType, env: Environment) => Value

const integer = (value: bigint, type: ColumnType): bigint =>
  isUnsignedInteger(type) ? BigInt.asUintN(64, value) : BigInt.asIntN(64, value)

const readString: LiteralReader = (input, type) => {
  const bytes = input.raw(input.remaining)
  return kindOf(type) === "bytes" ? bytes : bytesToText(bytes)
}

const readTime: LiteralReader = (input, type, env) => {
  const time = DateTime.fromPacked(input.u64be())
  return type.name === "timestamp" ? env.timeZone.fromUtc(time) : time
}

const LITERALS = new Map<number, readonly [TypeClass, LiteralReader]>([
  [ExprType.Int64, ["int", (input, type) => integer(readComparableInt(input), type)]],
  [ExprType.Uint64, ["int", (input, type) => integer(input.u64be(), type)]],
  [ExprType.Float32, ["real", readComparableFloat]],
  [ExprType.Float64, ["real", readComparableFloat]],
  [ExprType.String, ["string", readString]],
  [ExprType.Bytes, ["string", readString]],
  [ExprType.MysqlDecimal, ["decimal", readDecimalWithHeader]],
  [ExprType.MysqlDuration, ["duration", (input) => Number(readComparableInt(input) / 1000n)]],
  [ExprType.MysqlTime, ["datetime", readTime]],
  [ExprType.MysqlJson, ["json", (input) => new Json(input.raw(input.remaining))]],
])

function readValue<A>(node: tipb.Expr, read: (input: ByteReader) => A): A {
  try {
    return read(new ByteReader(node.val))
  } catch (error) {
    throw error instanceof CorruptData
      ? new PlanError({ message: `Unable to decode a value: ${error.message}` })
      : error
  }
}

function decodeLiteral(node: tipb.Expr, type: ColumnType, env: Environment): Expr {
  if (node.tp === ExprType.Null) return literal(null, type)
  const [typeClass, read] = LITERALS.get(node.tp) ?? refuse(`Unsupported expression type ${node.tp}`)
  if (typeClass !== classOf(type)) refuse(`Unexpected ExprType ${node.tp} for a field of type ${type.name}`)
  return literal(
    readValue(node, (input) => read(input, type, env)),
    type,
  )
}

function decodeColumn(node: tipb.Expr, declared: ColumnType, input: ReadonlyArray<ColumnType>, env: Environment): Expr {
  const offset = Number(readValue(node, readComparableInt))
  const real =
    input[offset] ?? refuse(`Invalid column offset (schema has ${input.length} columns, access index ${offset})`)
  if (classOf(real) !== classOf(declared) || (real.name === "enum") !== (declared.name === "enum")) {
    throw new StorePanic({ reason: `column ${offset} is ${real.name}, but an expression reads it as ${declared.name}` })
  }
  const column: Expr = { _tag: "Column", id: offset, name: `column ${offset}`, type: real }
  // TiKV holds only the 64 bits, and takes their sign from the expression.
  const resigned = classOf(real) === "int" && isUnsignedInteger(real) !== isUnsignedInteger(declared)
  return resigned ? castNode(column, declared, env) : column
}

function checkedArgument(arg: Expr, wanted: TypeClass, signature: Signature, env: Environment): Expr {
  const { name } = arg.type
  const fits =
    name === "enum" ? wanted === "int" || wanted === "string" : name !== "set" && classOf(arg.type) === wanted
  if (!fits) refuse(`Invalid ${signature.id} signature: expect ${wanted}, received ${name}`)
  return coerce(arg, wanted, env)
}

function checkPanics(node: tipb.Expr, signature: Signature): void {
  if (signature.name === "like" && node.children.length < 2)
    throw new StorePanic({ reason: "LIKE has too few arguments" })
  if ((signature.name === "upper" || signature.name === "lower") && node.children[0]?.fieldType?.charset === "") {
    refuse(`${signature.id} needs the character set of its argument`)
  }
}

function decodeFunction(node: tipb.Expr, type: ColumnType, input: ReadonlyArray<ColumnType>, env: Environment): Expr {
  const signature =
    BY_NUMBER.get(node.sig) ?? refuse(`ScalarFunction ${node.sig} is not supported by the embedded store`)
  const { name, id, result } = signature
  checkPanics(node, signature)
  const children = node.children.map((child) => decodeExpr(child, input, env))
  const params = signature.params(children.length) ?? refuse(`Invalid ${id} signature: ${children.length} arguments`)
  if (name === "cast") {
    // TiKV chooses a cast by the two types, whatever its number says.
    if ([children[0]!.type.name, type.name].includes("set")) refuse("Unsupported cast of a SET")
    return castNode(children[0]!, type, env)
  }
  if (classOf(type) !== result) refuse(`Invalid ${id} signature: expect to return ${result}, declared ${type.name}`)
  const args = children.map((child, i) => checkedArgument(child, params[i]!, signature, env))
  const collation = COMPARING.has(name)
    ? decodeCollation(node.fieldType!.collate).name
    : result === "string"
      ? type.collation
      : undefined
  if (collation === undefined || !params.includes("string")) return { _tag: "Call", name, args, type }
  const alike = args.map((arg, i) => (params[i] === "string" ? asStoredBytes(arg, collation, env) : arg))
  return { _tag: "Call", name, args: alike, type, collation }
}

/** TiKV holds every string as its stored bytes, and never converts between character sets. */
function asStoredBytes(arg: Expr, collation: string, env: Environment): Expr {
  if ((kindOf(arg.type) === "bytes") === (collation === "binary")) return arg
  const lossless = { ...arg.type, length: -1, charset: "latin1", collation: "latin1_bin" }
  return collation === "binary"
    ? coerceToCollation({ ...arg, type: lossless }, collation, env)
    : castNode(arg, lossless, env)
}

/** A column's id is its offset in `input`. Throws `PlanError` where TiKV refuses, and `StorePanic` where it crashes. */
export function decodeExpr(node: tipb.Expr, input: ReadonlyArray<ColumnType>, env: Environment): Expr {
  const type = declaredType(node)
  if (node.tp === ExprType.ScalarFunc) return decodeFunction(node, type, input, env)
  return node.tp === ExprType.ColumnRef ? decodeColumn(node, type, input, env) : decodeLiteral(node, type, env)
}
