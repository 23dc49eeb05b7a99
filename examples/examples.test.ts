import { FileSystem, HttpClient } from "@effect/platform"
import { NodeContext, NodeHttpServer } from "@effect/platform-node"
import { expect, layer } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { EmbeddedCluster, Fault, TestCluster } from "tistream/testing"
import { exportOrders } from "./export-orders.js"
import { revenueService } from "./revenue-service.js"

// The expected figures are TiDB's, on the same data.
layer(Layer.merge(TestCluster.layer({ dump: "sample" }), NodeContext.layer), { excludeTestServices: true })((it) => {
  it.scoped("the export goes on after a failure, and writes each row once", () =>
    Effect.gen(function* () {
      const fs = yield* FileSystem.FileSystem
      const path = `${yield* fs.makeTempDirectoryScoped()}/orders.jsonl`
      const keys = Effect.map(fs.readFileString(path), (text) =>
        text
          .trimEnd()
          .split("\n")
          .map((line) => JSON.parse(line).o_orderkey),
      )

      yield* (yield* EmbeddedCluster).inject({
        method: "Coprocessor",
        skip: 2,
        fault: Fault.regionError("FlashbackInProgress"),
      })
      expect(yield* Effect.flip(exportOrders(path, 100))).toMatchObject({ _tag: "RegionError" })
      expect((yield* keys).length).toBeLessThan(809)

      yield* exportOrders(path, 100)
      expect([(yield* keys).length, new Set(yield* keys).size]).toEqual([809, 809])
    }),
  )

  it.scoped("the service aggregates for each request, and refuses a bad one", () =>
    Effect.gen(function* () {
      yield* Layer.build(revenueService)
      expect(yield* (yield* HttpClient.get("/revenue?year=1995")).json).toEqual([
        { status: "F", orders: 35, revenue: "3199069.18" },
        { status: "O", orders: 133, revenue: "13068417.63" },
        { status: "P", orders: 45, revenue: "5048550.14" },
      ])
      expect((yield* HttpClient.get("/revenue?year=soon")).status).toBe(400)
    }).pipe(Effect.provide(NodeHttpServer.layerTest)),
  )
})
