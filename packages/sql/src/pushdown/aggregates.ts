import { splitAggregate } from "#core/expr/aggregates"
import type { AggregateCall } from "#core/expr/expr"
import { integerLiteral } from "#core/expr/literals"
import { AGGREGATE_IDS } from "#core/expr/signatures"
import * as tipb from "#tikv/generated/tipb"
import { encodeExpr, type OffsetOf } from "./expressions.js"
import { encodeFieldType } from "./field-type.js"
import { whyKeyNotPushed, whyNotPushed, whyOrderNotPushed } from "./support.js"
import { engineName, type PushdownTarget, whyBlocked } from "./target.js"

/** Why a store cannot compute the partial results of an aggregate, or undefined if it can. */
export function whyAggregateNotPushed(call: AggregateCall, target: PushdownTarget): string | undefined {
  const { name, args, distinct } = call
  if (distinct) return `${name.toUpperCase()}(DISTINCT) must see all rows in one place`
  const partials = splitAggregate(call)?.partials
  if (partials === undefined || (target.engine === "tiflash" && name.startsWith("bit_"))) {
    return `${name.toUpperCase()} is not run in ${engineName(target)}`
  }
  const whyNot =
    name === "min" || name === "max" ? whyOrderNotPushed : name === "first" ? whyKeyNotPushed : whyNotPushed
  return [
    ...[call, ...partials].map((each) => whyBlocked(each.name, [], target)),
    ...args.map((arg) => whyNot(arg, target)),
  ].find((reason) => reason !== undefined)
}

/** `call` is one of the partials of `splitAggregate`. */
export function encodeAggregate(call: AggregateCall, target: PushdownTarget, offsetOf: OffsetOf): tipb.ExprInit {
  return {
    tp: tipb.ExprType[AGGREGATE_IDS[call.name as keyof typeof AGGREGATE_IDS]],
    // An aggregate without an argument would crash TiKV, so COUNT(*) counts a constant.
    children: [encodeExpr(call.args[0] ?? integerLiteral(1n), target, offsetOf)],
    fieldType: encodeFieldType(call.type, target.newCollations),
    aggFuncMode: tipb.AggFunctionMode.Partial1Mode,
  }
}
