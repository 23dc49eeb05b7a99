import { Effect, Stream } from "effect"
import { type Embedded, EmbeddedCluster, TestCluster } from "tistream/testing"
import { tableKey } from "#core/model/meta-keys"
import { parseTableInfo } from "#core/model/schema-json"
import { Catalog } from "#sql/catalog/catalog"
import { Table } from "#sql/query/table"
import { openSnapshot } from "#sql/read/snapshot"
import { Settings } from "#sql/settings/settings"
import { Transaction } from "#sql/write/transaction"
import { initialModel, rowsOf, type TableName, tableNames } from "./model.js"

// Between them the tables have each kind of handle, partitions, unique and plain indexes, and both kinds of id.
const setup = `
  CREATE TABLE test.accounts (id BIGINT PRIMARY KEY, balance BIGINT NOT NULL, KEY by_balance (balance))
    PARTITION BY HASH (id) PARTITIONS 2;
  CREATE TABLE test.events (
    id BIGINT AUTO_INCREMENT, tag VARCHAR(20) NOT NULL, amount INT NOT NULL,
    PRIMARY KEY (id) NONCLUSTERED, KEY by_amount (amount));
  CREATE TABLE test.items (
    sku VARCHAR(8) COLLATE utf8mb4_general_ci, code INT NOT NULL, qty INT NOT NULL,
    PRIMARY KEY (sku) CLUSTERED, UNIQUE KEY by_code (code));
  ALTER TABLE test.events SET TIFLASH REPLICA 1`

const catalogTable = (table: TableName) =>
  Effect.gen(function* () {
    const schema = yield* (yield* Catalog).at(yield* openSnapshot(yield* Settings))
    return yield* schema.table("test", table)
  }).pipe(Effect.scoped)

/** A table's definition as the cluster has it now. */
export const storedTable = ({ tables }: Bank, cluster: Embedded, name: TableName) => {
  const { database, info, definition } = tables[name]
  return Effect.map(cluster.get(tableKey(database.id, info.id)), (json) =>
    json!.equals(definition) ? info : parseTableInfo(json!, { newCollations: info.newCollations }),
  )
}

const openTables = new WeakMap<object, Map<TableName, Table>>()

/** A client opens each table once and keeps it, through whatever DDL follows. */
export const tableOf = (name: TableName) =>
  Effect.gen(function* () {
    const client = yield* Catalog
    const tables = openTables.get(client) ?? new Map<TableName, Table>()
    const table = tables.get(name) ?? (yield* Table.open(`test.${name}`, undefined, { showRowId: true }))
    openTables.set(client, tables.set(name, table))
    return table
  })

/** The keys that every run starts from. */
export const prepareBank = () =>
  Effect.gen(function* () {
    yield* Transaction.run((txn) =>
      Effect.forEach(tableNames, (table) =>
        Stream.run(Stream.fromIterable(rowsOf(initialModel(), table)), txn.into(`test.${table}`)),
      ),
    )
    const dump = yield* (yield* EmbeddedCluster).scan()
    // Most runs do without the definitions of TiDB's own tables, which are slow to list.
    const leanDump = dump.filter(([, value]) => {
      const name = /^\{"id":\d+,"name":\{"O":"(\w+)"/.exec(value.toString("latin1", 0, 100))?.[1]
      return name === undefined || ["tidb", ...tableNames].includes(name)
    })
    return {
      dump,
      leanDump,
      tables: yield* Effect.all({
        accounts: catalogTable("accounts"),
        events: catalogTable("events"),
        items: catalogTable("items"),
      }),
    }
  }).pipe(Effect.provide(TestCluster.layer({ setup })), Effect.runPromise)

export type Bank = Awaited<ReturnType<typeof prepareBank>>
