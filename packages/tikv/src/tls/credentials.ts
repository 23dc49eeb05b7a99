import { isIP } from "node:net"
import { checkServerIdentity, createSecureContext, type PeerCertificate } from "node:tls"
import type * as grpc from "@grpc/grpc-js"
import { Effect, type Scope } from "effect"
import type { TlsError } from "../errors.js"
import type { TlsOptions } from "../options.js"
import { type HostMapping, namesOf, parseAddress } from "../transport/address.js"
import { loadTlsMaterial, type TlsMaterial } from "./material.js"

export interface ChannelSecurity {
  readonly credentials: grpc.ChannelCredentials
  readonly options: grpc.ChannelOptions
}

const DEFAULT_RELOAD_MILLIS = 10_000

const isSame = (a: TlsMaterial, b: TlsMaterial) => a.ca === b.ca && a.cert === b.cert && a.key === b.key

/** Passes a certificate that is valid for any of the names. */
const checkNames = (names: ReadonlyArray<string>) => (_host: string, certificate: PeerCertificate) => {
  const errors = names.map((name) => checkServerIdentity(name, certificate))
  return errors.includes(undefined) ? undefined : errors[0]
}

/** Gives the TLS settings for a new channel to an address, from files that are watched while the scope is open. */
export const secureChannels = (
  library: Pick<typeof grpc, "credentials">,
  tls: TlsOptions,
  hostMapping: HostMapping | undefined,
  onRotation: Effect.Effect<void>,
): Effect.Effect<(address: string) => ChannelSecurity, TlsError, Scope.Scope> =>
  Effect.gen(function* () {
    let material = yield* loadTlsMaterial(tls)
    let context = createSecureContext(material)
    let lastProblem: string | undefined

    const reload = Effect.matchEffect(loadTlsMaterial(tls), {
      onSuccess: (loaded) => {
        lastProblem = undefined
        if (isSame(loaded, material)) return Effect.void
        material = loaded
        context = createSecureContext(material)
        return onRotation
      },
      // The files may be half replaced. The old certificates stay in use until the new ones are whole.
      onFailure: ({ message }) => {
        const isNews = message !== lastProblem
        lastProblem = message
        return isNews ? Effect.logWarning(`Keeping the TLS certificates in use. ${message}`) : Effect.void
      },
    })
    const interval = tls.reloadMillis ?? DEFAULT_RELOAD_MILLIS
    if (interval > 0)
      yield* reload.pipe(Effect.delay(interval), Effect.forever, Effect.interruptible, Effect.forkScoped)

    return (address) => ({
      credentials: library.credentials.createFromSecureContext(context, {
        checkServerIdentity: checkNames(namesOf(address, hostMapping)),
      }),
      // TLS allows no IP address as the server name, and Node warns of one. The check above does not use that name.
      options: isIP(parseAddress(address).host) ? { "grpc.ssl_target_name_override": "unnamed.invalid" } : {},
    })
  })
