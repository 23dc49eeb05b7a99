// Exports tistream's spans and metrics to an OpenTelemetry collector, over OTLP and HTTP.
// It needs @effect/opentelemetry and @effect/platform.
import * as Otlp from "@effect/opentelemetry/Otlp"
import * as FetchHttpClient from "@effect/platform/FetchHttpClient"
import { Effect, Layer } from "effect"
import { type ClusterServices, Sql, type SqlError } from "tistream"

/** Provide it to the whole program: `Effect.provide(program, [cluster, telemetry("http://localhost:4318")])`. */
export const telemetry = (baseUrl: string): Layer.Layer<never> =>
  Otlp.layerJson({ baseUrl, resource: { serviceName: "nightly-report" } }).pipe(Layer.provide(FetchHttpClient.layer))

/** tistream's spans become children of your own. */
export const report: Effect.Effect<unknown, SqlError, ClusterServices> = Sql.query`
  SELECT o_orderstatus, COUNT(*) AS orders FROM tpch_test.orders GROUP BY o_orderstatus
`.pipe(Effect.withSpan("report"))
