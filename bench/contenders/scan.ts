import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"
import { Effect, Sink, Stream } from "effect"
import { createConnection } from "mysql2"
import { type ClusterServices, Query, type RowChunk, Session, Sql, Table } from "tistream"
import { type Call, Transport } from "tistream/tikv"
import { decodeChunk } from "#core/chunk/encodings"
import { collectYoungAfter } from "#sql/read/young-buffers"
import * as coprocessor from "#tikv/generated/coprocessor"
import { Tikv } from "#tikv/generated/tikvpb"
import * as tipb from "#tikv/generated/tipb"
import { releaserOf } from "#tikv/transport/message-memory"
import { startStopwatch, Tally } from "../stopwatch.js"
import { mysqlOptions } from "../target.js"
import { orderCount, orderKey } from "../tpch/rows.js"
import { type Contender, onCluster, timed } from "./client.js"

export type Scan = (table: Table, tally: Tally) => Effect.Effect<unknown, unknown, ClusterServices>

function tallyChunk(tally: Tally, chunk: RowChunk): Tally {
  const { view } = chunk.column("o_custkey")
  for (let row = 0; row < chunk.length; row++) tally.add(view.getInt32(8 * row, true))
  return tally
}

export const toChunks: Scan = (table, tally) => Stream.runFold(Query.chunks(table), tally, tallyChunk)

export const toObjects: Scan = (table, tally) =>
  Stream.runForEachChunk(Query.rows(table), (rows) =>
    Effect.sync(() => {
      for (const row of rows) tally.add(row.o_custkey)
    }),
  )

const toFoldedObjects: Scan = (table, tally) =>
  Stream.run(
    Query.rows(table),
    Sink.foldLeftChunks(tally, (_, rows) => {
      for (const row of rows) tally.add(row.o_custkey)
      return tally
    }),
  )

// Every contender scans once before its clock starts, which opens its connections and compiles its code.
const scanning =
  (scan: Scan): Contender =>
  (target) =>
    onCluster(
      target,
      Effect.gen(function* () {
        const table = yield* Table.open(target.table)
        yield* scan(table, new Tally())
        const tally = new Tally()
        const timing = yield* timed(scan(table, tally))
        return { ...timing, result: String(tally) }
      }),
    )

export const scanChunks: Contender = scanning(toChunks)
export const scanObjects: Contender = scanning(toObjects)
export const scanFoldedObjects: Contender = scanning(toFoldedObjects)

export const scanParquet: Contender = (target) => {
  const folder = mkdtempSync(join(tmpdir(), "bench-"))
  const path = join(folder, "orders.parquet")
  const program = Effect.gen(function* () {
    const { writeParquet } = yield* Effect.promise(() => import("tistream/arrow"))
    const table = yield* Table.open(target.table)
    const write = writeParquet(path, table.columns, Query.chunks(table))
    yield* write
    // Replacing it would put the freeing of its blocks on the clock.
    rmSync(path)
    const timing = yield* timed(write)
    const [totals] = yield* Sql.unsafe(`SELECT COUNT(*) n, SUM(o_custkey) s FROM '${path}'`).pipe(
      Effect.provide(Session.layer({ files: true })),
    )
    return { ...timing, result: String(Object.assign(new Tally(), { rows: totals!.n, customers: totals!.s })) }
  })
  return onCluster(target, program).finally(() => rmSync(folder, { recursive: true }))
}

/** A reply tells how long the store took, in numbers of varying length. */
const VARYING_BYTES = 32

/**
 * A bare fetch makes so few objects that the sockets' buffers set off one full collection after another, in some processes
 * under Node 20 and in most under Node 24. That can triple its CPU time, and would flatter whatever is compared with it.
 */
function avoidFullCollections(): void {
  setFlagsFromString("--heap-growing-percent=300")
  setFlagsFromString("--expose-gc")
  globalThis.gc ??= runInNewContext("gc")
}

/**
 * Notes the requests of one scan, and sends the same bytes twice more, as many at a time: first to check the replies,
 * and then on the clock, without a look at them.
 */
export const scanUndecoded: Contender = (target) => {
  avoidFullCollections()
  const calls: Array<Call> = []
  let inFlight = 0
  let concurrency = 1
  let noting = false
  const program = Effect.gen(function* () {
    const table = yield* Table.open(target.table)
    const transport = yield* Transport
    noting = true
    yield* toChunks(table, new Tally())
    noting = false
    const resend = (look: (reply: Uint8Array) => void) =>
      Effect.forEach(
        calls,
        (call) =>
          Effect.map(transport.call(call), (reply) => {
            look(reply)
            releaserOf(reply)?.()
            collectYoungAfter(reply.length)
          }),
        { concurrency, discard: true },
      )
    const tally = new Tally()
    let checkedBytes = 0
    yield* resend((reply) => {
      checkedBytes += reply.length
      for (const { rowsData } of tipb.SelectResponse.decode(coprocessor.Response.decode(reply).data).chunks) {
        if (rowsData.length > 0) tallyChunk(tally, decodeChunk(rowsData, table.columns))
      }
    })
    let timedBytes = 0
    const timing = yield* timed(resend(({ length }) => (timedBytes += length)))
    const isSame = Math.abs(timedBytes - checkedBytes) <= VARYING_BYTES * calls.length
    return { ...timing, result: isSame ? String(tally) : "the timed replies are not those that were checked" }
  })
  return onCluster(target, Query.withSnapshot(program), (send) => (call) => {
    if (!noting || call.path !== Tikv.Coprocessor.path) return send(call)
    calls.push(call)
    concurrency = Math.max(concurrency, ++inFlight)
    return Effect.ensuring(
      send(call),
      Effect.sync(() => inFlight--),
    )
  })
}

const RANGES = 4

/** Rows are taken from events as they are parsed, which is mysql2's fastest way and holds none of them. */
export const scanMysql =
  (protocol: "text" | "binary", rowsAsArray: boolean): Contender =>
  async (target) => {
    const connections = Array.from({ length: RANGES }, () => createConnection({ ...mysqlOptions(target), rowsAsArray }))
    const session = "SET tidb_enable_paging = OFF, tidb_init_chunk_size = 32, tidb_max_chunk_size = 4096"
    for (const connection of connections) await connection.promise().query(session)
    const bound = (part: number): number => orderKey(Math.floor((orderCount(target.scale) * part) / RANGES))
    const scan = (tally: Tally): Promise<unknown> =>
      Promise.all(
        connections.map((connection, part) => {
          const sql = `SELECT * FROM ${target.table} WHERE o_orderkey >= ${bound(part)} AND o_orderkey < ${bound(part + 1)}`
          const rows = protocol === "text" ? connection.query(sql) : connection.execute(sql)
          rows.on("result", (row: Record<string, unknown>) => tally.add(rowsAsArray ? row[1] : row.o_custkey))
          return new Promise<void>((resolve, reject) => rows.on("end", resolve).on("error", reject))
        }),
      )
    await scan(new Tally())
    const tally = new Tally()
    const stop = startStopwatch()
    await scan(tally)
    return { ...stop(), result: String(tally) }
  }
