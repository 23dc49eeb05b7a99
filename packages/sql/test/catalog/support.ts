import { Effect } from "effect"
import { metaStringKey, SCHEMA_VERSION_KEY, tableKey } from "#core/model/meta-keys"
import { EmbeddedCluster } from "#embedded/cluster"
import { currentSchema } from "../read/support.js"

type Pair = [Uint8Array, Uint8Array | null]

/** The first step of a DDL in TiDB. */
export const raiseVersion = Effect.gen(function* () {
  const cluster = yield* EmbeddedCluster
  const version = Number(String(yield* cluster.get(SCHEMA_VERSION_KEY))) + 1
  yield* cluster.put([[SCHEMA_VERSION_KEY, Buffer.from(String(version))]])
  return version
})

/** The second step. */
export const commitDdl = (version: number, pairs: Array<Pair>) =>
  Effect.flatMap(EmbeddedCluster, (cluster) =>
    cluster.put([...pairs, [metaStringKey(`Diff:${version}`), Buffer.from("{}")]]),
  )

export const storedTable = (database: string, name: string) =>
  Effect.gen(function* () {
    const table = yield* (yield* currentSchema).table(database, name)
    const json = JSON.parse(Buffer.from(table.definition).toString())
    return { key: tableKey(table.database.id, table.info.id), databaseId: table.database.id, json }
  }).pipe(Effect.scoped)

type StoredJson = { cols: Array<object>; index_info: Array<object>; partition: { definitions: Array<object> } }

export const asJson = (value: unknown) => Buffer.from(JSON.stringify(value))

export const changeTable = (database: string, name: string, change: (json: StoredJson) => unknown) =>
  Effect.gen(function* () {
    const { key, json } = yield* storedTable(database, name)
    yield* commitDdl(yield* raiseVersion, [[key, asJson(change(json))]])
  })
