// An HTTP service that aggregates inside TiKV for each request.
//
//   TISTREAM_PD=127.0.0.1:2379 npx tsx examples/revenue-service.ts
//   curl 'http://127.0.0.1:3000/revenue?year=1995'
import { createServer } from "node:http"
import { pathToFileURL } from "node:url"
import { HttpRouter, HttpServer, HttpServerRequest, HttpServerResponse } from "@effect/platform"
import { NodeHttpServer, NodeRuntime } from "@effect/platform-node"
import { Effect, Layer, Schema } from "effect"
import { agg, Cluster, type ClusterServices, col, Query, type TableError } from "tistream"
import { openOrders } from "./orders.js"

const Parameters = Schema.Struct({ year: Schema.NumberFromString.pipe(Schema.int(), Schema.between(1000, 9999)) })

export const revenueService: Layer.Layer<never, TableError, ClusterServices | HttpServer.HttpServer> =
  Layer.unwrapEffect(
    Effect.gen(function* () {
      // Opened once: a Schema that does not fit stops the service as it starts. Each request reads a fresh snapshot.
      const orders = yield* openOrders

      const revenue = Effect.gen(function* () {
        const { year } = yield* HttpServerRequest.schemaSearchParams(Parameters)
        const groups = yield* orders.pipe(
          Query.where(col("o_orderdate").between(`${year}-01-01`, `${year}-12-31`)),
          Query.groupBy(["o_orderstatus"], { orders: agg.count(), revenue: agg.sum("o_totalprice") }),
          Query.orderBy("o_orderstatus"),
          Query.toArray,
        )
        return yield* HttpServerResponse.json(
          groups.map(({ o_orderstatus, orders, revenue }) => ({
            status: o_orderstatus,
            orders: Number(orders),
            revenue,
          })),
        )
      }).pipe(
        Effect.catchTag("ParseError", () =>
          HttpServerResponse.text("Give a year, as in ?year=1995\n", { status: 400 }),
        ),
        Effect.catchTag("PdUnavailable", "StoreUnavailable", "RegionError", () =>
          HttpServerResponse.empty({ status: 503 }),
        ),
      )

      return HttpRouter.empty.pipe(HttpRouter.get("/revenue", revenue), HttpServer.serve())
    }),
  )

if (import.meta.url === pathToFileURL(process.argv[1] ?? "").href) {
  HttpServer.withLogAddress(revenueService).pipe(
    Layer.provide([Cluster.layerConfig(), NodeHttpServer.layer(createServer, { host: "127.0.0.1", port: 3000 })]),
    Layer.launch,
    NodeRuntime.runMain,
  )
}
