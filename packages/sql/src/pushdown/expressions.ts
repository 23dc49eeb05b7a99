/** Expressions in the coprocessor's protocol, typed as TiDB types them. Ask `whyNotPushed` first. */
import { ByteWriter } from "#core/codec/byte-writer"
import { writeDecimalWithHeader } from "#core/codec/decimal-binary"
import { writeComparableFloat, writeComparableInt } from "#core/codec/memcomparable"
import type { Present } from "#core/convert/readings"
import { Unsupported } from "#core/errors"
import { condition } from "#core/expr/call"
import type { Call, ColumnRef, Expr, Literal } from "#core/expr/expr"
import { functionNamed } from "#core/expr/functions/table"
import { printExpr } from "#core/expr/print"
import { exprKey } from "#core/expr/tree"
import { textType } from "#core/expr/typing"
import type { ColumnType } from "#core/types/column-type"
import { isUnsignedInteger, kindOf } from "#core/types/types"
import type { DateTime } from "#core/values/date-time"
import type { Decimal } from "#core/values/decimal"
import { textToBytes } from "#core/values/text"
import * as tipb from "#tikv/generated/tipb"
import { collationNumber, encodeFieldType } from "./field-type.js"
import { isConnective, signatureOf } from "./support.js"
import type { PushdownTarget } from "./target.js"
import { argumentsInStoreZone, storeZone } from "./timestamps.js"

export { whyKeyNotPushed, whyNotPushed, whyOrderNotPushed } from "./support.js"
export type { PushdownTarget } from "./target.js"

/** Where a column stands in the output of the executor below. */
export type OffsetOf = (column: ColumnRef) => number

const VARCHAR = 15
/** The type of a string that is not a column. */
const VAR_STRING = 253
const IS_BOOLEAN = 1 << 19
const ENUM_AS_INTEGER = 1 << 21

const { ExprType } = tipb

const scratch = new ByteWriter()

function written(write: (out: ByteWriter) => void): Uint8Array {
  scratch.reset()
  write(scratch)
  return scratch.take()
}

function computedType(type: ColumnType, target: PushdownTarget): tipb.FieldType {
  const fieldType = encodeFieldType(type, target.newCollations)
  return fieldType.tp === VARCHAR ? { ...fieldType, tp: VAR_STRING } : fieldType
}

function encodeValue(value: Present, type: ColumnType, target: PushdownTarget): tipb.ExprInit {
  switch (kindOf(type)) {
    case "integer":
      return isUnsignedInteger(type)
        ? { tp: ExprType.Uint64, val: written((out) => out.u64be(value as bigint)) }
        : { tp: ExprType.Int64, val: written((out) => writeComparableInt(out, value as bigint)) }
    case "real":
      return { tp: ExprType.Float64, val: written((out) => writeComparableFloat(out, value as number)) }
    case "decimal":
      return { tp: ExprType.MysqlDecimal, val: written((out) => writeDecimalWithHeader(out, value as Decimal)) }
    case "duration":
      return {
        tp: ExprType.MysqlDuration,
        val: written((out) => writeComparableInt(out, BigInt(value as number) * 1000n)),
      }
    case "datetime": {
      const time = type.name === "timestamp" ? storeZone(target.timeZone).toUtc(value as DateTime) : (value as DateTime)
      return { tp: ExprType.MysqlTime, val: written((out) => out.u64be(time.toPacked())) }
    }
    default:
      return { tp: ExprType.String, val: typeof value === "string" ? textToBytes(value) : (value as Uint8Array) }
  }
}

const encodeLiteral = ({ value, type }: Literal, target: PushdownTarget): tipb.ExprInit => ({
  ...(value === null ? { tp: ExprType.Null } : encodeValue(value, type, target)),
  fieldType: computedType(type, target),
})

const notInStore = (node: Call): Unsupported => new Unsupported({ construct: `${printExpr(node)} inside a store` })

function scalarFunction(node: Call, children: Array<tipb.ExprInit>, target: PushdownTarget): tipb.ExprInit {
  const signature = signatureOf(node)
  if (signature === undefined) throw notInStore(node)
  const plain = computedType(node.type, target)
  const isPredicate = functionNamed(node.name).definition.predicate === true
  return {
    tp: ExprType.ScalarFunc,
    sig: tipb.ScalarFuncSig[signature.id as keyof typeof tipb.ScalarFuncSig],
    children,
    fieldType: {
      ...plain,
      flag: plain.flag | (isPredicate ? IS_BOOLEAN : 0),
      // A comparison takes its collation from here, not from its arguments.
      collate: collationNumber(node.collation ?? node.type.collation, target.newCollations),
    },
  }
}

/** Pairs the operands up in a balanced tree, so that a long chain is not a deep message. */
function encodeConnective(node: Call, operands: Array<tipb.ExprInit>, target: PushdownTarget): tipb.ExprInit {
  if (operands.length === 1) return operands[0]!
  const half = operands.length >> 1
  const sides = [operands.slice(0, half), operands.slice(half)]
  return scalarFunction(
    node,
    sides.map((side) => encodeConnective(node, side, target)),
    target,
  )
}

/** As an argument, an ENUM column needs no cast: the store reads it as what the function wants. */
function encodeArgument(arg: Expr, target: PushdownTarget, offsetOf: OffsetOf): tipb.ExprInit {
  const inner = arg._tag === "Call" && arg.name === "cast" ? arg.args[0]! : undefined
  if (inner?.type.name !== "enum" || (kindOf(arg.type) === "text" && arg.type.length >= 0))
    return encodeExpr(arg, target, offsetOf)
  return encodeEnum(inner, arg.type, target, offsetOf)
}

function encodeEnum(column: Expr, readAs: ColumnType, target: PushdownTarget, offsetOf: OffsetOf): tipb.ExprInit {
  const fieldType = encodeFieldType(column.type, target.newCollations)
  const flag = fieldType.flag | (kindOf(readAs) === "integer" ? ENUM_AS_INTEGER : 0)
  return { ...encodeExpr(column, target, offsetOf), fieldType: { ...fieldType, flag } }
}

/** TiDB sends an IN over a TIMESTAMP as equalities. We do too, unless the list is long. */
const MAX_EQUALITIES = 32

const distinctItems = (items: ReadonlyArray<Expr>): Array<Expr> => [
  ...new Map(items.map((item) => [exprKey(item), item])).values(),
]

export function encodeExpr(expr: Expr, target: PushdownTarget, offsetOf: OffsetOf): tipb.ExprInit {
  if (expr._tag === "Literal") return encodeLiteral(expr, target)
  if (expr._tag === "Column") {
    const val = written((out) => writeComparableInt(out, BigInt(offsetOf(expr))))
    return { tp: ExprType.ColumnRef, val, fieldType: encodeFieldType(expr.type, target.newCollations) }
  }
  const first = expr.args[0]
  if (expr.name === "isnull" && first?.type.name === "json") {
    // TiDB tests the document's text, and TiFlash knows no other way.
    const text: Call = { _tag: "Call", name: "cast", args: [first], type: textType }
    return encodeExpr({ ...expr, args: [text] }, target, offsetOf)
  }
  if (expr.name === "cast" && first?.type.name === "enum") {
    const asIfCast = { ...expr, args: [{ ...first, type: expr.type }] }
    return scalarFunction(asIfCast, [encodeEnum(first, expr.type, target, offsetOf)], target)
  }
  if (expr.name === "in" && first?.type.name === "timestamp" && expr.args.length <= MAX_EQUALITIES) {
    const equalities = expr.args.slice(1).map((item): Call => ({ ...expr, name: "eq", args: [first, item] }))
    return encodeExpr({ ...expr, name: "or", args: equalities }, target, offsetOf)
  }
  const given = argumentsInStoreZone(expr, target.timeZone)
  if (given === undefined) throw notInStore(expr)
  const args = expr.name === "in" ? [given[0]!, ...distinctItems(given.slice(1))] : given
  const children = args.map((arg) => encodeArgument(arg, target, offsetOf))
  return isConnective(expr) ? encodeConnective(expr, children, target) : scalarFunction(expr, children, target)
}

/** For a Selection, whose conditions must be integers. */
export const encodeCondition = (expr: Expr, target: PushdownTarget, offsetOf: OffsetOf): tipb.ExprInit =>
  encodeExpr(condition(expr), target, offsetOf)
