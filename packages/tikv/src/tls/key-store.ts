import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto"
import { isJks, readJks } from "./jks.js"

export interface KeyStoreContent {
  readonly keys: ReadonlyArray<KeyObject>
  readonly certificates: ReadonlyArray<X509Certificate>
}

/** A key store's entries in DER: keys as PKCS#8. */
export interface DerEntries {
  readonly keys: ReadonlyArray<Buffer>
  readonly certificates: ReadonlyArray<Buffer>
}

const DER_SEQUENCE = 0x30

function readPem(text: string, passphrase: string | undefined): KeyStoreContent {
  const blocks = (label: string) =>
    text.match(new RegExp(`-----BEGIN ${label}-----[^]*?-----END ${label}-----`, "g")) ?? []
  const decrypt = (key: string) => {
    try {
      return createPrivateKey({ key, passphrase: passphrase ?? "" })
    } catch (error) {
      throw key.includes("ENCRYPTED") ? new Error("the password is wrong") : error
    }
  }
  return {
    keys: blocks("[A-Z ]*PRIVATE KEY").map(decrypt),
    certificates: blocks("CERTIFICATE").map((block) => new X509Certificate(block)),
  }
}

async function readDer(bytes: Buffer, password: string | undefined): Promise<DerEntries> {
  if (isJks(bytes)) return readJks(bytes, password)
  if (bytes[0] !== DER_SEQUENCE) throw new Error("it is not a JKS, PKCS#12 or PEM file")
  const { readPkcs12 } = await import("./pkcs12.js")
  return readPkcs12(bytes, password)
}

/** Reads JKS, PKCS#12 or PEM, whichever the bytes are. Throws an Error whose message says what is wrong. */
export async function readKeyStore(bytes: Buffer, password: string | undefined): Promise<KeyStoreContent> {
  if (!isJks(bytes) && bytes.includes("-----BEGIN ")) return readPem(bytes.toString(), password)
  const { keys, certificates } = await readDer(bytes, password)
  return {
    keys: keys.map((key) => createPrivateKey({ key, format: "der", type: "pkcs8" })),
    certificates: certificates.map((der) => new X509Certificate(der)),
  }
}
