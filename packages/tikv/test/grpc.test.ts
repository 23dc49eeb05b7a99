import { createServer } from "node:net"
import { expect, it } from "@effect/vitest"
import { Server, ServerCredentials } from "@grpc/grpc-js"
import { Context, Deferred, Effect, Fiber, Stream } from "effect"
import { EmbeddedCluster } from "#embedded/cluster"
import { serveGrpc } from "#embedded/grpc-server"
import { probeStore } from "#tikv/diagnose"
import { BatchCommandsRequest, BatchCommandsResponse, Tikv } from "#tikv/generated/tikvpb"
import { Stores } from "#tikv/region/stores"
import { mapAddress } from "#tikv/transport/address"
import { GrpcStatus, Transport } from "#tikv/transport/transport"
import { bytes, grpcClient, text } from "./support/client.js"
import { count, rows, scanHandles, scanPlan, wholeTable } from "./support/table.js"

const asIs = (message) => message

/** A server with one method, and a way to call it. */
const serveOne = (method, kind, handler) =>
  Effect.gen(function* () {
    const server = yield* Effect.acquireRelease(
      Effect.sync(() => new Server()),
      (made) => Effect.sync(() => made.forceShutdown()),
    )
    server.register(method.path, handler, asIs, asIs, kind)
    const port = yield* Effect.async((resume) =>
      server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (_, bound) => resume(Effect.succeed(bound))),
    )
    const { call } = Context.get((yield* grpcClient({ pd: [] })).services, Transport)
    return (path, request, timeoutMillis = 60_000) =>
      call({ address: `127.0.0.1:${port}`, path, request: bytes(request), timeoutMillis })
  })

it.scopedLive("reads and writes work over gRPC, and go on when a store stops", () =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster.make({ dump: rows(500), tiflash: 1 })
    const { open, txns, services } = yield* grpcClient(yield* serveGrpc(cluster))
    yield* Effect.forEach(yield* Context.get(services, Stores).all, probeStore).pipe(Effect.provide(services))
    yield* txns.run((txn) => txn.put(bytes("a"), bytes("1")))
    for (const stopped of [1, 2, 3]) {
      yield* cluster.stopStore(stopped)
      const snapshot = yield* open()
      expect(yield* text(snapshot.get(bytes("a")))).toBe("1")
      expect(yield* scanHandles(snapshot)).toEqual(count(500))
      yield* cluster.startStore(stopped)
    }
  }),
)

it.scopedLive("a closed client leaves no connection, even in mid-scan", () =>
  Effect.gen(function* () {
    const sockets = () => process.getActiveResourcesInfo().filter((kind) => kind === "TCPSocketWrap").length
    const allClosed = Effect.promise(() => expect.poll(sockets, { timeout: 60_000 }).toBe(0))
    const served = yield* serveGrpc(yield* EmbeddedCluster.make({ dump: rows(500) }))
    yield* allClosed
    yield* Effect.gen(function* () {
      const snapshot = yield* (yield* grpcClient(served)).open()
      yield* snapshot.get(bytes("a"))
      yield* Stream.runHead(snapshot.coprocess({ dag: scanPlan(), ranges: wholeTable(), paging: { first: 32 } }))
      expect(sockets()).toBeGreaterThan(1)
    }).pipe(Effect.scoped)
    yield* allClosed
  }),
)

it.scopedLive("a reply over the size limit is refused, not retried", () =>
  Effect.gen(function* () {
    const { pd } = yield* serveGrpc(yield* EmbeddedCluster.make({ dump: rows(500) }))
    const { open } = yield* grpcClient({ pd, maxMessageBytes: 2000 })
    expect((yield* Effect.flip(scanHandles(yield* open()))).message).toMatch(/refused.*larger than max/)
  }),
)

it.scopedLive("small calls share a stream, and each gets its own reply or its own timeout", () =>
  Effect.gen(function* () {
    let messages = 0
    const call = yield* serveOne(Tikv.BatchCommands, "bidi", (stream) =>
      stream.on("data", (message) => {
        messages++
        const { requests, requestIds } = BatchCommandsRequest.decode(message)
        const answered = count(requests.length)
          .filter((at) => `${requests[at].get}` !== "ignore me")
          .reverse()
        stream.write(
          BatchCommandsResponse.encode({
            responses: answered.map((at) => requests[at]),
            requestIds: answered.map((at) => requestIds[at]),
          }),
        )
      }),
    )
    const names = ["", ...count(49).map(String)]
    expect(yield* Effect.forEach(names, (name) => text(call(Tikv.KvGet.path, name)), { concurrency: 50 })).toEqual(
      names,
    )
    expect(messages).toBeLessThan(10)
    expect((yield* Effect.flip(call(Tikv.KvGet.path, "ignore me", 100))).code).toBe(GrpcStatus.DeadlineExceeded)
    expect(yield* text(call(Tikv.KvGet.path, "next"))).toBe("next")
  }),
)

it.scopedLive("a store without BatchCommands gets plain calls", () =>
  Effect.gen(function* () {
    const call = yield* serveOne(Tikv.KvGet, "unary", ({ request }, respond) => respond(null, request))
    expect(yield* Effect.forEach(["a", "b"], (name) => text(call(Tikv.KvGet.path, name)), { concurrency: 2 })).toEqual([
      "a",
      "b",
    ])
  }),
)

it.scopedLive("interruption cancels the call on the server", () =>
  Effect.gen(function* () {
    const [arrived, cancelled] = [yield* Deferred.make(), yield* Deferred.make()]
    const call = yield* serveOne(Tikv.Coprocessor, "unary", (incoming) => {
      incoming.on("cancelled", () => Deferred.unsafeDone(cancelled, Effect.succeed(true)))
      Deferred.unsafeDone(arrived, Effect.void)
    })
    const caller = yield* Effect.fork(call(Tikv.Coprocessor.path, "", 600_000))
    yield* arrived
    yield* Fiber.interrupt(caller)
    expect(yield* cancelled).toBe(true)
  }),
)

it.scopedLive("a PD that refuses connections is named in a short message", () =>
  Effect.gen(function* () {
    const port = yield* Effect.async((resume) => {
      const server = createServer().listen(0, "127.0.0.1", () => {
        const { port: free } = server.address()
        server.close(() => resume(Effect.succeed(free)))
      })
    })
    const { open } = yield* grpcClient({ pd: [`http://127.0.0.1:${port}`] })
    expect((yield* Effect.flip(open())).message).toBe(`Cannot reach PD at 127.0.0.1:${port}: connection refused`)
  }),
)

it.each([
  ["http://PD-0.internal:2379/", {}, "pd-0.internal:2379"],
  ["pd-0", {}, "pd-0:2379"],
  ["::1", {}, "[::1]:2379"],
  ["tikv-0:20160", { "tikv-0": "outer" }, "outer:20160"],
  ["tikv-0:20160", { "tikv-0": "outer", "tikv-0:20160": "gateway:1" }, "gateway:1"],
  ["tikv-0:20161", { "tikv-0:20160": "gateway:1" }, "tikv-0:20161"],
  ["[fd00::1]:20160", { "fd00:0:0::1": "outer" }, "outer:20160"],
  ["tikv-0:20160", { "tikv-0": "[::1]" }, "[::1]:20160"],
])("%s under the mapping %j is dialled as %s", (advertised, mapping, dialled) => {
  expect(mapAddress(advertised, mapping, "2379")).toBe(dialled)
})
