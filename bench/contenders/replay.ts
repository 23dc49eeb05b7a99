// The client alone: pages come from memory, so that no store's speed hides ours.
import { Effect, Stream } from "effect"
import { Query, Sql, Table, Transaction } from "tistream"
import * as coprocessor from "#tikv/generated/coprocessor"
import { Tikv } from "#tikv/generated/tikvpb"
import { Tally } from "../stopwatch.js"
import { type Contender, onCluster, type Send, timed } from "./client.js"
import { type Scan, toChunks, toObjects } from "./scan.js"

const replaying =
  (scan: Scan): Contender =>
  (target) => {
    const pages = new Map<string, Uint8Array>()
    const program = Effect.gen(function* () {
      const table = yield* Table.open(target.table)
      yield* scan(table, new Tally())
      const recorded = pages.size
      const tally = new Tally()
      const timing = yield* timed(scan(table, tally))
      return { ...timing, result: pages.size === recorded ? String(tally) : "some pages were not replayed" }
    })
    const replay =
      (send: Send): Send =>
      (call) => {
        if (call.path !== Tikv.Coprocessor.path) return send(call)
        const { data, ranges } = coprocessor.Request.decode(call.request)
        const key = Buffer.concat([data, ranges[0]!.start]).toString("latin1")
        const page = pages.get(key)
        return page === undefined ? Effect.tap(send(call), (reply) => pages.set(key, reply)) : Effect.succeed(page)
      }
    // With more requests at once, a scan cuts its regions wherever time has it.
    return onCluster(target, Query.withSnapshot(program), replay, 1)
  }

export const replayChunks: Contender = replaying(toChunks)
export const replayObjects: Contender = replaying(toObjects)

export const replayArrow: Contender = replaying((table, tally) =>
  Stream.runForEach(Query.arrow(table), (batch) =>
    Effect.sync(() => {
      for (const customer of batch.getChild("o_custkey")!.toArray()) tally.add(customer)
    }),
  ),
)

/** A window function keeps the aggregates out of the stores, so every column is staged in DuckDB. */
export const replayDuckDb: Contender = replaying((table, tally) => {
  const maxima = table.columns.map(({ name }) => `MAX(${name})`).join(", ")
  const sql = `SELECT MAX(n) n, SUM(o_custkey) s, ${maxima} FROM (SELECT *, ROW_NUMBER() OVER () n FROM ${table.name}) t`
  return Effect.map(Sql.unsafe(sql), ([totals]) => Object.assign(tally, { rows: totals!.n, customers: totals!.s }))
})

/** A dry run of a replace into the empty table converts, encodes and sorts the rows, and writes nothing. */
export const replayEncoding: Contender = replaying((table, tally) => {
  const counted = Stream.tap(Query.chunks(table), (chunk) =>
    Effect.sync(() =>
      chunk
        .column("o_custkey")
        .int64s()
        .forEach((key) => void tally.add(key)),
    ),
  )
  return Transaction.run((txn) => Stream.run(counted, txn.into("orders_loaded")), { dryRun: true })
})
