import { Effect } from "effect"
import { counterKey, databaseKey, metaStringKey, SCHEMA_VERSION_KEY, tableKey } from "#core/model/meta-keys"
import { type DatabaseInfo, physicalIds } from "#core/model/table"
import { bytesToText } from "#core/values/text"
import type { ReadError } from "#tikv/errors"
import type { KvTransaction } from "#tikv/txn/transactions"
import type { CatalogTable } from "../catalog/schema-view.js"
import type { Charset } from "./column-types.js"
import { encodeJson, PUBLIC, storedName, type TableJson } from "./stored-form.js"

const LAST_ID_KEY = metaStringKey("NextGlobalID")

/** TiDB's numbers for the kinds of DDL. */
export const Action = {
  createDatabase: 1,
  dropDatabase: 2,
  createTable: 3,
  dropTable: 4,
  addColumn: 5,
  addIndex: 7,
  truncateTable: 11,
  setTiflashReplica: 30,
} as const

/** The writes of one DDL statement to the meta keys. */
export class SchemaChange {
  /** The ids of the tables and partitions whose rows no definition leads to any more. */
  readonly orphaned: Array<number> = []

  constructor(readonly txn: KvTransaction) {}

  /** Raises a counter, and gives the first of the new numbers. */
  private allocate(key: Uint8Array, count: number): Effect.Effect<number, ReadError> {
    return Effect.gen(this, function* () {
      const stored = yield* this.txn.get(key)
      const last = stored === undefined ? 0 : Number(bytesToText(stored))
      yield* this.txn.put(key, Buffer.from(String(last + count)))
      return last + 1
    })
  }

  /** Makes readers load the schema again. Any two changes conflict here, so they run one after the other. */
  publish(type: number, databaseId: number, tableId = 0): Effect.Effect<void, ReadError> {
    return Effect.flatMap(this.allocate(SCHEMA_VERSION_KEY, 1), (version) =>
      this.txn.put(
        metaStringKey(`Diff:${version}`),
        encodeJson({ version, type, schema_id: databaseId, table_id: tableId }),
      ),
    )
  }

  addDatabase(name: string, { charset, collation }: Charset): Effect.Effect<number, ReadError> {
    return Effect.tap(this.allocate(LAST_ID_KEY, 1), (id) =>
      this.txn.put(
        databaseKey(id),
        encodeJson({ id, db_name: storedName(name), charset, collate: collation, state: PUBLIC }),
      ),
    )
  }

  removeDatabase({ id }: DatabaseInfo): Effect.Effect<void> {
    return this.txn.delete(databaseKey(id))
  }

  /** Stores a definition under new ids, and gives the table's. */
  addTable(database: DatabaseInfo, table: TableJson): Effect.Effect<number, ReadError> {
    return Effect.gen(this, function* () {
      const id = yield* this.allocate(LAST_ID_KEY, 1 + (table.partition?.definitions.length ?? 0))
      const definitions = table.partition?.definitions.map((partition, index) => ({ ...partition, id: id + 1 + index }))
      const partition = table.partition && { ...table.partition, definitions }
      const stored = { ...table, id, partition, update_timestamp: String(this.txn.startTs) }
      yield* this.txn.put(tableKey(database.id, id), encodeJson(stored))
      const starts = [
        [Number(table.auto_id_cache) === 1 ? "IID" : "TID", table.auto_inc_id],
        ["TARID", table.auto_rand_id],
      ] as const
      for (const [kind, start] of starts) {
        const first = BigInt.asUintN(64, BigInt(String(start ?? 0)))
        if (first > 1n)
          yield* this.txn.put(counterKey(database.id, id, kind), Buffer.from(String(BigInt.asIntN(64, first - 1n))))
      }
      return id
    })
  }

  /** Stores and publishes a new definition of a table. */
  replaceTable(action: number, database: DatabaseInfo, table: TableJson): Effect.Effect<void, ReadError> {
    const stored = encodeJson({ ...table, update_timestamp: String(this.txn.startTs) })
    return Effect.zipRight(
      this.txn.put(tableKey(database.id, table.id), stored),
      this.publish(action, database.id, table.id),
    )
  }

  removeTable({ database, info }: CatalogTable): Effect.Effect<void> {
    const counters = (["TID", "IID", "TARID"] as const).map((kind) =>
      counterKey(info.autoId.databaseId ?? database.id, info.id, kind),
    )
    this.orphaned.push(...new Set([info.id, ...physicalIds(info)]))
    return Effect.forEach([tableKey(database.id, info.id), ...counters], (key) => this.txn.delete(key), {
      discard: true,
    })
  }
}
