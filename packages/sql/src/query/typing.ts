// How the compiler checks a query. Nothing here exists at run time.
import type { BigDecimal } from "effect"
import type { Cell } from "#core/values/value"

/** An expression names the column `Name`, and compares it with values of type `Value`. */
export interface Use<Name, Value = never> {
  readonly column: Name
  readonly value: Value
}

/** Stands for any text that is matched against a column. */
export interface Pattern {
  readonly pattern: true
}

type Numeric = number | bigint

/** The stored form of a column's values; any number for a numeric column; and a Date or BigDecimal if it decodes to one. */
type Comparable<Decoded, Stored> = [Cell] extends [Stored] ? unknown : KnownComparable<Decoded, Stored>

type KnownComparable<Decoded, Stored> =
  | Stored
  | (Stored extends Numeric ? Numeric : Stored extends string ? Pattern : never)
  | (Decoded extends Date | boolean ? Decoded : Decoded extends BigDecimal.BigDecimal ? Decoded | Numeric : never)

/** The uses that a query with these rows allows. Without a Schema that is any. */
export type Allowed<Row, Cells> = string extends keyof Cells
  ? Use<string, unknown>
  : { [Name in keyof Cells & keyof Row]: Use<Name, Comparable<Row[Name], Cells[Name]>> }[keyof Cells & keyof Row]

/** An expression's result has the type of a column, or else `Extra`. */
export interface Like<Name, Extra = never> {
  readonly like: Name
  readonly extra: Extra
}

/** An expression's result is the sum or average of a column. */
export interface SumOf<Name> {
  readonly sumOf: Name
}

/** An expression's result has a type of its own. */
export interface Plain<A> {
  readonly plain: A
}

/** TiDB sums integers and decimals to a decimal, which comes as text, and floats to a number. Both may be `number` here. */
type Sum<Stored> = string | null | (Stored extends number ? number : never)

/** The type of a result in a row. */
export type ResultOf<Out, Row, Cells> =
  Out extends Like<infer Name, infer Extra>
    ? Row[Name & keyof Row] | Extra
    : Out extends SumOf<infer Name>
      ? Sum<Cells[Name & keyof Cells]>
      : Out extends Plain<infer A>
        ? A
        : never

/** The stored form of a result, which decides what it may be compared with. A sum comes as text but is a number. */
export type CellOf<Out, Cells> = Out extends SumOf<unknown> ? string | number | null : ResultOf<Out, Cells, Cells>

export type Simplified<A> = { readonly [Name in keyof A]: A[Name] } & {}

export type Intersected<Union> = (Union extends unknown ? (member: Union) => void : never) extends (
  all: infer All,
) => void
  ? All
  : never
