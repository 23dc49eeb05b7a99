// Reads the schema from TiDB's meta keys. Nothing here is cached.
import { Effect, Stream } from "effect"
import { makeRowDecoder } from "#core/codec/row"
import { recordRange } from "#core/codec/table-key"
import { CorruptData } from "#core/errors"
import { databasesRange, metaStringKey, SCHEMA_VERSION_KEY, tableKey, tablesRange } from "#core/model/meta-keys"
import { parseDatabaseInfo, parseTableInfo } from "#core/model/schema-json"
import type { DatabaseInfo, TableInfo } from "#core/model/table"
import { bytesToText } from "#core/values/text"
import type { Snapshot } from "#tikv/read/snapshot"
import { attempt } from "../read/attempt.js"
import type { CatalogError } from "./errors.js"

/** A table as its database lists it. */
export interface TableEntry {
  readonly id: number
  readonly name: string
  readonly kind: TableInfo["kind"]
}

/**
 * Tells one state of the schema from all others. A DDL raises the number before it commits, and writes its diff as it
 * commits, so each number stands for two states: before and after.
 */
export interface SchemaVersion {
  readonly number: bigint
  readonly committed: boolean
  /** Whether TiDB had not yet been upgraded to 8.5. Its stores are upgraded first, so after that they are no older. */
  readonly before85: boolean
}

/** Holds the version of TiDB's own tables. */
const BOOTSTRAP_KEY = metaStringKey("BootstrapKey")
const BOOTSTRAP_OF_85 = 218

const diffKey = (version: bigint): Uint8Array => metaStringKey(`Diff:${version}`)

function versionNumber(stored: Uint8Array | undefined): Effect.Effect<bigint, CorruptData> {
  const text = stored === undefined ? "0" : bytesToText(stored)
  return /^\d+$/.test(text)
    ? Effect.succeed(BigInt(text))
    : Effect.fail(new CorruptData({ message: "The schema version is not a number" }))
}

export const readVersionNumber = (snapshot: Snapshot): Effect.Effect<bigint, CatalogError> =>
  Effect.flatMap(snapshot.get(SCHEMA_VERSION_KEY), versionNumber)

/** Takes one round trip when the number is `likely`, else two. */
export const readVersion = (snapshot: Snapshot, likely: bigint): Effect.Effect<SchemaVersion, CatalogError> =>
  Effect.gen(function* () {
    const [stored, likelyDiff, bootstrap] = yield* snapshot.batchGet([
      SCHEMA_VERSION_KEY,
      diffKey(likely),
      BOOTSTRAP_KEY,
    ])
    const number = yield* versionNumber(stored)
    const diff = number === likely ? likelyDiff : yield* snapshot.get(diffKey(number))
    const isNewEnough = bootstrap !== undefined && Number(bytesToText(bootstrap)) >= BOOTSTRAP_OF_85
    return { number, committed: diff !== undefined, before85: !isNewEnough }
  })

/** Reads a meta hash into a map by lower-case name. A damaged entry is left out, so that it hides no other. */
function byName<A extends { readonly name: string }>(
  entries: Stream.Stream<{ readonly value: Uint8Array }, CatalogError>,
  parse: (json: Uint8Array) => A | undefined,
): Effect.Effect<ReadonlyMap<string, A>, CatalogError> {
  return Effect.suspend(() =>
    Stream.runFold(entries, new Map<string, A>(), (found, { value }) => {
      try {
        const entry = parse(value)
        return entry === undefined ? found : found.set(entry.name.toLowerCase(), entry)
      } catch {
        return found
      }
    }),
  )
}

export const readDatabases = (snapshot: Snapshot): Effect.Effect<ReadonlyMap<string, DatabaseInfo>, CatalogError> =>
  byName(snapshot.scan(databasesRange()), (json) => {
    const database = parseDatabaseInfo(json)
    return database.isPublic ? database : undefined
  })

const PUBLIC_STATE = 5

function tableEntry(json: Uint8Array): TableEntry | undefined {
  try {
    const { id, name, state, view, sequence } = JSON.parse(bytesToText(json))
    if (typeof id !== "number" || typeof name.O !== "string") throw new TypeError("no id or name")
    if (state !== PUBLIC_STATE) return undefined
    return { id, name: name.O, kind: view ? "view" : sequence ? "sequence" : "table" }
  } catch {
    // Listed all the same, so that opening it tells what is wrong with it.
    const [, id, name] = /^\{"id":(\d+),"name":\{"O":("(?:[^"\\]|\\.)*")/.exec(bytesToText(json)) ?? []
    return name === undefined ? undefined : { id: Number(id), name: JSON.parse(name), kind: "table" }
  }
}

export const readTableEntries = (
  snapshot: Snapshot,
  databaseId: number,
): Effect.Effect<ReadonlyMap<string, TableEntry>, CatalogError> =>
  byName(snapshot.scan(tablesRange(databaseId)), tableEntry)

/** Whether the cluster was set up with new collations. It never changes afterwards. */
export const readNewCollations = (snapshot: Snapshot, systemDatabaseId: number): Effect.Effect<boolean, CatalogError> =>
  Effect.gen(function* () {
    const entry = (yield* readTableEntries(snapshot, systemDatabaseId)).get("tidb")
    const json = entry === undefined ? undefined : yield* snapshot.get(tableKey(systemDatabaseId, entry.id))
    if (json === undefined) return true
    const table = yield* attempt(() => parseTableInfo(json))
    const rows = yield* Stream.runCollect(snapshot.scan(recordRange(table.id)))
    const decode = makeRowDecoder(table.columns.slice(0, 2))
    const variables = yield* attempt(() => Array.from(rows, ({ value }) => decode(value)))
    return variables.some(([name, value]) => name === "new_collation_enabled" && value === "True")
  }).pipe(
    Effect.mapError((error) =>
      error._tag === "Unsupported" || error._tag === "InvalidQuery" || error._tag === "EvaluationError"
        ? new CorruptData({ message: `Cannot read mysql.tidb: ${error.message}` })
        : error,
    ),
  )
