import { Effect } from "effect"
import { invalid } from "../bind/context.js"
import type { CatalogTable, SchemaView } from "../catalog/schema-view.js"
import { attempt } from "../session/attempt.js"
import type { SqlError } from "../session/errors.js"
import { requireDatabase } from "../session/lookup.js"
import type { TableName } from "../syntax/ast.js"
import type { DdlRequest } from "./ddl.js"
import type { SchemaChange } from "./schema-change.js"

/** One transaction of a DDL statement, with the schema as of its start. */
export interface Step extends DdlRequest {
  readonly schema: SchemaView
  readonly change: SchemaChange
}

export type Done = Effect.Effect<void, SqlError>

export const openAny = (
  step: Step,
  { database = step.database, name }: TableName,
): Effect.Effect<CatalogTable, SqlError> =>
  Effect.flatMap(
    attempt(() => requireDatabase(database)),
    (known) => step.schema.table(known, name),
  )

export const openTable = (
  step: Step,
  name: TableName,
  kind: "table" | "view" = "table",
): Effect.Effect<CatalogTable, SqlError> =>
  Effect.filterOrFail(
    openAny(step, name),
    ({ info }) => info.kind === kind,
    ({ info }) => invalid(`'${info.name}' is a ${info.kind}, not a ${kind}`),
  )
