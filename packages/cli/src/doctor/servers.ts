import { X509Certificate } from "node:crypto"
import { Clock, Effect, Either } from "effect"
import { type ProbeError, probePd, probeSecurity, probeStore } from "#tikv/diagnose"
import { TikvConfig } from "#tikv/options"
import { Pd } from "#tikv/pd/pd"
import { Stores } from "#tikv/region/stores"
import { loadTlsMaterial } from "#tikv/tls/material"
import { mapAddress, parseAddress } from "#tikv/transport/address"
import type { Transport } from "#tikv/transport/transport"
import { byExpiry, byVersion, type Finding, failed } from "./finding.js"

type Check<R = never> = Effect.Effect<Array<Finding>, never, TikvConfig | Transport | R>

export const checkClientCertificate: Check = Effect.gen(function* () {
  const { tls } = yield* TikvConfig
  const cert = tls === undefined ? undefined : (yield* loadTlsMaterial(tls)).cert
  if (cert === undefined) return []
  return [byExpiry("Client certificate", new Date(new X509Certificate(cert).validTo), yield* Clock.currentTimeMillis)]
}).pipe(Effect.catchAll(({ message }) => Effect.succeed([failed("Client certificate", message)])))

function tlsAdvice(cause: string): string {
  if (/expired|not valid yet/.test(cause)) return "Renew the certificate, or correct this machine's clock"
  if (/another name/.test(cause))
    return "Connect by a name that the certificate holds; host_mapping can lead that name to this address"
  if (/not signed/.test(cause)) return "Set tikv.trust_cert_collection to the cluster's CA"
  return "Set tikv.key_cert_chain and tikv.key_file to a client certificate that the cluster's CA signed"
}

interface Server {
  readonly subject: string
  readonly address: string
  readonly version: string
  readonly probe: Effect.Effect<void, ProbeError, Transport>
  /** What to do if nothing listens there. */
  readonly ifUnreachable: string
}

const checkServer = ({ subject, address, version, probe, ifUnreachable }: Server): Check =>
  Effect.gen(function* () {
    const usesTls = (yield* TikvConfig).tls !== undefined
    const answer = yield* Effect.either(probe)
    if (Either.isRight(answer) && !usesTls) return [byVersion(subject, "answers", version)]
    const security = yield* probeSecurity(address)
    const validTo = security._tag === "Tls" ? security.certificate?.validTo : undefined
    const expiry = validTo && byExpiry(`Certificate of ${subject}`, validTo, yield* Clock.currentTimeMillis)
    const soon = expiry === undefined || expiry.status === "ok" ? [] : [expiry]
    if (Either.isRight(answer)) return [byVersion(subject, "answers over TLS", version), ...soon]

    const cause = "details" in answer.left ? answer.left.details : answer.left.message
    if (security._tag === "Unreachable") return [failed(subject, cause, ifUnreachable)]
    if (security._tag === "Tls" && usesTls) return [failed(subject, cause, tlsAdvice(cause)), ...soon]
    if (security._tag === "Tls") {
      const advice = "Set tikv.tls_enable, tikv.trust_cert_collection, tikv.key_cert_chain and tikv.key_file"
      return [failed(subject, "it uses TLS, and we do not", advice)]
    }
    if (usesTls)
      return [failed(subject, "we use TLS, and it does not", "Turn tikv.tls_enable off, or set up TLS in the cluster")]
    return [
      failed(
        subject,
        cause,
        "Something else listens there. PD's client port is usually 2379, TiKV's 20160 and TiDB's 4000",
      ),
    ]
  })

const checkAll = (servers: ReadonlyArray<Server>): Check =>
  Effect.map(Effect.forEach(servers, checkServer, { concurrency: 32 }), (findings) => findings.flat())

const mapIt = (advertised: string): string =>
  `It advertises ${advertised}. If it is up, open the way there, or set host_mapping to ${parseAddress(advertised).host}:<a host that you can reach>`

/** Checks the given addresses and then, if one answers, every member and store that PD knows. */
export const checkServers: Check<Pd | Stores> = Effect.gen(function* () {
  const { pd, hostMapping } = yield* TikvConfig
  const given = pd.map((address) => mapAddress(address, hostMapping, "2379"))
  const pdAt = (address: string, version: string, ifUnreachable: string): Server => ({
    subject: `PD ${address}`,
    address,
    version,
    probe: probePd(address),
    ifUnreachable,
  })
  const wrongAddress = "Check --pd, and that PD is running"
  const answers = yield* Effect.forEach(given, (address) => Effect.isSuccess(probePd(address)), { concurrency: 8 })
  if (!answers.includes(true)) return yield* checkAll(given.map((address) => pdAt(address, "", wrongAddress)))

  const { members } = yield* (yield* Pd).membership
  const strangers = given.filter((_, at) => !answers[at] && !members.some(({ address }) => address === given[at]))
  const pds = yield* checkAll([
    ...strangers.map((address) => pdAt(address, "", wrongAddress)),
    ...members.map(({ address, version }) => pdAt(address, version, mapIt(address))),
  ])
  const stores = (yield* Stores).all.pipe(
    Effect.map((all) =>
      all.map((store) => ({
        ...store,
        subject: `${store.engine === "tikv" ? "TiKV" : "TiFlash"} ${store.id} ${store.address}`,
        probe: probeStore(store),
        ifUnreachable: mapIt(store.advertised),
      })),
    ),
    Effect.flatMap(checkAll),
    Effect.catchAll(({ message }) => Effect.succeed([failed("Stores", message)])),
  )
  return [...pds, ...(yield* stores)]
}).pipe(
  Effect.catchAll(({ message }) =>
    Effect.succeed([failed("PD", message, "PD has no leader; check that most of its members run")]),
  ),
)
