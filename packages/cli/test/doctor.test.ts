import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Cluster } from "tistream"
import { EmbeddedCluster } from "#embedded/cluster"
import { serveGrpc } from "#embedded/grpc-server"
import { Stores } from "#tikv/region/stores"
import { issue } from "../../tikv/test/support/certificates.js"
import { byVersion } from "../src/doctor/finding.js"
import { scratch, tistream } from "./support.js"

const { file } = scratch()
const ca = issue("ca")
const leaf = (options = {}) => issue("leaf", { issuer: ca, key: ca.privateKey, days: 90, ...options })
const serverTls = (options = {}) => ({ ...leaf(options), ca: ca.cert })

const clientTls = (name: string, { cert, key } = leaf()) => ({
  TISTREAM_TLS: "true",
  TISTREAM_TLS_CA: file("ca.pem", ca.cert),
  TISTREAM_TLS_CERTIFICATE: file(`${name}.pem`, cert),
  TISTREAM_TLS_KEY: file(`${name}.key`, key),
})

const serve = (tls?, options = {}) =>
  Effect.flatMap(EmbeddedCluster.make(options), (cluster) =>
    Effect.map(serveGrpc(cluster, { tls }), ({ pd }) => pd[0]!),
  )

const doctor = (pd: string, env = {}) => Effect.promise(() => tistream(["doctor", "--pd", pd], { env }))

it.scopedLive("finds nothing wrong with a sound cluster under TLS", () =>
  Effect.gen(function* () {
    const { code, stdout } = yield* doctor(yield* serve(serverTls()), clientTls("good"))
    expect(stdout).toMatch(/^(ok .*\n)+$/)
    expect(stdout).toMatch(
      /Client certificate[\s\S]*PD [\s\S]*TiKV 3 .*over TLS[\s\S]*Schema[\s\S]*GC safe point[\s\S]*TiDB/,
    )
    expect(code).toBe(0)
  }),
)

it.scopedLive.each([
  ["TLS on the cluster's side only", serverTls(), {}, /it uses TLS, and we do not\n.*tikv.tls_enable/],
  ["TLS on our side only", undefined, clientTls("good"), /we use TLS, and it does not/],
  ["an expired server certificate", serverTls({ days: -1 }), clientTls("good"), /certificate has expired\n.*Renew/],
  [
    "an expired client certificate",
    serverTls(),
    clientTls("old", leaf({ days: -1 })),
    /Client certificate: expired on/,
  ],
  [
    "a certificate for another name",
    serverTls({ hosts: ["pd.test"] }),
    clientTls("good"),
    /another name.*\n.*host_mapping/,
  ],
  [
    "a missing key file",
    undefined,
    { ...clientTls("good"), TISTREAM_TLS_KEY: file("empty.key", "") },
    /TLS files: .*empty.key/,
  ],
  [
    "a TiDB that is down",
    undefined,
    { TISTREAM_TIDB_HOST: "127.0.0.1", TISTREAM_TIDB_PORT: "1" },
    /TiDB 127.0.0.1:1: .*\n.*--tidb/,
  ],
])("advises on %s", ([, tls, env, advice]) =>
  Effect.gen(function* () {
    expect(yield* doctor(yield* serve(tls), env)).toMatchObject({ code: 1, stdout: expect.stringMatching(advice) })
  }),
)

it.scopedLive("advises on a store whose address cannot be reached", () =>
  Effect.gen(function* () {
    const pd = yield* serve(undefined, { stores: 1, replicas: 1 })
    const [store] = yield* Effect.provide(
      Effect.flatMap(Stores, ({ all }) => all),
      Cluster.layer({ pd: [pd] }),
    )
    const { stdout } = yield* doctor(pd, { TISTREAM_HOST_MAPPING: `${store!.advertised}=127.0.0.1:1` })
    expect(stdout).toMatch(new RegExp(`failed +TiKV .*refused\\n.*advertises ${store!.advertised}.*host_mapping`))
  }),
)

it.scopedLive("advises on stores that hold no schema in API V1's key form", () =>
  Effect.gen(function* () {
    expect((yield* doctor(yield* serve(undefined, { dump: [] }))).stdout).toMatch(/no TiDB schema\n.*API V1/)
  }),
)

it("judges versions", () => {
  const statuses = ["v6.1.7", "6.5.0", "v8.5.3", "v9.0.0-beta.1", ""].map(
    (version) => byVersion("PD", "", version).status,
  )
  expect(statuses).toEqual(["failed", "ok", "ok", "warning", "ok"])
})
