// Single probes with no retry, for telling an operator which server is at fault and why.
import { isIP } from "node:net"
import { connect } from "node:tls"
import { Effect } from "effect"
import type { CorruptData } from "#core/errors"
import { PD } from "./generated/pdpb.js"
import type { Store } from "./region/stores.js"
import { probe } from "./request/liveness.js"
import { parseAddress } from "./transport/address.js"
import { invoke } from "./transport/invoke.js"
import { Transport, type TransportError } from "./transport/transport.js"

export type ProbeError = TransportError | CorruptData

const TIMEOUT_MILLIS = 3000

/** Checks that a PD member answers at "host:port". */
export const probePd = (address: string): Effect.Effect<void, ProbeError, Transport> =>
  Effect.flatMap(Transport, (transport) => invoke(transport, address, PD.GetMembers, { header: {} }, TIMEOUT_MILLIS))

/** Checks that a store answers, and is the store that PD takes it for. */
export const probeStore = (store: Store): Effect.Effect<void, ProbeError, Transport> =>
  Effect.flatMap(Transport, (transport) => probe(transport, store))

export type Security =
  | { readonly _tag: "Unreachable" }
  | { readonly _tag: "Plain" }
  /** The server may end the handshake before we see its certificate. */
  | { readonly _tag: "Tls"; readonly certificate?: { readonly names: string; readonly validTo: Date } }

/** Whether the server at "host:port" speaks TLS, whatever our own settings. Nothing is sent after the handshake. */
export const probeSecurity = (address: string): Effect.Effect<Security> =>
  Effect.async<Security>((resume) => {
    const { host, port } = parseAddress(address)
    if (!(Number(port) > 0 && Number(port) < 65_536)) return resume(Effect.succeed({ _tag: "Unreachable" }))
    // The certificate is looked at, not trusted.
    const options = { host, port: Number(port), rejectUnauthorized: false, ALPNProtocols: ["h2"] }
    const socket = connect(isIP(host) ? options : { ...options, servername: host })
    let isConnected = false
    const finish = (security: Security) => {
      socket.destroy()
      resume(Effect.succeed(security))
    }
    const noHandshake = () => finish({ _tag: isConnected ? "Plain" : "Unreachable" })
    socket.setTimeout(TIMEOUT_MILLIS, noHandshake)
    socket.on("connect", () => {
      isConnected = true
    })
    socket.on("error", (error) => (/alert/.test(error.message) ? finish({ _tag: "Tls" }) : noHandshake()))
    socket.on("secureConnect", () => {
      const { subjectaltname, subject, valid_to } = socket.getPeerCertificate()
      finish({ _tag: "Tls", certificate: { names: subjectaltname ?? `${subject?.CN}`, validTo: new Date(valid_to) } })
    })
    return Effect.sync(() => socket.destroy())
  })
