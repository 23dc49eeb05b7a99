import { Effect, Stream } from "effect"
import { EmbeddedCluster, TestCluster, type TestClusterOptions, type TestClusterServices } from "tistream/testing"
import { toHex } from "#core/codec/bytes"
import { TableCodec } from "#core/codec/table-codec"
import { recordKey, tableRange } from "#core/codec/table-key"
import { physicalIds, type TableInfo } from "#core/model/table"
import { Catalog } from "#sql/catalog/catalog"
import * as Sql from "#sql/session/sql"
import type { WriteInput } from "#sql/write/input"
import { Transaction, type TransactionOptions, type WriteOptions } from "#sql/write/transaction"
import { Snapshots } from "#tikv/read/snapshot"

/** Runs a test on a new embedded cluster whose database `test` is set up by `setup`. */
export const withTables =
  <A, E>(setup: string, body: () => Effect.Effect<A, E, TestClusterServices>, options: TestClusterOptions = {}) =>
  () =>
    Effect.provide(Effect.suspend(body), TestCluster.layer({ database: "test", setup, ...options }))

/** One transaction with one sink. */
export const write = (
  table: string,
  rows: Iterable<WriteInput>,
  options: WriteOptions = {},
  txnOptions: TransactionOptions = {},
) =>
  Effect.gen(function* () {
    const txn = yield* Transaction.beginWith(txnOptions)
    yield* Stream.run(Stream.fromIterable(rows), txn.into(table, options))
    return yield* txn.commit
  }).pipe(Effect.scoped)

export const select = (sql: string) =>
  Effect.map(Sql.query(Object.assign([sql], { raw: [sql] })), (rows) => rows.map((row) => Object.values(row)))

export const execute = (sql: string) => Sql.execute(Object.assign([sql], { raw: [sql] }))

export const chunksOf = (sql: string) => Sql.chunks(Object.assign([sql], { raw: [sql] }))

export const tableInfo = (database: string, name: string) =>
  Effect.gen(function* () {
    const schema = yield* (yield* Catalog).at(yield* (yield* Snapshots).openLatest)
    return (yield* schema.table(database, name)).info
  }).pipe(Effect.scoped)

/** The keys and values of a table, in key order. */
export const storedPairs = (table: TableInfo) =>
  Effect.gen(function* () {
    const snapshot = yield* (yield* Snapshots).openLatest
    const ranges = [...new Set([table.id, ...physicalIds(table)])].map(tableRange)
    return [...(yield* Stream.runCollect(Stream.flatMap(Stream.fromIterable(ranges), (range) => snapshot.scan(range))))]
  }).pipe(Effect.scoped)

export const hexPairs = (pairs: ReadonlyArray<{ key: Uint8Array; value: Uint8Array }>) =>
  pairs.map(({ key, value }) => `${toHex(key)} ${toHex(value)}`)

export const locksLeft = Effect.flatMap(EmbeddedCluster, ({ locks }) => locks)

export const range = (count: number, from = 0) => Array.from({ length: count }, (_, i) => from + i)

/** Stores a variable as TiDB's SET GLOBAL does. */
export const setGlobal = (name: string, value: string, rowId: bigint) =>
  Effect.gen(function* () {
    const codec = new TableCodec(yield* tableInfo("mysql", "global_variables"))
    const row = [name, value]
    const entry = codec.indexEntry(codec.table.indexes[0]!, row, rowId, codec.table.id)
    yield* (yield* EmbeddedCluster).put([
      [entry.key, entry.value],
      [recordKey(codec.table.id, rowId), codec.encodeRow(row)],
    ])
  })
