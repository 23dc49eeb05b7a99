import { once } from "node:events"
import { createServer } from "node:net"
import { TLSSocket } from "node:tls"
import { Effect, Layer } from "effect"
import { expect, it, onTestFinished } from "vitest"
import { Settings } from "#sql/settings/settings"
import { Tidb } from "#sql/tidb/tidb"
import { scratch } from "../../../cli/test/support.js"
import { issue, toPkcs12 } from "../../../tikv/test/support/certificates.js"

const { file } = scratch()
const ca = issue("ca")
const leaf = (hosts = ["127.0.0.1"]) => issue("leaf", { issuer: ca, hosts })

const packet = (sequence: number, body: Buffer) => Buffer.concat([Buffer.from([body.length, 0, 0, sequence]), body])
const CAPABILITIES = "008a2e02000800" // protocol 4.1, TLS, secure connection; character set; status; plugins
const GREETING = Buffer.concat([
  Buffer.from("\x0a8.0.11\0\x01\0\0\x0012345678\0", "latin1"),
  Buffer.from(`${CAPABILITIES}15${"00".repeat(10)}`, "hex"),
  Buffer.from("123456789012\0mysql_native_password\0"),
])

/** Speaks just enough of MySQL's protocol to start TLS and accept a login, which it notes. */
async function serve({ cert, key }, requestCert = false) {
  const logins: Array<{ text: string; authorized: boolean }> = []
  const server = createServer((socket) => {
    socket.on("error", () => {}).write(packet(0, GREETING))
    socket.on("readable", function upgrade() {
      if (socket.read(36) === null) return
      socket.off("readable", upgrade)
      const secure = new TLSSocket(socket, { isServer: true, cert, key, ca: ca.cert, requestCert })
      secure.on("error", () => {})
      secure.once("data", (login) => {
        logins.push({ text: String(login), authorized: secure.getPeerCertificate().subject !== undefined })
        secure.write(packet(3, Buffer.from("00000002000000", "hex")))
      })
    })
  })
  await once(server.listen(0, "127.0.0.1"), "listening")
  onTestFinished(() => void server.close())
  return { port: server.address().port, logins }
}

const logIn = (port: number, options) =>
  Effect.flatMap(Tidb, ({ connection }) => connection).pipe(
    Effect.scoped,
    Effect.match({ onSuccess: () => "logged in", onFailure: ({ message }) => message }),
    Effect.provide(
      Layer.provide(Tidb.layer, Settings.layer({ tidbHost: "127.0.0.1", tidbPort: port, tidbTls: true, ...options })),
    ),
    Effect.runPromise,
  )

const trusting = { tidbTrustStore: file("ca.pem", ca.cert) }

it("logs in as the user with key stores", async () => {
  const { port, logins } = await serve(leaf(), true)
  const store = file("client.p12", toPkcs12(leaf(), ca, "hunter2"))
  const stores = {
    tidbTrustStore: store,
    tidbTrustStorePassword: "hunter2",
    tidbKeyStore: store,
    tidbKeyStorePassword: "hunter2",
  }
  expect(await logIn(port, { ...stores, tidbUser: "ana" })).toBe("logged in")
  expect(logins).toEqual([{ text: expect.stringContaining("ana\0"), authorized: true }])
  expect(await logIn(port, { ...stores, tidbKeyStorePassword: "hunter3" })).toMatch(/^(?!.*hunter).*client.p12/)
})

it("refuses a certificate that it does not trust, unless told not to verify", async () => {
  const { port } = await serve(leaf())
  expect(await logIn(port, {})).toMatch(/certificate/)
  expect(await logIn(port, { tidbVerify: false })).toBe("logged in")
})

it("checks an IP address against the certificate, which may not be for localhost instead", async () => {
  const { port, logins } = await serve(leaf(["localhost"]))
  expect(await logIn(port, trusting)).toMatch(/127.0.0.1 is not in the cert/)
  expect(logins).toEqual([])
})
