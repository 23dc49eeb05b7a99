import { Pipeable, type Schema } from "effect"
import type { SettingValues } from "../settings/values.js"
import type { Node } from "./expression.js"

/** A Schema for each column, whose Encoded side is the column's cell. */
export type Fields = Readonly<Record<string, Schema.Schema.AnyNoContext>>

export type Named = readonly [name: string, node: Node]

export type Clause =
  | { readonly _tag: "Where"; readonly condition: Node }
  | { readonly _tag: "Select"; readonly columns: ReadonlyArray<Named> }
  | { readonly _tag: "GroupBy"; readonly keys: ReadonlyArray<string>; readonly aggregates: ReadonlyArray<Named> }
  | { readonly _tag: "OrderBy"; readonly keys: ReadonlyArray<{ readonly node: Node; readonly descending: boolean }> }
  | { readonly _tag: "Limit"; readonly count: number | bigint; readonly offset: number | bigint }

/** A moment: a Date, a timestamp of the cluster, or something that has one, such as a snapshot. */
export type Moment = Date | bigint | { readonly ts: bigint }

/** What a query says. Names are resolved each time that it runs, against the schema of its snapshot. */
export interface Description {
  readonly database: string
  readonly table: string
  readonly fields: Fields | undefined
  readonly settings: SettingValues
  readonly asOf: Moment | undefined
  readonly partitions: ReadonlyArray<string> | undefined
  readonly indexes: ReadonlyArray<string> | undefined
  readonly keyOrder: boolean
  readonly clauses: ReadonlyArray<Clause>
}

/** An immutable description of a read. It gives rows of type `Row`, which are decoded from `Cells`. */
export interface Query<Row, Cells = Row> extends Pipeable.Pipeable {
  /** @internal */
  readonly description: Description
  /** For the compiler only. */
  readonly types?: { readonly row: Row; readonly cells: Cells }
}

export class DescribedQuery<Row, Cells> extends Pipeable.Class() implements Query<Row, Cells> {
  constructor(readonly description: Description) {
    super()
  }
}
