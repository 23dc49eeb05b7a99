// Plays Spark's part against workers in this process.
import * as Arrow from "apache-arrow"
import { Effect, Layer, type Scope, Stream } from "effect"
import { EmbeddedCluster, TestCluster, type TestClusterServices } from "tistream/testing"
import * as Sql from "#sql/session/sql"
import { Transport } from "#tikv/transport/transport"
import { clientLayer } from "../../src/embedded.js"
import { makeHandler } from "../../src/worker/operations.js"
import { BlockWriter, entriesOf } from "../../src/worker/write/entries.js"

const clock = { zone: "UTC", fixedOffset: true, zonelessDatetime: false }

export const onCluster = <A, E>(setup: string, body: Effect.Effect<A, E, TestClusterServices | Scope.Scope>) =>
  Effect.provide(Effect.scoped(body), TestCluster.layer({ database: "test", setup, regionKeys: 500 }))

/** A worker with connections and caches of its own, as a function that makes a call. */
export const startWorker = Effect.gen(function* () {
  const { transport } = yield* EmbeddedCluster
  const handler = yield* makeHandler((settings) =>
    Layer.build(Layer.fresh(clientLayer(settings))).pipe(Effect.provideService(Transport, transport), Effect.orDie),
  )
  return (op: string, fields: object, input: ReadonlyArray<Uint8Array> = []) =>
    Effect.gen(function* () {
      const data: Array<Buffer> = []
      const pipe = {
        input: Stream.fromIterable(input.map((block) => Buffer.from(block))),
        send: (block: Uint8Array) => Effect.sync(() => void data.push(Buffer.from(block))),
      }
      const result = yield* Effect.scoped(handler({ op, settings: {}, clock, ...fields }, pipe))
      return { data, result: JSON.parse(JSON.stringify(result ?? null)) }
    })
})

export const arrowFrame = (columns: Record<string, Array<number>>) =>
  Arrow.tableToIPC(
    Arrow.tableFromArrays(Object.fromEntries(Object.entries(columns).map(([name, v]) => [name, Int32Array.from(v)]))),
  )

/** Spark's shuffle. Blocks of seven entries often end between two of one key. */
export function sorted(blocks: ReadonlyArray<Buffer>) {
  const entries = blocks.flatMap(entriesOf).sort((a, b) => a.key.compare(b.key))
  const out = new BlockWriter()
  return entries.flatMap(({ key, payload }, at) => {
    out.add(key, payload)
    return at % 7 === 6 || at === entries.length - 1 ? [out.take()] : []
  })
}

export const select = (sql: string) =>
  Effect.map(Sql.query(Object.assign([sql], { raw: [sql] })), (rows) =>
    rows.map((row) => Object.values(row).map(Number)),
  )
