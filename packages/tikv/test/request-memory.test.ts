// Over the network, a write's batches take each other's memory. No key or value may suffer from that.
import { createHash } from "node:crypto"
import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { EmbeddedCluster } from "#embedded/cluster"
import { Fault } from "#embedded/faults/fault"
import { serveGrpc } from "#embedded/grpc-server"
import { bytes, clientOf, grpcClient } from "./support/client.js"
import { count } from "./support/table.js"

const KEYS = 6000
const keyOf = (at) => bytes(`k${String(at).padStart(5, "0")}`.padEnd(100, "."))
const contentOf = (at) => createHash("shake128", { outputLength: 2000 }).update(String(at)).digest()
const mutations = Stream.map(Stream.range(0, KEYS / 100 - 1), (list) =>
  count(100).map((at) => ({ op: "insert", key: keyOf(100 * list + at), value: contentOf(100 * list + at) })),
)

const expectAllStored = (cluster, open) =>
  Effect.gen(function* () {
    expect(yield* cluster.locks).toEqual([])
    const pairs = [...(yield* Stream.runCollect((yield* open()).scan({ start: bytes("k"), end: bytes("l") })))]
    expect(pairs.length).toBe(KEYS)
    expect(pairs.findIndex(({ key, value }, at) => !keyOf(at).equals(key) || !contentOf(at).equals(value))).toBe(-1)
  })

const inOneStream = ({ open, txns }) => Effect.flatMap(open(), (snapshot) => txns.commit(snapshot, { mutations }))

const inSteps = ({ open, txns }) =>
  Effect.gen(function* () {
    const primary = yield* txns.lockPrimary(yield* open(), { op: "insert", key: keyOf(0), value: contentOf(0) })
    yield* txns.prewrite(primary.id, mutations, { batchSize: "adaptive" })
    yield* txns.finish(primary.id, { _tag: "Committed", commitTs: yield* primary.commit() }, mutations)
  })

it.scopedLive.each([inOneStream, inSteps])("stores every byte through splits and lost replies: %O", (write) =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster.make({ dump: [] })
    const client = yield* grpcClient(yield* serveGrpc(cluster))
    yield* cluster.inject({ method: "KvPrewrite", skip: 20, times: 2, fault: Fault.breakConnection })
    yield* cluster.inject({ method: "KvPrewrite", skip: 25, fault: Fault.before(cluster.split(keyOf(4321))) })
    yield* cluster.inject({ method: "KvCommit", skip: 5, times: 2, fault: Fault.breakConnection })
    yield* write(client)
    expect(yield* cluster.fired).toMatchObject({ breakConnection: 4, before: 1 })
    yield* expectAllStored(cluster, client.open)
  }),
)

it.scopedLive("leaves the requests alone that another transport has seen", () =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster.make({ dump: [] })
    const seen = []
    const call = (sent) => {
      seen.push([sent.request, Buffer.from(sent.request)])
      return cluster.transport.call(sent)
    }
    const client = yield* clientOf({ transport: { ...cluster.transport, call } })
    yield* inOneStream(client)
    expect(seen.findIndex(([request, copy]) => !copy.equals(request))).toBe(-1)
    yield* expectAllStored(cluster, client.open)
  }),
)
