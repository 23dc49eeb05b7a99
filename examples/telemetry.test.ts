import { once } from "node:events"
import { createServer } from "node:http"
import { json } from "node:stream/consumers"
import { Effect } from "effect"
import { TestCluster } from "tistream/testing"
import { expect, it } from "vitest"
import { report, telemetry } from "./telemetry.js"

it("sends spans and metrics to a collector", async () => {
  const received = {}
  const collector = createServer(async (request, response) => {
    received[request.url] = [...(received[request.url] ?? []), await json(request)]
    response.end("{}")
  })
  await once(collector.listen(0, "127.0.0.1"), "listening")
  const exporter = telemetry(`http://127.0.0.1:${collector.address().port}`)
  await Effect.runPromise(Effect.provide(report, [TestCluster.layer({ dump: "sample" }), exporter]))
  collector.close()

  const spans = received["/v1/traces"].flatMap((body) => body.resourceSpans[0].scopeSpans[0].spans)
  const traces = (name) => spans.filter((span) => span.name === name).map(({ traceId }) => traceId)
  expect(traces("tistream.scan")).toContain(traces("report")[0])
  const { metrics } = received["/v1/metrics"].at(-1).resourceMetrics[0].scopeMetrics[0]
  const total = (name) => metrics.find((metric) => metric.name === name).sum.dataPoints[0].asDouble
  expect(total("tistream_keys_scanned")).toBeGreaterThanOrEqual(1500)
  expect(total("tistream_rows_received")).toBeGreaterThanOrEqual(3)
})
