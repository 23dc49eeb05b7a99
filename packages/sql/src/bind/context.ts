import { InvalidQuery } from "#core/errors"
import type { Environment } from "#core/expr/environment"
import type { ColumnRef, Expr } from "#core/expr/expr"
import { columnFor } from "#core/expr/literals"
import { isTruthValue } from "#core/expr/truth-values"
import type { ColumnType } from "#core/types/column-type"
import type { Relation } from "../plan/relation.js"
import type { AggregateFunction, ColumnName, FileReference, TableReference } from "../syntax/ast.js"
import type { Source, TableAccess } from "./sources.js"

export const invalid = (message: string): InvalidQuery => new InvalidQuery({ message })

/** Notes it if a column holds truth values. */
export const markedAs = (isTruth: boolean, column: ColumnRef): ColumnRef =>
  isTruth ? { ...column, form: "boolean" } : column

/** What an expression can learn of its session. */
export interface SessionFacts {
  readonly environment: Environment
  readonly onlyFullGroupBy: boolean
  variable(name: string, system: boolean): Expr
  /** The value of DATABASE() and its kin; undefined for any other function. */
  information(name: string): Expr | undefined
}

/** The state of binding one statement. */
export class Binder {
  /** The tables and views that the statement reads, with the columns that it names. */
  readonly accesses: Array<TableAccess> = []
  private lastId = 0

  constructor(
    readonly facts: SessionFacts,
    readonly sources: ReadonlyMap<TableReference | FileReference, Source>,
  ) {}

  newId(): number {
    return this.lastId++
  }

  column(name: string, type: ColumnType): ColumnRef {
    return { _tag: "Column", id: this.newId(), name, type }
  }

  /** A new column that holds the value of `expr`. */
  columnFor(name: string, expr: Expr): ColumnRef {
    return markedAs(isTruthValue(expr), columnFor(this.newId(), name, expr))
  }
}

/** A relation that gives exactly `columns`, which carry the names that the user sees. */
export interface BoundQuery {
  readonly relation: Relation
  readonly columns: ReadonlyArray<ColumnRef>
  /** By position, the database of each column that only passes a table's column on. */
  readonly databases?: ReadonlyArray<string | undefined>
}

/** Finds a name in the queries around a subquery. */
export type OuterNames = (name: ColumnName) => Expr | undefined

/** What a query inherits from the place where it stands. */
export interface Surroundings {
  readonly binder: Binder
  readonly parameters: ReadonlyArray<unknown>
  /** The database of the session or the view. */
  readonly database: string | undefined
  readonly outer: OuterNames
  /** Set directly inside a grouped query: binds an aggregate over that query's groups. */
  readonly outerAggregate?: ((node: AggregateFunction) => Expr) | undefined
  /** By name in lower case. Each call binds one reference. */
  readonly commonTables: ReadonlyMap<string, () => BoundQuery>
  /** False inside a view that runs with its definer's rights. */
  readonly checksAccess: boolean
}

export function topLevel(
  binder: Binder,
  parameters: ReadonlyArray<unknown>,
  database: string | undefined,
): Surroundings {
  return { binder, parameters, database, outer: () => undefined, commonTables: new Map(), checksAccess: true }
}

/** What a name of an enclosing query stands for, as a subquery sees it. */
export function outerName({ outer }: Surroundings, name: ColumnName): Expr | undefined {
  const found = outer(name)
  return found?._tag === "Column" && found.type.name === "time" ? { ...found, isOuter: true } : found
}

/** The same column where it may be NULL, such as above an outer join. */
export function orNull(column: ColumnRef): ColumnRef {
  return column.type.nullable ? column : { ...column, type: { ...column.type, nullable: true } }
}
