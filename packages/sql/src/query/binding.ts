// Ties the description of a query to the table as it is at a snapshot.
import { Effect } from "effect"
import { InvalidQuery, Unsupported } from "#core/errors"
import type { Environment } from "#core/expr/environment"
import { TimeZone } from "#core/values/time-zone"
import { timestampAt } from "#tikv/timestamp"
import type { CatalogError, UnknownDatabase, UnknownTable } from "../catalog/errors.js"
import type { CatalogTable, SchemaView } from "../catalog/schema-view.js"
import type { Project, Relation } from "../plan/relation.js"
import type { AccessDenied } from "../privileges/errors.js"
import { Privileges } from "../privileges/privileges.js"
import { attempt, catching, type ThrownError } from "../read/attempt.js"
import type { ReadRequest } from "../read/request.js"
import { qualifiedName, sourceColumns, type TableSource, tableSource } from "../read/table-source.js"
import { type CompiledQuery, compileQuery } from "./compile.js"
import type { Description, Moment } from "./description.js"
import { SchemaMismatch } from "./errors.js"
import { type FittedColumn, fitSchema } from "./row-schema.js"

export type OpenError =
  UnknownDatabase | UnknownTable | SchemaMismatch | AccessDenied | InvalidQuery | Unsupported | CatalogError

export function timestampOf(moment: Moment | undefined): Effect.Effect<bigint | undefined, InvalidQuery> {
  if (moment === undefined) return Effect.succeed(undefined)
  const ts =
    moment instanceof Date ? timestampAt(moment.getTime() || 0) : typeof moment === "bigint" ? moment : moment?.ts
  return typeof ts === "bigint" && ts > 0n
    ? Effect.succeed(ts)
    : Effect.fail(
        new InvalidQuery({ message: `asOf needs a valid Date or a timestamp of the cluster, not ${String(moment)}` }),
      )
}

export const requireSelect = (
  database: string,
  table: string,
  columns: ReadonlyArray<string>,
): Effect.Effect<void, AccessDenied, Privileges> =>
  Effect.flatMap(Privileges, (privileges) => privileges.require({ privilege: "SELECT", database, table, columns }))

/** Whoever may not read a table is not told whether it exists. */
function findTable(
  schema: SchemaView,
  database: string,
  table: string,
): Effect.Effect<CatalogTable, Exclude<OpenError, SchemaMismatch | InvalidQuery>, Privileges> {
  const ownName = database.slice(schema.settings.databasePrefix.length)
  return Effect.tapError(schema.table(database, table), () => requireSelect(ownName, table, []))
}

/** By table, and then by Schema or, without one, by settings. */
const fitted = new WeakMap<CatalogTable, WeakMap<object, ReadonlyArray<FittedColumn>>>()

function columnsFor(source: TableSource, { fields, settings }: Description): ReadonlyArray<FittedColumn> {
  if (!fitted.has(source.table)) fitted.set(source.table, new WeakMap())
  const known = fitted.get(source.table)!
  let columns = known.get(fields ?? settings)
  if (columns === undefined) {
    const all = sourceColumns(source)
    columns =
      fields === undefined
        ? all.map((column) => ({ name: column.name, column, decode: undefined }))
        : fitSchema(
            qualifiedName(source.table),
            all.map((column) => ({ ...column, listed: true })),
            fields,
            !settings.checkPrivileges,
          )
    known.set(fields ?? settings, columns)
  }
  return columns
}

export interface OpenedTable {
  readonly source: TableSource
  readonly columns: ReadonlyArray<FittedColumn>
}

const opening = catching(InvalidQuery, SchemaMismatch, Unsupported)

export const openTable = (
  schema: SchemaView,
  description: Description,
): Effect.Effect<OpenedTable, OpenError, Privileges> =>
  Effect.flatMap(findTable(schema, description.database, description.table), (table) =>
    opening(() => {
      const { partitions, indexes, settings } = description
      const source = tableSource(schema, table, {
        partitions,
        settings,
        hints: indexes && [{ kind: "force", indexes }],
      })
      return { source, columns: columnsFor(source, description) }
    }).pipe(Effect.tapError(() => requireSelect(table.database.name, table.info.name, []))),
  )

export interface BoundQuery extends CompiledQuery {
  readonly source: TableSource
  readonly environment: Environment
  /** Set when the query is one read with filters, columns and a limit, which needs no engine. */
  readonly request: ReadRequest | undefined
}

function plainRequest(
  { input, columns }: Project,
  keyOrder: boolean,
  environment: Environment,
): ReadRequest | undefined {
  const isLimited = input._tag === "Limit" && input.offset === 0n
  let below: Relation = isLimited ? input.input : input
  const filters = []
  for (; below._tag === "Filter"; below = below.input) filters.unshift(...below.conditions)
  if (below._tag !== "Scan") return undefined
  const output = columns.map(({ value }) => value)
  return { columns: below.columns, filters, limit: isLimited ? input.count : undefined, output, keyOrder, environment }
}

/** `clock` gives NOW() and RAND(). */
export const bindQuery = (
  schema: SchemaView,
  description: Description,
  clock: Pick<Environment, "now" | "random">,
): Effect.Effect<BoundQuery, OpenError | ThrownError, Privileges> =>
  Effect.flatMap(openTable(schema, description), ({ source, columns }) =>
    attempt((): BoundQuery => {
      const { settings, clauses, keyOrder } = description
      const environment = {
        ...clock,
        timeZone: settings.timeZone === undefined ? TimeZone.UTC : TimeZone.parse(settings.timeZone),
      }
      const compiled = compileQuery(source, columns, clauses, environment)
      const request = plainRequest(compiled.relation, keyOrder, environment)
      if (keyOrder && request === undefined) {
        throw new InvalidQuery({
          message: "Key order goes with where, select and a last limit only; use orderBy instead",
        })
      }
      return { ...compiled, source, environment, request }
    }).pipe(Effect.tap(({ used }) => requireSelect(source.table.database.name, source.table.info.name, used))),
  )
