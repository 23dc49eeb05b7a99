import type { BigDecimal } from "effect"
import type { CastTarget } from "#core/expr/call"
import type { Cell } from "#core/values/value"
import type { Like, Pattern, Plain, SumOf, Use } from "./typing.js"

/** An expression before its names are resolved. */
export type Node =
  | { readonly _tag: "Column"; readonly name: string }
  | { readonly _tag: "Value"; readonly value: unknown }
  | { readonly _tag: "Call"; readonly name: string; readonly args: ReadonlyArray<Node> }
  | { readonly _tag: "Cast"; readonly arg: Node; readonly target: CastTarget }
  | {
      readonly _tag: "Aggregate"
      readonly name: string
      readonly args: ReadonlyArray<Node>
      readonly distinct: boolean
    }

/** What queries ask of an expression: the columns and values that it `Uses`, and what comes `Out`. */
export interface Term<Uses = unknown, Out = unknown> {
  /** @internal */
  readonly node: Node
  /** For the compiler only. */
  readonly types?: { readonly uses: Uses; readonly out: Out }
}

/** A value in a query. It is always sent as a value, never as SQL. */
export type Constant = string | number | bigint | boolean | Date | Uint8Array | Float32Array | BigDecimal.BigDecimal

export type Operand = Constant | Term

type UsesOf<A> = A extends Term<infer Uses> ? Uses : never

/** What comparing a result with `Value` uses. */
type Compared<Out, Value> =
  Value extends Term<infer Uses> ? Uses : Out extends Like<infer Name, unknown> ? Use<Name, Value> : never

/** As in SQL, a condition is 1, 0 or NULL. */
export type Condition<Uses> = Expression<Uses, Plain<bigint | number | null>>

/** A BIGINT from integers, a DECIMAL's text from decimals and `div`, and a number from floats. */
type Arithmetic<Uses> = Expression<Uses, Plain<bigint | number | string | null>>

const nodeOf = (operand: unknown): Node =>
  operand instanceof Expression ? operand.node : { _tag: "Value", value: operand }

const applied = <Uses, Out>(name: string, args: ReadonlyArray<unknown>): Expression<Uses, Out> =>
  new Expression({ _tag: "Call", name, args: args.map(nodeOf) })

/** An expression over the columns of a query, with TiDB's meaning. `col` starts one. */
export class Expression<Uses, Out> implements Term<Uses, Out> {
  declare readonly types?: { readonly uses: Uses; readonly out: Out }

  /** @internal */
  constructor(readonly node: Node) {}

  eq<const Value extends Operand>(value: Value): Condition<Uses | Compared<Out, Value>> {
    return applied("eq", [this, value])
  }

  ne<const Value extends Operand>(value: Value): Condition<Uses | Compared<Out, Value>> {
    return applied("ne", [this, value])
  }

  lt<const Value extends Operand>(value: Value): Condition<Uses | Compared<Out, Value>> {
    return applied("lt", [this, value])
  }

  lte<const Value extends Operand>(value: Value): Condition<Uses | Compared<Out, Value>> {
    return applied("le", [this, value])
  }

  gt<const Value extends Operand>(value: Value): Condition<Uses | Compared<Out, Value>> {
    return applied("gt", [this, value])
  }

  gte<const Value extends Operand>(value: Value): Condition<Uses | Compared<Out, Value>> {
    return applied("ge", [this, value])
  }

  /** Both ends are included. */
  between<const Low extends Operand, const High extends Operand>(
    low: Low,
    high: High,
  ): Condition<Uses | Compared<Out, Low | High>> {
    return applied("between", [this, low, high])
  }

  /** False for an empty list. */
  in<const Value extends Operand>(values: Iterable<Value> & object): Condition<Uses | Compared<Out, Value>> {
    const items = Array.from(values)
    return items.length === 0 ? applied("and", [false, applied("isnull", [this])]) : applied("in", [this, ...items])
  }

  notIn<const Value extends Operand>(values: Iterable<Value> & object): Condition<Uses | Compared<Out, Value>> {
    return this.in(values).not()
  }

  /** SQL's LIKE, where `%` stands for any text and `_` for one character. */
  like(pattern: string): Condition<Uses | Compared<Out, Pattern>> {
    return applied("like", [this, pattern])
  }

  /** Takes `text` as it is, also its `%` and `_`. */
  startsWith(text: string): Condition<Uses | Compared<Out, Pattern>> {
    return this.like(`${text.replace(/[\\%_]/g, "\\$&")}%`)
  }

  isNull(): Condition<Uses> {
    return applied("isnull", [this])
  }

  isNotNull(): Condition<Uses> {
    return this.isNull().not()
  }

  and<Other>(other: Term<Other>): Condition<Uses | Other> {
    return applied("and", [this, other])
  }

  or<Other>(other: Term<Other>): Condition<Uses | Other> {
    return applied("or", [this, other])
  }

  not(): Condition<Uses> {
    return applied("not", [this])
  }

  plus<Value extends Operand>(value: Value): Arithmetic<Uses | UsesOf<Value>> {
    return applied("plus", [this, value])
  }

  minus<Value extends Operand>(value: Value): Arithmetic<Uses | UsesOf<Value>> {
    return applied("minus", [this, value])
  }

  times<Value extends Operand>(value: Value): Arithmetic<Uses | UsesOf<Value>> {
    return applied("mul", [this, value])
  }

  div<Value extends Operand>(value: Value): Arithmetic<Uses | UsesOf<Value>> {
    return applied("div", [this, value])
  }

  mod<Value extends Operand>(value: Value): Arithmetic<Uses | UsesOf<Value>> {
    return applied("mod", [this, value])
  }

  /** CAST to DOUBLE. */
  asNumber(): Expression<Uses, Plain<number | null>> {
    return new Expression({ _tag: "Cast", arg: this.node, target: { to: "double" } })
  }

  /** CAST to SIGNED. */
  asBigInt(): Expression<Uses, Plain<bigint | null>> {
    return new Expression({ _tag: "Cast", arg: this.node, target: { to: "signed" } })
  }

  /** CAST to CHAR. */
  asText(): Expression<Uses, Plain<string | null>> {
    return new Expression({ _tag: "Cast", arg: this.node, target: { to: "char" } })
  }

  /** CAST to DECIMAL, which comes as text. */
  asDecimal(precision: number, scale: number): Expression<Uses, Plain<string | null>> {
    return new Expression({ _tag: "Cast", arg: this.node, target: { to: "decimal", length: precision, scale } })
  }
}

/** A column of the query that the expression is given to. */
export const col = <const Name extends string>(name: Name): Expression<Use<Name>, Like<Name>> =>
  new Expression({ _tag: "Column", name })

/** Calls a SQL function by name, as in `fn("date_format", col("placed"), "%Y-%m")`. A string is a value, not a column. */
export const fn = <const Args extends ReadonlyArray<Operand | null>>(
  name: string,
  ...args: Args
): Expression<UsesOf<Args[number]>, Plain<Cell>> => applied(name, args)

/** True if all are, and for none. */
export const allOf = <const Parts extends ReadonlyArray<Term>>(conditions: Parts): Condition<UsesOf<Parts[number]>> =>
  applied("and", [true, true, ...conditions])

/** True if any is, and false for none. */
export const anyOf = <const Parts extends ReadonlyArray<Term>>(conditions: Parts): Condition<UsesOf<Parts[number]>> =>
  applied("or", conditions.length > 1 ? conditions : [false, false, ...conditions])

/** A column's name, or an expression. */
export type Subject = string | Term

export type SubjectUses<A> = A extends string ? Use<A> : UsesOf<A>

export const subjectNode = (subject: Subject): Node =>
  typeof subject === "string" ? { _tag: "Column", name: subject } : nodeOf(subject)

const aggregated = <Uses, Out>(
  name: string,
  subjects: ReadonlyArray<Subject>,
  distinct = false,
): Expression<Uses, Out> => new Expression({ _tag: "Aggregate", name, args: subjects.map(subjectNode), distinct })

type Summed<A> = A extends string ? SumOf<A> : Plain<string | number | null>
type Extreme<A> = A extends string
  ? Like<A, null>
  : A extends Term<unknown, Plain<infer B>>
    ? Plain<B | null>
    : A extends Term<unknown, Like<infer Name, unknown>>
      ? Like<Name, null>
      : never

/** Aggregates, for `Query.groupBy` and `Query.aggregate`. Each takes a column's name or an expression. */
export const agg = {
  /** The rows, or those in which the subject is not NULL. */
  count: <const A extends Subject = never>(subject?: A): Expression<SubjectUses<A>, Plain<bigint>> =>
    aggregated("count", subject === undefined ? [] : [subject]),
  countDistinct: <const A extends Subject>(subject: A): Expression<SubjectUses<A>, Plain<bigint>> =>
    aggregated("count", [subject], true),
  /** Exact for integers and decimals, and then given as text. */
  sum: <const A extends Subject>(subject: A): Expression<SubjectUses<A>, Summed<A>> => aggregated("sum", [subject]),
  avg: <const A extends Subject>(subject: A): Expression<SubjectUses<A>, Summed<A>> => aggregated("avg", [subject]),
  min: <const A extends Subject>(subject: A): Expression<SubjectUses<A>, Extreme<A>> => aggregated("min", [subject]),
  max: <const A extends Subject>(subject: A): Expression<SubjectUses<A>, Extreme<A>> => aggregated("max", [subject]),
  /** Any other SQL aggregate by name, such as "stddev_pop" or "bit_or". */
  call: <const A extends Subject>(name: string, subject: A): Expression<SubjectUses<A>, Plain<Cell>> =>
    aggregated(name, [subject]),
} as const

/** A sort key for `Query.orderBy`. */
export interface Descending<Uses = unknown> {
  readonly descending: Term<Uses>
}

/** Sorts from the greatest down, with NULL last. */
export const desc = <const A extends Subject>(subject: A): Descending<SubjectUses<A>> => ({
  descending: new Expression(subjectNode(subject)),
})
