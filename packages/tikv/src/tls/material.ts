import { X509Certificate } from "node:crypto"
import { readFile } from "node:fs/promises"
import { createSecureContext } from "node:tls"
import { Effect, Redacted } from "effect"
import { TlsError } from "../errors.js"
import type { KeyStoreFile, TlsOptions } from "../options.js"
import { type KeyStoreContent, readKeyStore } from "./key-store.js"

/** PEM texts, as Node's TLS takes them. */
export interface TlsMaterial {
  readonly ca?: string | undefined
  readonly cert?: string | undefined
  readonly key?: string | undefined
}

const reasons: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EACCES: "permission denied",
  EISDIR: "it is a directory",
  ERR_OSSL_X509_KEY_VALUES_MISMATCH: "the key does not belong to the certificate",
}

const failure = (subject: string) => (error: unknown) => {
  const { code = "", message } = error as NodeJS.ErrnoException
  return new TlsError({ message: `Cannot use ${subject}: ${reasons[code] ?? message}` })
}

const readPem = (path: string | undefined, label: "CERTIFICATE" | "PRIVATE KEY") =>
  path === undefined
    ? Effect.succeed(undefined)
    : Effect.tryPromise({
        try: async () => {
          const text = await readFile(path, "utf8")
          if (!text.includes(`${label}-----`)) throw new Error(`it holds no ${label.toLowerCase()} in PEM form`)
          if (label === "CERTIFICATE") new X509Certificate(text)
          else if (text.includes("ENCRYPTED")) throw new Error("the key is encrypted; put it in a PKCS#12 key store")
          return text
        },
        catch: failure(path),
      })

const readStore = <A>({ path, password }: KeyStoreFile, pick: (content: KeyStoreContent) => A) =>
  Effect.tryPromise({
    try: async () => {
      return pick(await readKeyStore(await readFile(path), password && Redacted.value(password)))
    },
    catch: failure(`the key store ${path}`),
  })

function authoritiesIn({ certificates }: KeyStoreContent): string {
  if (certificates.length === 0) throw new Error("it holds no certificate")
  return certificates.join("")
}

/** The first private key, with its certificate and then that certificate's issuers. */
function identityIn({ keys: [key], certificates }: KeyStoreContent): TlsMaterial {
  if (key === undefined) throw new Error("it holds no private key, or its password was not given")
  const chain = certificates.filter((certificate) => certificate.checkPrivateKey(key)).slice(0, 1)
  if (chain.length === 0) throw new Error("it holds no certificate for its private key")
  for (const link of chain) {
    const issuer = certificates.find(
      (other) => link.checkIssued(other) && !chain.some(({ raw }) => raw.equals(other.raw)),
    )
    if (issuer !== undefined) chain.push(issuer)
  }
  return { cert: chain.join(""), key: key.export({ type: "pkcs8", format: "pem" }).toString() }
}

/** Reads PEM files and JKS or PKCS#12 key stores, and checks that they can be used together. */
export const loadTlsMaterial = (options: TlsOptions): Effect.Effect<TlsMaterial, TlsError> =>
  Effect.gen(function* () {
    const { trustStore, keyStore, caFile, certFile, keyFile } = options
    const ca = yield* trustStore ? readStore(trustStore, authoritiesIn) : readPem(caFile, "CERTIFICATE")
    const identity = yield* keyStore
      ? readStore(keyStore, identityIn)
      : Effect.all({ cert: readPem(certFile, "CERTIFICATE"), key: readPem(keyFile, "PRIVATE KEY") })
    if ((identity.cert === undefined) !== (identity.key === undefined)) {
      return yield* new TlsError({ message: "A client certificate and its key must be given together" })
    }
    const material = { ca, ...identity }
    yield* Effect.try({
      try: () => createSecureContext(material),
      catch: failure(keyStore?.path ?? `${certFile} with ${keyFile}`),
    })
    return material
  })
