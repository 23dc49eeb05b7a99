import type { Context } from "effect"
import type { Environment } from "#core/expr/environment"
import type { Expr } from "#core/expr/expr"
import type { TimeZone } from "#core/values/time-zone"
import type { ClusterServices } from "../cluster.js"
import type { Overrides } from "../settings/sources.js"
import type { SettingValues } from "../settings/values.js"
import type { Query } from "../syntax/ast.js"

export type Services = Context.Context<ClusterServices>

export interface TemporaryView {
  readonly kind: "temporary view"
  readonly name: string
  readonly query: Query
  readonly parameters: ReadonlyArray<unknown>
  readonly columns: ReadonlyArray<string> | undefined
  /** The database that was in use when it was created. */
  readonly database: string | undefined
}

/** A name for a table with options of its own, perhaps in another cluster. */
export interface Link {
  readonly kind: "link"
  readonly name: string
  readonly database: string
  readonly table: string
  readonly services: Services
  readonly overrides: Overrides
}

/** What USE, SET and the definitions of a session have left. Each of them makes a new state. */
export interface SessionState {
  readonly services: Services
  readonly settings: SettingValues
  readonly database: string | undefined
  readonly timeZone: TimeZone
  readonly onlyFullGroupBy: boolean
  readonly groupConcatMaxLength: number
  readonly maxRecursionDepth: number
  /** The timestamp of every read; undefined for the present. */
  readonly snapshot: bigint | undefined
  readonly userVariables: ReadonlyMap<string, Expr>
  /** By name in lower case. They hide tables that are named without a database. */
  readonly localNames: ReadonlyMap<string, TemporaryView | Link>
}

/** One run of one statement. */
export interface Invocation {
  readonly state: SessionState
  readonly parameters: ReadonlyArray<unknown>
  readonly environment: Environment
}
