import type { KeyObject, X509Certificate } from "node:crypto"

export interface KeyStoreContent {
  readonly keys: ReadonlyArray<KeyObject>
  readonly certificates: ReadonlyArray<X509Certificate>
}

export async function readKeyStore(_bytes: Buffer, _password: string | undefined): Promise<KeyStoreContent> {
  throw new Error("key stores are not supported yet")
}
