/** Declares a function by the kinds of its parameters, which is all that most entries need. */

import { latin1Key } from "../../codec/bytes.js"
import { bytesReader } from "../../convert/cast.js"
import type { Present } from "../../convert/readings.js"
import type { ColumnType } from "../../types/column-type.js"
import { kindOf } from "../../types/types.js"
import type { DateTime } from "../../values/date-time.js"
import type { Decimal } from "../../values/decimal.js"
import type { Json } from "../../values/json.js"
import { bytesToText } from "../../values/text.js"
import type { Value } from "../../values/value.js"
import { coerce, coerceToCollation } from "../coerce.js"
import { type Derivation, deriveCollation } from "../coercibility.js"
import type { Environment } from "../environment.js"
import type { Call, Expr } from "../expr.js"
import { stringType } from "../typing.js"
import { type Builder, type Evaluator, type FunctionDefinition, strictly, type Traits } from "./definition.js"

/** What the body receives for each kind of parameter. */
interface Received {
  int: bigint
  /** An integer as a number, for positions and counts. */
  count: number
  real: number
  decimal: Decimal
  /** Characters under the call's collation. If that is binary, each character stands for one byte. */
  string: string
  /** Like "string", but it takes no part in the collation. */
  own: string
  /** Characters, whatever the collation. */
  text: string
  /** The bytes of a string in its character set. */
  bytes: Uint8Array
  datetime: DateTime
  duration: number
  /** A document: text is parsed. */
  json: Json
  /** A value to put into a document: text is a JSON string. */
  member: Json
  vector: Float32Array
}

type Kind = keyof Received

/** `?` marks a parameter that may be left out, and `*` a last one that may repeat. */
export type Parameter = Kind | `${Kind}?` | `${Kind}*`

type Arguments<List, Null> = List extends readonly [infer First, ...infer Rest]
  ? First extends `${infer K extends Kind}*`
    ? Array<Received[K] | Null>
    : First extends `${infer K extends Kind}?`
      ? [Received[K] | Null | undefined, ...Arguments<Rest, Null>]
      : [Received[First & Kind] | Null, ...Arguments<Rest, Null>]
  : []

type Body<List, Null> = (...args: Arguments<List, Null>) => Value

type Declaration<List, Null> = Traits & {
  readonly params: List
  /** "string" is a string under the call's collation. A function sees the arguments before their casts. */
  readonly returns: ColumnType | "string" | ((args: ReadonlyArray<Expr>) => ColumnType)
  /** The "string" arguments that decide the collation, if not all of them do. */
  readonly collatedBy?: ReadonlyArray<number>
  readonly minArguments?: number
  /** The length that TiDB declares for a "string" result, or -1. A recursive CTE cuts its strings to that. */
  readonly length?: (args: ReadonlyArray<Expr>) => number
} & ({ readonly run: Body<List, Null> } | { readonly make: (node: Call, env: Environment) => Body<List, Null> })

/** Arguments are spread on the stack. */
const MAX_ARGUMENTS = 10_000

function coerceTo(kind: Kind, arg: Expr, derived: Derivation | undefined, { env, call }: Builder): Expr {
  switch (kind) {
    case "string":
      return coerceToCollation(arg, derived!.collation, env)
    case "own":
    case "text":
    case "bytes":
      return coerce(arg, "string", env)
    case "member":
      return call("json_member", [arg])
    case "json":
      return call("json_document", [arg])
    default:
      return coerce(arg, kind === "count" ? "int" : kind, env)
  }
}

function adapterFor(kind: Kind, type: ColumnType): ((value: Present) => Value) | undefined {
  // As in TiDB, a count is the signed reading of its 64 bits.
  if (kind === "count") return type.unsigned ? (value) => Number(BigInt.asIntN(64, value as bigint)) : Number
  if (kind === "bytes") return bytesReader(type)
  if (kindOf(type) !== "bytes") return undefined
  return kind !== "text" ? (value) => latin1Key(value as Uint8Array) : (value) => bytesToText(value as Uint8Array)
}

function declare(declaration: Declaration<ReadonlyArray<Parameter>, never>): FunctionDefinition {
  const { params, returns, collatedBy, minArguments } = declaration
  const kinds = params.map((param) => param.replace(/[?*]/, "") as Kind)
  const kindAt = (index: number): Kind => kinds[Math.min(index, kinds.length - 1)]!
  const required = params.filter((param) => !/[?*]/.test(param)).length
  return {
    ...declaration,
    arity: [minArguments ?? required, params.at(-1)?.endsWith("*") ? MAX_ARGUMENTS : params.length],
    resolve(args, builder) {
      const collated = args.filter((_, i) => collatedBy?.includes(i) ?? kindAt(i) === "string")
      const use = returns === "string" ? "string" : "comparison"
      const derived = collated.length > 0 ? deriveCollation(builder.name, collated, use) : undefined
      const cast = args.map((arg, i) => coerceTo(kindAt(i), arg, derived, builder))
      if (returns === "string") {
        const length = derived!.collation === "binary" ? -1 : (declaration.length?.(args) ?? -1)
        return { args: cast, type: { ...stringType(derived!.collation), length }, ...derived }
      }
      const type = typeof returns === "function" ? returns(args) : returns
      // A position keeps the coercibility of its strings, which in TiDB makes CONCAT(INSTR(a, b), 'x') binary.
      const compares =
        derived &&
        (declaration.operator !== undefined || builder.name === "strcmp" ? { collation: derived.collation } : derived)
      return { args: cast, type: { ...type, nullable: true }, ...compares }
    },
    compile(node, args, env) {
      const adapted = args.map((arg, i): Evaluator => {
        const adapt = adapterFor(kindAt(i), node.args[i]!.type)
        return adapt === undefined ? arg : strictly([arg], adapt)
      })
      const body = ("run" in declaration ? declaration.run : declaration.make(node, env)) as (
        ...args: Array<Value>
      ) => Value
      const evaluate: Evaluator = declaration.acceptsNull
        ? (row) => body(...adapted.map((arg) => arg(row)))
        : strictly(adapted, body)
      if (returns !== "string" || kindOf(node.type) !== "bytes") return evaluate
      return strictly([evaluate], (bytes: string) => Buffer.from(bytes, "latin1"))
    },
  }
}

/** A function that gives NULL if any argument is NULL. */
export const define = <const List extends ReadonlyArray<Parameter>>(
  declaration: Declaration<List, never>,
): FunctionDefinition => declare(declaration as Declaration<ReadonlyArray<Parameter>, never>)

/** A function whose body sees NULL arguments. */
export const defineWithNulls = <const List extends ReadonlyArray<Parameter>>(
  declaration: Declaration<List, null>,
): FunctionDefinition => declare({ ...declaration, acceptsNull: true } as Declaration<ReadonlyArray<Parameter>, never>)

/** A function with several forms. `choose` gives the index of one, and must give the same after that form's casts. */
export const byArguments = (
  choose: (args: ReadonlyArray<Expr>) => number,
  forms: ReadonlyArray<FunctionDefinition>,
): FunctionDefinition => ({
  ...forms[0]!,
  arity: [Math.min(...forms.map((form) => form.arity[0])), Math.max(...forms.map((form) => form.arity[1]))],
  resolve: (args, builder) => forms[choose(args)]!.resolve(args, builder),
  compile: (node, args, env) => forms[choose(node.args)]!.compile!(node, args, env),
})
