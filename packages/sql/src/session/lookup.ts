import { Context, Effect, type Scope } from "effect"
import { Unsupported } from "#core/errors"
import type { Snapshot } from "#tikv/read/snapshot"
import { timestampAt } from "#tikv/timestamp"
import { invalid } from "../bind/context.js"
import type { Guard, Source, StoredTable } from "../bind/sources.js"
import { Catalog, type CatalogService } from "../catalog/catalog.js"
import type { SchemaView } from "../catalog/schema-view.js"
import { Privileges } from "../privileges/privileges.js"
import { openSnapshot } from "../read/snapshot.js"
import { Settings } from "../settings/settings.js"
import type { SettingValues } from "../settings/values.js"
import type { FileReference, TableName, TableReference } from "../syntax/ast.js"
import { beyondLimit, limits } from "../syntax/limits.js"
import { parseQueryText } from "../syntax/parser.js"
import { referencesOf } from "../syntax/references.js"
import { attempt } from "./attempt.js"
import type { SqlError } from "./errors.js"
import { constantClause, constantOf, timestampOf } from "./facts.js"
import { asFileReference, lookUpFile } from "./local-files.js"
import type { Invocation, Link, Services, SessionState, TemporaryView } from "./state.js"

type Step<A> = Effect.Effect<A, SqlError, Scope.Scope>

/** Where a table is, before the catalog has been asked. */
export interface Location {
  readonly services: Services
  readonly settings: SettingValues
  readonly database: string
  readonly table: string
}

/** Where a name stands: in the statement itself, or in a view. */
interface Place {
  readonly database: string | undefined
  readonly parameters: ReadonlyArray<unknown>
  readonly asOf: bigint | undefined
  readonly views: number
  /** Set in a stored view, which knows nothing of the session's names and prefix. */
  readonly stored?: { readonly in: Location; readonly checksAccess: boolean }
}

export function requireDatabase(database: string | undefined): string {
  if (database === undefined) throw invalid("No database selected: write database.table, or choose one with USE")
  if (/^(information|performance|metrics)_schema$/i.test(database)) {
    throw new Unsupported({ construct: `${database}, which lives in TiDB's memory`, advice: "Use SHOW and DESCRIBE" })
  }
  return database
}

export function localName(
  { localNames }: SessionState,
  { database, name }: TableName,
): TemporaryView | Link | undefined {
  return database === undefined ? localNames.get(name.toLowerCase()) : undefined
}

function locateLink({ settings }: SessionState, { services, overrides, database, table }: Link): Location {
  const { databasePrefix } = Context.get(services, Settings)
  return {
    services,
    settings: { ...settings, databasePrefix, ...overrides },
    database: databasePrefix + database,
    table,
  }
}

export function locate(state: SessionState, name: TableName, inUse = state.database): Location {
  const local = localName(state, name)
  if (local?.kind === "link") return locateLink(state, local)
  if (local !== undefined) throw invalid(`'${name.name}' is a temporary view, not a table`)
  return {
    services: state.services,
    settings: state.settings,
    database: requireDatabase(name.database ?? inUse),
    table: name.name,
  }
}

function guardOf({ services, settings, database, table }: Location): Guard {
  return {
    privileges: Context.get(services, Privileges),
    database: database.slice(settings.databasePrefix.length),
    table,
  }
}

/** Looks up the names of one statement. All tables of a cluster come from one snapshot. */
export class Lookup {
  readonly sources = new Map<TableReference | FileReference, Source>()
  private readonly schemas = new Map<CatalogService, Map<bigint | undefined, SchemaView>>()
  private readonly times = new Set<bigint | undefined>()
  private references = 0

  /** `pinned` is the snapshot of a write, at which it reads the present of its own cluster. */
  constructor(
    private readonly invocation: Invocation,
    private readonly pinned?: { readonly services: Services; readonly snapshot: Snapshot },
  ) {}

  schema({ services, settings }: Pick<Location, "services" | "settings">, asOf?: bigint): Step<SchemaView> {
    return Effect.gen(this, function* () {
      const catalog = Context.get(services, Catalog)
      const exact = asOf ?? this.invocation.state.snapshot
      const time = exact ?? (settings.staleRead === undefined ? undefined : timestampAt(settings.staleRead))
      const byTime = this.schemas.get(catalog) ?? new Map<bigint | undefined, SchemaView>()
      const known = byTime.get(time)
      if (known !== undefined) return known
      const isPinned = time === undefined && this.pinned && Context.get(this.pinned.services, Catalog) === catalog
      const snapshot = isPinned ? this.pinned!.snapshot : yield* Effect.provide(openSnapshot(settings, exact), services)
      const schema = yield* catalog.at(snapshot)
      this.schemas.set(catalog, byTime.set(time, schema))
      return schema
    })
  }

  /** A table, view or sequence. One that the user may not see is denied whether or not it exists. */
  table(location: Location, asOf?: bigint, checksAccess = true): Step<StoredTable> {
    return Effect.gen(this, function* () {
      const { privileges, database, table: name } = guardOf(location)
      if (checksAccess && !(yield* privileges.visibility).table(database, name, "definition")) {
        yield* privileges.require({ privilege: "SELECT", database, table: name, columns: [] })
      }
      const schema = yield* this.schema(location, asOf)
      const table = yield* schema.table(location.database, location.table)
      const guard = { privileges, database: table.database.name, table: table.info.name }
      return { kind: "table", database: location.database, schema, table, settings: location.settings, guard }
    })
  }

  /** Fills `sources` for a piece of syntax and for the views that it reads. */
  resolve(syntax: object): Step<void> {
    const { state, parameters } = this.invocation
    return this.resolveAt(syntax, { database: state.database, parameters, asOf: undefined, views: 0 })
  }

  private resolveAt(syntax: object, place: Place): Step<void> {
    return Effect.gen(this, function* () {
      if (place.views > limits.viewNesting) return yield* beyondLimit("views inside each other", limits.viewNesting)
      for (const node of referencesOf(syntax)) {
        if (++this.references > limits.tableReferences) return yield* beyondLimit("tables", limits.tableReferences)
        const file = node.kind === "file" ? node : place.stored ? undefined : asFileReference(node)
        const source = file
          ? lookUpFile(file, place.parameters, this.invocation.state.settings)
          : this.named(node as TableReference, place)
        this.sources.set(node, yield* source)
      }
    })
  }

  private named(node: TableReference, place: Place): Step<Source> {
    return Effect.gen(this, function* () {
      const { state } = this.invocation
      const within = { ...this.invocation, parameters: place.parameters }
      const asOf = node.asOf
        ? yield* attempt(() => timestampOf(constantOf(node.asOf!, constantClause("AS OF", within)), within))
        : place.asOf
      const views = place.views + 1
      const local = place.stored ? undefined : localName(state, node.table)
      if (local?.kind === "temporary view") {
        const { query, parameters, columns, database } = local
        yield* this.resolveAt(query, { database, parameters, asOf, views })
        return { kind: "view", database: undefined, query, parameters, columns, runsAsDefiner: false, guard: undefined }
      }
      if (this.times.add(asOf).size > 1)
        return yield* invalid("Every table of a statement needs the same AS OF TIMESTAMP")
      const location = yield* attempt(() =>
        place.stored ? inStoredView(place.stored.in, node.table) : locate(state, node.table, place.database),
      )
      const checksAccess = place.stored?.checksAccess ?? true
      const stored = yield* this.table(location, asOf, checksAccess)
      const { kind, view } = stored.table.info
      if (kind === "sequence") return yield* new Unsupported({ construct: "sequences" })
      // Inside a view, columns are qualified by TiDB's own name for the database.
      const database = place.stored ? stored.guard.database : stored.database
      if (view === undefined) return { ...stored, database }
      const query = yield* attempt(() => parseQueryText(view.select))
      const runsAsDefiner = view.security === "definer"
      const inside = { in: location, checksAccess: checksAccess && !runsAsDefiner }
      yield* this.resolveAt(query, { database, parameters: [], asOf, views, stored: inside })
      return {
        kind: "view",
        database,
        query,
        parameters: [],
        columns: view.columns,
        runsAsDefiner,
        guard: { ...stored.guard, view: true },
      }
    })
  }
}

function inStoredView(view: Location, { database, name }: TableName): Location {
  return {
    ...view,
    database: database === undefined ? view.database : view.settings.databasePrefix + requireDatabase(database),
    table: name,
  }
}
