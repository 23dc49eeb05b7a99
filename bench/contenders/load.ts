// Each contender leaves its rows in the target's table, which the runner checks through TiDB.
import { Chunk, Effect, Option, Stream } from "effect"
import { type ClusterServices, Query, Table, Transaction } from "tistream"
import { type Mutation, Snapshots, Transactions } from "tistream/tikv"
import { recordPrefix, recordRange } from "#core/codec/table-key"
import { Catalog } from "#sql/catalog/catalog"
import { startStopwatch } from "../stopwatch.js"
import { connectMysql } from "../target.js"
import { batchesOf, type Row } from "../tpch/rows.js"
import type { TableName } from "../tpch/schema.js"
import { type Contender, onCluster, timed } from "./client.js"

const CONNECTIONS = 4

function writeBatches(batches: Iterator<Array<Row>>, table: string): Effect.Effect<number, unknown, ClusterServices> {
  const rows = Stream.unfoldChunk(batches, (left) => {
    const { done, value } = left.next()
    return done ? Option.none() : Option.some([Chunk.unsafeFromArray(value), left])
  })
  return Transaction.run((txn) => Stream.run(rows, txn.into(table)))
}

/** Writes freshly made row objects in one transaction, and gives their number. */
export const writeRows = (
  shape: TableName,
  scale: number,
  table: string,
): Effect.Effect<number, unknown, ClusterServices> => writeBatches(batchesOf(shape, scale), table)

export const loadTistream: Contender = async (target) => ({
  ...(await onCluster(target, timed(writeRows("orders", target.scale, target.table)))),
  result: "",
})

/** The same objects, made before the clock starts as the ready-made commits' bytes are. */
export const loadKeptObjects: Contender = async (target) => {
  const batches = [...batchesOf("orders", target.scale)]
  return { ...(await onCluster(target, timed(writeBatches(batches.values(), target.table)))), result: "" }
}

/** As the ready-made commits do, it reads `orders` before the clock starts. So no time goes to making up the rows. */
export const loadChunks: Contender = (target) =>
  onCluster(
    target,
    Effect.gen(function* () {
      const chunks = yield* Stream.runCollect(Query.chunks(yield* Table.open("orders")))
      const timing = yield* timed(
        Transaction.run((txn) => Stream.run(Stream.fromChunk(chunks), txn.into(target.table))),
      )
      return { ...timing, result: "" }
    }),
  )

export const loadMysql =
  (settings: "tuned" | "default"): Contender =>
  async (target) => {
    const connections = await Promise.all(Array.from({ length: CONNECTIONS }, () => connectMysql(target)))
    // Pessimistic locks and TiDB's own consistency checks only cost time here.
    const session =
      "SET tidb_txn_mode = 'optimistic', tidb_enable_mutation_checker = OFF, tidb_txn_assertion_level = OFF"
    if (settings === "tuned") for (const connection of connections) await connection.query(session)
    const batches = batchesOf("orders", target.scale, 1000)
    const stop = startStopwatch()
    await Promise.all(
      connections.map(async (connection) => {
        for (const batch of batches)
          await connection.query(`INSERT INTO ${target.table} VALUES ?`, [batch.map(Object.values)])
      }),
    )
    return { ...stop(), result: "" }
  }

/** Two-phase commit alone. The mutations are the stored rows of `orders`, moved to the target before the clock starts. */
export const loadReadyMade: Contender = (target) =>
  onCluster(
    target,
    Effect.gen(function* () {
      const snapshot = yield* (yield* Snapshots).openLatest
      const schema = yield* (yield* Catalog).at(snapshot)
      const [from, to] = yield* Effect.forEach(["orders", target.table], (name) => schema.table(target.database, name))
      const prefix = recordPrefix(to!.info.id)
      const batches = yield* snapshot.scan(recordRange(from!.info.id)).pipe(
        Stream.map(
          ({ key, value }): Mutation => ({
            op: "insert",
            key: Buffer.concat([prefix, key.subarray(prefix.length)]),
            value,
          }),
        ),
        Stream.grouped(4096),
        Stream.map(Chunk.toReadonlyArray),
        Stream.runCollect,
      )
      const timing = yield* timed((yield* Transactions).commit(snapshot, { mutations: Stream.fromChunk(batches) }))
      return { ...timing, result: "" }
    }).pipe(Effect.scoped),
  )
