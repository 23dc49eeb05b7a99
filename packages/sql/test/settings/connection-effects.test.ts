// What the settings of the connection do, seen from outside. Those of reads and writes are tested with their code.
import { writeFileSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Clock, Effect, Fiber, Stream, TestClock } from "effect"
import { Cluster, Query, Sql, Table, Transaction } from "tistream"
import { EmbeddedCluster, Fault, fastForward, TestCluster } from "tistream/testing"
import { serveGrpc } from "#embedded/grpc-server"
import { scratch } from "../../../cli/test/support.js"
import { issue, toPkcs12 } from "../../../tikv/test/support/certificates.js"

const { file } = scratch()
const ids = Array.from({ length: 100 }, (_, id) => id)
const setup = `CREATE TABLE test.t (id INT PRIMARY KEY, body TEXT);
  INSERT INTO test.t VALUES ${ids.map((id) => `(${id}, REPEAT('x', 1000))`)}`

const readAll = Effect.flatMap(Table.open("test.t"), Query.toArray)
const expectAllRows = Effect.map(readAll, (rows) => expect(rows.map(({ id }) => id)).toEqual(ids))

/** On the test's clock. */
const millisOf = (effect) =>
  Effect.gen(function* () {
    const start = yield* Clock.currentTimeMillis
    yield* fastForward(effect)
    return (yield* Clock.currentTimeMillis) - start
  })

const withCluster = (options = {}) => Effect.provide(TestCluster.layer({ setup, ...options }))

it.effect("callTimeout decides when a lost call is sent again", () =>
  Effect.gen(function* () {
    yield* (yield* EmbeddedCluster).inject({ method: "KvGet", fault: Fault.loseRequest })
    const millis = yield* millisOf(expectAllRows)
    expect(millis).toBeGreaterThanOrEqual(3000)
    expect(millis).toBeLessThan(4000)
  }).pipe(withCluster({ callTimeout: "3 seconds" })),
)

it.effect("requestSource names us in every request to a store", () =>
  Effect.gen(function* () {
    yield* expectAllRows
    const contexts = (yield* (yield* EmbeddedCluster).calls).flatMap(({ request }) => request.context ?? [])
    expect(new Set(contexts.map(({ requestSource }) => requestSource))).toEqual(new Set(["external_nightly"]))
  }).pipe(withCluster({ recordCalls: true, requestSource: "nightly" })),
)

it.effect("the rate limits spread 100 kB over ten seconds, each in its own direction", () =>
  Effect.gen(function* () {
    const rewrite = Transaction.run((txn) =>
      Stream.run(Stream.fromIterable(ids.map((id) => ({ id, body: "y".repeat(1000) }))), txn.into("test.u")),
    )
    yield* Sql.script("CREATE TABLE test.u (id INT PRIMARY KEY, body TEXT)")
    const under = (options, effect) => millisOf(Effect.provide(effect, TestCluster.client(options)))
    expect(yield* under({ writeBytesPerSecond: 10_000 }, expectAllRows)).toBe(0)
    expect(yield* under({ readBytesPerSecond: 10_000 }, expectAllRows)).toBeGreaterThan(9900)
    expect(yield* under({ writeBytesPerSecond: 10_000 }, rewrite)).toBeGreaterThan(9900)
  }).pipe(withCluster()),
)

it.effect("maxGcHold ends a snapshot that stays open for longer", () =>
  Effect.gen(function* () {
    const readAfter = (time) =>
      Effect.gen(function* () {
        const reader = yield* Effect.fork(Query.withSnapshot(Effect.delay(Effect.as(readAll, "read"), time)))
        yield* TestClock.adjust(time)
        return yield* Effect.catchAll(Fiber.join(reader), ({ _tag }) => Effect.succeed(_tag))
      })
    expect([yield* readAfter("4 minutes"), yield* readAfter("6 minutes")]).toEqual(["read", "GcExpired"])
  }).pipe(withCluster({ maxGcHold: "5 minutes" })),
)

it.effect("streaming is accepted, and changes no request", () =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster
    const plansUnder = (streaming) =>
      Effect.gen(function* () {
        const before = (yield* cluster.calls).length
        yield* Effect.provide(expectAllRows, TestCluster.client({ streaming }))
        const scans = (yield* cluster.calls).slice(before).filter(({ method }) => method === "Coprocessor")
        return scans.map(({ request }) => [request.data, request.pagingSize])
      })
    const plans = yield* plansUnder(true)
    expect(plans).not.toEqual([])
    expect(plans).toEqual(yield* plansUnder(false))
  }).pipe(withCluster({ recordCalls: true })),
)

/** Serves a cluster on loopback, and gives PD's addresses and a way to read its table with some settings. */
const served = (tls?) =>
  Effect.gen(function* () {
    const { pd } = yield* serveGrpc(yield* EmbeddedCluster, { tls })
    const readWith = (options) => Effect.provide(expectAllRows, Cluster.layer({ pd, ...options }))
    return { pd, readWith }
  })

const oneServerEach = () => withCluster({ stores: 1, pdMembers: 1 })

it.scopedLive("maxReplyBytes refuses a larger reply", () =>
  Effect.gen(function* () {
    const { readWith } = yield* served()
    yield* readWith({ maxReplyBytes: 1_000_000 })
    expect((yield* Effect.flip(readWith({ maxReplyBytes: 50_000 }))).message).toMatch(/larger than max/)
  }).pipe(oneServerEach()),
)

it.scopedLive("hostMapping replaces a host name or an IPv6 address", () =>
  Effect.gen(function* () {
    const { pd, readWith } = yield* served()
    for (const host of ["pd.invalid", "[fd00::1]"]) {
      const conf = { "spark.tispark.host_mapping": `${host}:127.0.0.1` }
      yield* readWith({ pd: [pd[0].replace("127.0.0.1", host)], conf })
    }
  }).pipe(oneServerEach()),
)

const ca = issue("ca")
const leaf = issue("leaf", { issuer: ca })
const serverTls = { ca: ca.cert, cert: leaf.cert, key: leaf.key }
const pemFiles = {
  tls: true,
  tlsCa: file("ca.pem", ca.cert),
  tlsCertificate: file("cert.pem", leaf.cert),
  tlsKey: file("key.pem", leaf.key),
}

it.scopedLive("PEM files give mutual TLS, and key stores beat them", () =>
  Effect.gen(function* () {
    const { readWith } = yield* served(serverTls)
    yield* readWith(pemFiles)
    const store = file("store.p12", toPkcs12(leaf, ca, "hunter2"))
    const stores = { trustStore: store, trustStorePassword: "hunter2", keyStore: store, keyStorePassword: "hunter2" }
    const useless = file("useless.pem", "")
    const both = { tls: true, tlsCa: useless, tlsCertificate: useless, tlsKey: useless, ...stores }
    yield* readWith({ ...both, keyStores: true })
    expect((yield* Effect.flip(readWith(both))).message).toContain("useless.pem")
    for (const password of ["trustStorePassword", "keyStorePassword"]) {
      const { message } = yield* Effect.flip(readWith({ ...both, keyStores: true, [password]: "hunter3" }))
      expect(message).toMatch(/^(?!.*hunter).*password is wrong/)
    }
  }).pipe(oneServerEach()),
)

it.scopedLive("tlsReloadInterval and connectionRecycleTime move a call off a connection with an old certificate", () =>
  Effect.gen(function* () {
    const { readWith } = yield* served(serverTls)
    const tlsCertificate = file("rotating.pem", leaf.cert)
    const renew = Effect.sync(() =>
      writeFileSync(tlsCertificate, issue("renewed", { issuer: ca, key: leaf.privateKey }).cert),
    )
    // The call is never answered and outlasts the test, so only the end of its connection lets the scan go on.
    const fault = Fault.after(Effect.zipRight(renew, Effect.never))
    yield* (yield* EmbeddedCluster).inject({ method: "Coprocessor", fault })
    const times = { callTimeout: "1 hour", tlsReloadInterval: "20 millis", connectionRecycleTime: "20 millis" }
    yield* Effect.timeout(readWith({ ...pemFiles, tlsCertificate, ...times }), "55 seconds")
  }).pipe(oneServerEach()),
)
