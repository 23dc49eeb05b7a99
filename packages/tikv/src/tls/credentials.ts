import { type ConnectionOptions, checkServerIdentity, createSecureContext, type PeerCertificate } from "node:tls"
import { Effect, type Scope } from "effect"
import type { TlsError } from "../errors.js"
import type { TlsOptions } from "../options.js"
import { type HostMapping, namesOf } from "../transport/address.js"
import { loadTlsMaterial, type TlsMaterial } from "./material.js"

const DEFAULT_RELOAD_MILLIS = 10_000

const isSame = (a: TlsMaterial, b: TlsMaterial) => a.ca === b.ca && a.cert === b.cert && a.key === b.key

/** Passes a certificate that is valid for any of the names. */
const checkNames = (names: ReadonlyArray<string>) => (_host: string, certificate: PeerCertificate) => {
  const errors = names.map((name) => checkServerIdentity(name, certificate))
  return errors.includes(undefined) ? undefined : errors[0]
}

/** Gives the TLS settings for a new channel to an address, from files that are watched while the scope is open. */
export const secureChannels = (
  tls: TlsOptions,
  hostMapping: HostMapping | undefined,
  onRotation: Effect.Effect<void>,
): Effect.Effect<(address: string) => ConnectionOptions, TlsError, Scope.Scope> =>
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
      secureContext: context,
      rejectUnauthorized: true,
      checkServerIdentity: checkNames(namesOf(address, hostMapping)),
    })
  })
