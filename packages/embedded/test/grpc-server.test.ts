import { expect, it } from "@effect/vitest"
import { Client, credentials, status } from "@grpc/grpc-js"
import { Effect } from "effect"
import { serveGrpc } from "#embedded/grpc-server"
import { PD, type TsoResponse } from "#tikv/generated/pdpb"
import { Tikv } from "#tikv/generated/tikvpb"
import type { Method } from "#tikv/proto/wire"
import { bytes, smallCluster } from "./support/wire.js"

const connect = (address: string) =>
  Effect.acquireRelease(
    Effect.sync(() => new Client(address, credentials.createInsecure(), { "grpc.enable_http_proxy": 0 })),
    (client) => Effect.sync(() => client.close()),
  )

const unary = <A, AI, B, BI>(address: string, method: Method<A, AI, B, BI>, request: AI) =>
  Effect.flatMap(connect(address), (client) =>
    Effect.async<B, { code: number }>((resume) => {
      client.makeUnaryRequest(method.path, method.request.encode, method.response.decode, request, (error, reply) =>
        resume(error ? Effect.fail(error) : Effect.succeed(reply!)),
      )
    }),
  )

it.scopedLive("a gRPC client finds the stores through PD, and follows one that moves", () =>
  Effect.gen(function* () {
    const { cluster, wire } = yield* smallCluster()
    const { pd } = yield* serveGrpc(cluster)
    const { header, leader } = yield* unary(pd[1]!, PD.GetMembers, {})
    expect(leader?.clientUrls).toEqual([`http://${pd[0]}`])
    const address = Effect.map(unary(pd[0]!, PD.GetStore, { header, storeId: 1n }), ({ store }) => store!.address)
    const request = { context: wire.routeTo("a").context, key: bytes("a"), version: 1n }
    const first = yield* address
    expect(`${(yield* unary(first, Tikv.KvGet, request)).value}`).toBe("old a")
    yield* cluster.readdressStore(1)
    expect((yield* Effect.flip(unary(first, Tikv.KvGet, request))).code).toBe(status.UNAVAILABLE)
    expect(`${(yield* unary(yield* address, Tikv.KvGet, request)).value}`).toBe("old a")
  }),
)

it.scopedLive("Tso is a stream that is answered in order and ends at its first error", () =>
  Effect.gen(function* () {
    const { cluster } = yield* smallCluster()
    const { pd } = yield* serveGrpc(cluster)
    const stream = (yield* connect(pd[0]!)).makeBidiStreamRequest(
      PD.Tso.path,
      PD.Tso.request.encode,
      PD.Tso.response.decode,
    )
    const counts: Array<number> = []
    stream.on("data", (reply: TsoResponse) => counts.push(reply.count))
    for (const count of [3, 1, 2, 0, 4]) stream.write({ header: { clusterId: cluster.state.clusterId }, count })
    const error = yield* Effect.async<{ code: number }>(
      (resume) => void stream.on("error", (e) => resume(Effect.succeed(e as never))),
    )
    expect([counts, error.code]).toEqual([[3, 1, 2], status.UNKNOWN])
  }),
)

it.scopedLive("a port that is taken is a typed error", () =>
  Effect.gen(function* () {
    const { pd } = yield* serveGrpc((yield* smallCluster()).cluster)
    const port = Number(pd[0]!.split(":")[1])
    const error = yield* Effect.flip(serveGrpc((yield* smallCluster()).cluster, { port }))
    expect(error.message).toBe(`Cannot listen on 127.0.0.1:${port}: the port is in use`)
  }),
)
