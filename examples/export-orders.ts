// Streams a table into a JSON Lines file in constant memory. If it is stopped, the next run goes on where it left off.
//
//   TISTREAM_PD=127.0.0.1:2379 npx tsx examples/export-orders.ts orders.jsonl
import { pathToFileURL } from "node:url"
import { FileSystem } from "@effect/platform"
import { NodeContext, NodeRuntime } from "@effect/platform-node"
import { Effect, Schema, Stream } from "effect"
import { Cluster, type ClusterServices, col, Query } from "tistream"
import { type Order, openOrders } from "./orders.js"

/** The cursor after the last page that was written, and the file's length at that point. */
const Checkpoint = Schema.parseJson(Schema.Struct({ cursor: Schema.String, bytes: Schema.Number }))

const asLine = (order: Order): string =>
  `${JSON.stringify(order, (_, value) => (typeof value === "bigint" ? String(value) : value))}\n`

export const exportOrders = (
  path: string,
  rows?: number,
): Effect.Effect<void, Error, ClusterServices | FileSystem.FileSystem> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem.FileSystem
    const notePath = `${path}.checkpoint`
    const from = (yield* fs.exists(notePath))
      ? yield* Schema.decode(Checkpoint)(yield* fs.readFileString(notePath))
      : undefined

    const file = yield* fs.open(path, { flag: "a" })
    let bytes = from?.bytes ?? 0
    yield* file.truncate(bytes)

    const recent = (yield* openOrders).pipe(Query.where(col("o_orderdate").gte("1995-01-01")))
    yield* Stream.runForEach(Query.pages(recent, { cursor: from?.cursor, rows }), (page) =>
      Effect.gen(function* () {
        const lines = Buffer.from(page.rows.map(asLine).join(""))
        yield* file.writeAll(lines)
        bytes += lines.length
        yield* fs.writeFileString(`${notePath}.new`, yield* Schema.encode(Checkpoint)({ cursor: page.cursor, bytes }))
        yield* fs.rename(`${notePath}.new`, notePath)
      }),
    )
    yield* fs.remove(notePath, { force: true })
  }).pipe(Effect.scoped)

if (import.meta.url === pathToFileURL(process.argv[1] ?? "").href) {
  exportOrders(process.argv[2] ?? "orders.jsonl").pipe(
    Effect.provide([Cluster.layerConfig(), NodeContext.layer]),
    NodeRuntime.runMain,
  )
}
