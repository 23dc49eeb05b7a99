import { Effect } from "effect"
import { equalBytes } from "#core/codec/bytes"
import { CorruptData, Unsupported } from "#core/errors"
import { tableKey } from "#core/model/meta-keys"
import { parseTableInfo } from "#core/model/schema-json"
import type { DatabaseInfo, TableInfo } from "#core/model/table"
import type { Snapshot } from "#tikv/read/snapshot"
import { catching } from "../read/attempt.js"
import type { CatalogError } from "./errors.js"
import { readDatabases, readTableEntries, type SchemaVersion, type TableEntry } from "./meta-reader.js"

/** A table, view or sequence. It stays the same object for as long as its definition does not change. */
export interface CatalogTable {
  readonly database: DatabaseInfo
  readonly info: TableInfo
  /** The JSON that TiDB stores. */
  readonly definition: Uint8Array
}

/** Reads from the snapshot once it is known to have the cache's version. */
export type ConfirmedSnapshot = Effect.Effect<Snapshot>

/** Remembers what was loaded, and lets one caller load while the others wait. */
class Loaded<Key, A> {
  readonly #values = new Map<Key, A>()
  readonly #loading = Effect.unsafeMakeSemaphore(1)

  get<E>(
    key: Key,
    confirmed: ConfirmedSnapshot,
    load: (snapshot: Snapshot) => Effect.Effect<A, E>,
  ): Effect.Effect<A, E> {
    const orLoad = (missing: () => Effect.Effect<A, E>) =>
      Effect.suspend(() => {
        const known = this.#values.get(key)
        return known === undefined ? missing() : Effect.succeed(known)
      })
    const remember = (value: A): void => {
      if (value !== undefined) this.#values.set(key, value)
    }
    return orLoad(() =>
      Effect.flatMap(confirmed, (snapshot) =>
        this.#loading.withPermits(1)(orLoad(() => Effect.tap(load(snapshot), remember))),
      ),
    )
  }
}

const parsing = catching(CorruptData, Unsupported)

/** Tables of earlier versions that are kept, to find them again without listing their database. */
const MOST_REMEMBERED = 20_000

/** The parts of one version of the schema that have been asked for. */
export class SchemaCache {
  readonly #databases = new Loaded<undefined, ReadonlyMap<string, DatabaseInfo>>()
  readonly #entries = new Loaded<number, ReadonlyMap<string, TableEntry>>()
  readonly #tables = new Loaded<string | number, CatalogTable | undefined>()

  constructor(
    readonly version: SchemaVersion,
    readonly newCollations: boolean,
    /** Shared by all versions: each table as it was last seen under its name. */
    private readonly lastSeen: Map<string, CatalogTable>,
  ) {}

  databases(confirmed: ConfirmedSnapshot): Effect.Effect<ReadonlyMap<string, DatabaseInfo>, CatalogError> {
    return this.#databases.get(undefined, confirmed, readDatabases)
  }

  entries(
    confirmed: ConfirmedSnapshot,
    database: DatabaseInfo,
  ): Effect.Effect<ReadonlyMap<string, TableEntry>, CatalogError> {
    return this.#entries.get(database.id, confirmed, (snapshot) => readTableEntries(snapshot, database.id))
  }

  #read(
    snapshot: Snapshot,
    database: DatabaseInfo,
    id: number,
  ): Effect.Effect<CatalogTable | undefined, CatalogError | Unsupported> {
    return Effect.flatMap(snapshot.get(tableKey(database.id, id)), (json) =>
      parsing(
        () =>
          json && {
            database,
            info: parseTableInfo(json, { newCollations: this.newCollations }),
            definition: Uint8Array.from(json),
          },
      ),
    )
  }

  tableWithId(
    confirmed: ConfirmedSnapshot,
    database: DatabaseInfo,
    id: number,
  ): Effect.Effect<CatalogTable | undefined, CatalogError | Unsupported> {
    return this.#tables.get(id, confirmed, (snapshot) => this.#read(snapshot, database, id))
  }

  table(
    confirmed: ConfirmedSnapshot,
    database: DatabaseInfo,
    name: string,
  ): Effect.Effect<CatalogTable | undefined, CatalogError | Unsupported> {
    const lowerName = name.toLowerCase()
    const key = `${database.id}.${lowerName}`
    return this.#tables.get(key, confirmed, (snapshot) =>
      Effect.gen(this, function* () {
        const before = this.lastSeen.get(key)
        // Most DDL leaves most tables as they were.
        const stored = before === undefined ? undefined : yield* snapshot.get(tableKey(database.id, before.info.id))
        if (before !== undefined && stored !== undefined && equalBytes(stored, before.definition)) return before

        const entry = (yield* this.entries(confirmed, database)).get(lowerName)
        const table = entry === undefined ? undefined : yield* this.#read(snapshot, database, entry.id)
        if (table === undefined) return undefined
        if (this.lastSeen.size >= MOST_REMEMBERED) this.lastSeen.clear()
        this.lastSeen.set(key, table)
        return table
      }),
    )
  }
}
