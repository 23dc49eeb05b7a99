import { execFile, spawnSync } from "node:child_process"
import { X509Certificate } from "node:crypto"
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { promisify } from "node:util"
import { afterAll, describe, expect, it } from "@effect/vitest"
import { Effect, Redacted, Stream } from "effect"
import { EmbeddedCluster } from "#embedded/cluster"
import { Fault } from "#embedded/faults/fault"
import { serveGrpc } from "#embedded/grpc-server"
import { probePd, probeSecurity } from "#tikv/diagnose"
import { loadTlsMaterial } from "#tikv/tls/material"
import { grpcTransport } from "#tikv/transport/grpc"
import { issue, toPkcs12 } from "./support/certificates.js"
import { grpcClient } from "./support/client.js"
import { count, rows, rowsOf, scanHandles, scanPlan, wholeTable } from "./support/table.js"

const folder = mkdtempSync(join(tmpdir(), "tistream-tls-"))
afterAll(() => rmSync(folder, { recursive: true }))

let files = 0
function save(content, path = join(folder, `file-${files++}`)) {
  writeFileSync(path, content)
  return path
}

const authority = issue("authority")
const stranger = issue("stranger")
const server = issue("server", { issuer: authority })
const leaf = (name, options) => issue(name, { issuer: authority, key: server.privateKey, ...options })
const client = issue("client", { issuer: authority })
const pem = ({ cert, key }, trusted = authority) => ({
  caFile: save(trusted.cert),
  certFile: save(cert),
  keyFile: save(key),
})
const password = Redacted.make("changeit")

const serve = (identity = server) =>
  Effect.gen(function* () {
    const cluster = yield* EmbeddedCluster.make({ dump: rows(300), stores: 1, pdMembers: 1 })
    const tls = identity && { ca: authority.cert, cert: identity.cert, key: identity.key }
    return { cluster, ...(yield* serveGrpc(cluster, tls ? { tls } : {})) }
  })

const expectScan = (options) =>
  Effect.gen(function* () {
    const { open } = yield* grpcClient(options)
    expect(yield* scanHandles(yield* open())).toEqual(count(300))
  })

const refusal = ([address], options) =>
  probePd(address).pipe(
    Effect.provide(grpcTransport(options)),
    Effect.flip,
    Effect.map((error) => error.message),
  )

it.scopedLive("mutual TLS works with PEM files, and with a PKCS#12 store", () =>
  Effect.gen(function* () {
    const { pd } = yield* serve()
    yield* expectScan({ pd, tls: pem(client) })
    const store = { path: save(toPkcs12(client, authority, "changeit")), password }
    yield* expectScan({ pd, tls: { ...pem(stranger, stranger), keyStore: store, trustStore: store } })
  }),
)

it.scopedLive("each way of getting TLS wrong is refused, with its cause", () =>
  Effect.gen(function* () {
    const { pd } = yield* serve()
    expect(yield* refusal(pd, { tls: pem(client, stranger) })).toMatch(/not signed by an authority that we trust/)
    expect(yield* refusal(pd, { tls: { caFile: save(authority.cert) } })).toMatch(/client certificate/)
    expect(yield* refusal(pd, { tls: pem(leaf("intruder", { issuer: stranger })) })).toMatch(/client certificate/)
    expect(yield* refusal(pd, {})).toMatch(/may expect TLS/)
    const tls = pem(client)
    expect(yield* refusal((yield* serve(leaf("other", { hosts: ["db.example"] }))).pd, { tls })).toMatch(
      /for another name.*127\.0\.0\.1/,
    )
    expect(yield* refusal((yield* serve(leaf("old", { days: -1 }))).pd, { tls })).toMatch(
      /server's certificate has expired/,
    )
    expect(yield* refusal((yield* serve(null)).pd, { tls })).toMatch(/does not seem to use TLS/)
  }),
)

it.scopedLive("a mapped server may show a certificate for its advertised name", () =>
  Effect.gen(function* () {
    const { pd } = yield* serve(leaf("inner", { hosts: ["db.internal"] }))
    yield* expectScan({ pd, tls: pem(client), hostMapping: { "db.internal": "127.0.0.1" } })
  }),
)

it.scopedLive("a probe tells a TLS server from a plain one", () =>
  Effect.gen(function* () {
    expect(yield* probeSecurity((yield* serve()).pd[0])).toMatchObject({ _tag: "Tls" })
    expect(yield* probeSecurity((yield* serve(null)).pd[0])).toEqual({ _tag: "Plain" })
    expect(yield* probeSecurity((yield* Effect.scoped(serve())).pd[0])).toEqual({ _tag: "Unreachable" })
  }),
)

it.scopedLive("new certificates are picked up while running", () =>
  Effect.gen(function* () {
    const { pd } = yield* serve()
    const tls = { ...pem(client, stranger), reloadMillis: 20 }
    const { services } = yield* grpcClient({ pd, tls })
    const probe = Effect.provide(probePd(pd[0]), services)
    expect((yield* Effect.flip(probe)).message).toMatch(/not signed/)
    save(authority.cert, tls.caFile)
    yield* Effect.eventually(Effect.delay(probe, 20))
  }),
)

it.scopedLive("a scan goes on through a rotation that is first half done and then closes its connection", () =>
  Effect.gen(function* () {
    const { cluster, pd } = yield* serve()
    const tls = { ...pem(client), reloadMillis: 20, recycleMillis: 20 }
    const { open } = yield* grpcClient({ pd, tls })
    const renewed = leaf("renewed")
    const step = (content, path) =>
      Effect.zipRight(
        Effect.sync(() => save(content, path)),
        Effect.sleep(200),
      )
    yield* cluster.inject({ method: "Coprocessor", skip: 1, fault: Fault.after(step(renewed.cert, tls.certFile)) })
    // This call is never answered, so the scan can only go on once the old connection is closed.
    const hang = Effect.zipRight(step(renewed.key, tls.keyFile), Effect.never)
    yield* cluster.inject({ method: "Coprocessor", skip: 3, fault: Fault.after(hang) })
    const stats = { requests: 0, retries: 0, keysScanned: 0, bytesReceived: 0 }
    const pages = (yield* open({ stats })).coprocess({
      dag: scanPlan(),
      ranges: wholeTable(),
      paging: { first: 1, max: 1 },
    })
    const found = yield* Stream.runCollect(Stream.mapConcat(pages, rowsOf))
    expect([...found].map(([handle]) => handle)).toEqual(count(300))
    expect(stats.retries).toBe(1)
  }).pipe(Effect.timeout("50 seconds")),
)

it.live("files that cannot be used are named, with the reason", () =>
  Effect.gen(function* () {
    const problem = (tls) => Effect.map(Effect.flip(loadTlsMaterial(tls)), (error) => error.message)
    const path = save(toPkcs12(client, authority, "changeit"))
    expect(yield* problem({ caFile: join(folder, "absent") })).toMatch(/absent: there is no such file/)
    expect(yield* problem({ caFile: save("text") })).toMatch(/no certificate in PEM form/)
    expect(yield* problem({ ...pem(client), keyFile: save(server.key) })).toMatch(/does not belong to the certificate/)
    expect(yield* problem({ certFile: save(client.cert) })).toMatch(/must be given together/)
    expect(yield* problem({ keyStore: { path, password: Redacted.make("hunter2") } })).toMatch(
      /: the password is wrong$/,
    )
    expect(yield* problem({ keyStore: { path: save(readFileSync(path).subarray(0, 500)), password } })).toMatch(
      /not a valid/,
    )
    expect(yield* problem({ trustStore: { path: save("text") } })).toMatch(/not a JKS, PKCS#12 or PEM file/)
    expect(yield* problem({ keyStore: { path: save(client.cert) } })).toMatch(/no private key/)
  }),
)

describe.skipIf(spawnSync("keytool", ["-help"]).error).each(["JKS", "PKCS12"])("%s stores made by keytool", (type) => {
  const keytool = (name, store, ...options) =>
    Effect.promise(async () => {
      const path = join(folder, `${name}.${type}`)
      await promisify(execFile)("keytool", [
        "-noprompt",
        `-${store}keystore`,
        path,
        `-${store}storetype`,
        type,
        `-${store}storepass`,
        "changeit",
        ...options,
      ])
      return { path, password }
    })

  it.scopedLive("serve for mutual TLS", () =>
    Effect.gen(function* () {
      const source = ["-srckeystore", save(toPkcs12(client, authority, "changeit")), "-srcstorepass", "changeit"]
      const keyStore = yield* keytool("client", "dest", "-importkeystore", ...source)
      const trustStore = yield* keytool("trust", "", "-importcert", "-file", save(authority.cert))
      yield* expectScan({ pd: (yield* serve()).pd, tls: { keyStore, trustStore } })
      const wrong = yield* Effect.flip(loadTlsMaterial({ keyStore: { ...keyStore, password: Redacted.make("guess") } }))
      expect(wrong.message).toMatch(/password is wrong/)
    }),
  )

  it.live("can hold an elliptic-curve key", () =>
    Effect.gen(function* () {
      const keyStore = yield* keytool(
        "curve",
        "",
        "-genkeypair",
        "-keyalg",
        "EC",
        "-dname",
        "CN=curve",
        "-keypass",
        "changeit",
      )
      const { cert } = yield* loadTlsMaterial({ keyStore })
      expect(new X509Certificate(cert).publicKey.asymmetricKeyType).toBe("ec")
    }),
  )
})
