import { Effect } from "effect"
import type { Unsupported } from "#core/errors"
import type { DatabaseInfo } from "#core/model/table"
import type { Snapshot } from "#tikv/read/snapshot"
import type { SettingValues } from "../settings/values.js"
import { type CatalogError, UnknownDatabase, UnknownTable } from "./errors.js"
import type { TableEntry } from "./meta-reader.js"
import { nearestName } from "./nearest-name.js"
import type { CatalogTable, ConfirmedSnapshot, SchemaCache } from "./schema-cache.js"

export type { CatalogTable, TableEntry }

const sortedByName = <A extends { readonly name: string }>(items: Iterable<A>): ReadonlyArray<A> =>
  [...items].sort((a, b) => (a.name < b.name ? -1 : 1))

/**
 * The schema at one snapshot. Names are matched in any case, and database names are given with the `databasePrefix`
 * setting in front. A `DatabaseInfo` holds TiDB's own name.
 */
export class SchemaView {
  readonly #cache: SchemaCache
  readonly #confirmed: ConfirmedSnapshot

  constructor(
    cache: SchemaCache,
    readonly snapshot: Snapshot,
    readonly settings: SettingValues,
    /** Waits until this is known to be the snapshot's schema. It only ever waits within `Catalog.optimistically`. */
    readonly confirmed: Effect.Effect<void> = Effect.void,
  ) {
    this.#cache = cache
    this.#confirmed = Effect.as(confirmed, snapshot)
  }

  get version(): bigint {
    const { number, committed } = this.#cache.version
    return committed || number === 0n ? number : number - 1n
  }

  /**
   * Whether `version` is the stored number. While a DDL is committing, or after one has failed, that is ahead.
   * @internal
   */
  get isSettled(): boolean {
    return this.#cache.version.committed
  }

  /**
   * Whether the stores may be of a release before 8.5.
   * @internal
   */
  get before85(): boolean {
    return this.#cache.version.before85
  }

  get newCollations(): boolean {
    return this.#cache.newCollations
  }

  get databases(): Effect.Effect<ReadonlyArray<DatabaseInfo>, CatalogError> {
    return Effect.map(this.#cache.databases(this.#confirmed), (databases) => sortedByName(databases.values()))
  }

  /** The name by which users know a database. */
  nameOf(database: DatabaseInfo): string {
    return this.settings.databasePrefix + database.name
  }

  database(name: string): Effect.Effect<DatabaseInfo, UnknownDatabase | CatalogError> {
    return Effect.flatMap(this.#cache.databases(this.#confirmed), (databases) => {
      const prefix = this.settings.databasePrefix.toLowerCase()
      const lowerName = name.toLowerCase()
      const found = lowerName.startsWith(prefix) ? databases.get(lowerName.slice(prefix.length)) : undefined
      if (found !== undefined) return Effect.succeed(found)
      const names = Array.from(databases.values(), (database) => this.nameOf(database))
      return Effect.fail(new UnknownDatabase({ database: name, near: this.#near(name, names) }))
    })
  }

  tables(database: string): Effect.Effect<ReadonlyArray<TableEntry>, UnknownDatabase | CatalogError> {
    return this.database(database).pipe(
      Effect.flatMap((info) => this.#cache.entries(this.#confirmed, info)),
      Effect.map((entries) => sortedByName(entries.values())),
    )
  }

  /** A table, view or sequence. */
  table(
    database: string,
    name: string,
  ): Effect.Effect<CatalogTable, UnknownDatabase | UnknownTable | Unsupported | CatalogError> {
    return Effect.flatMap(this.database(database), (info) =>
      Effect.flatMap(this.#cache.table(this.#confirmed, info, name), (table) =>
        table === undefined ? this.#unknownTable(info, name) : Effect.succeed(table),
      ),
    )
  }

  /** Finds a table without listing its database, as for a plan from another process. */
  tableWithId(
    databaseId: number,
    tableId: number,
  ): Effect.Effect<CatalogTable, UnknownTable | Unsupported | CatalogError> {
    return Effect.gen(this, function* () {
      const database = (yield* this.databases).find(({ id }) => id === databaseId)
      const table = database && (yield* this.#cache.tableWithId(this.#confirmed, database, tableId))
      return table ?? (yield* new UnknownTable({ database: database?.name ?? `#${databaseId}`, table: `#${tableId}` }))
    })
  }

  #unknownTable(database: DatabaseInfo, table: string): Effect.Effect<never, UnknownTable | CatalogError> {
    return Effect.flatMap(this.#cache.entries(this.#confirmed, database), (entries) => {
      const names = Array.from(entries.values(), ({ name }) => name)
      return new UnknownTable({ database: this.nameOf(database), table, near: this.#near(table, names) })
    })
  }

  /** A suggestion could give away a name that the user has no right to see. */
  #near(name: string, names: ReadonlyArray<string>): string | undefined {
    return this.settings.checkPrivileges ? undefined : nearestName(name, names)
  }
}
