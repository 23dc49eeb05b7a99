// Java's own key store format. It is small, and the libraries for it skip its checksum and read only RSA keys.
import { createHash } from "node:crypto"
import type { DerEntries } from "./key-store.js"

const MAGIC = 0xfeedfeed
const PRIVATE_KEY_ENTRY = 1
const SHA1_BYTES = 20
/** Java mixes these words into the store's checksum. */
const CHECKSUM_SALT = Buffer.from("Mighty Aphrodite")

export const isJks = (bytes: Buffer): boolean => bytes.length >= 4 && bytes.readUInt32BE(0) === MAGIC

const sha1 = (...parts: ReadonlyArray<Uint8Array>): Buffer => createHash("sha1").update(Buffer.concat(parts)).digest()

/** The content of the DER value at the start of `bytes`, and what follows it. */
function splitDer(bytes: Buffer): { readonly content: Buffer; readonly rest: Buffer } {
  const lengthBytes = bytes[1]! >= 0x80 ? bytes[1]! - 0x80 : 0
  const start = 2 + lengthBytes
  const end = start + (lengthBytes === 0 ? bytes[1]! : bytes.readUIntBE(2, lengthBytes))
  return { content: bytes.subarray(start, end), rest: bytes.subarray(end) }
}

/** After its algorithm's name, a protected key is a salt, the key XORed with a chain of hashes, and a hash of the key. */
function recoverKey(protectedKey: Buffer, secret: Buffer): Buffer {
  const { content } = splitDer(splitDer(splitDer(protectedKey).content).rest)
  const key = Buffer.from(content.subarray(SHA1_BYTES, -SHA1_BYTES))
  let mask = content.subarray(0, SHA1_BYTES)
  for (let at = 0; at < key.length; at++) {
    if (at % SHA1_BYTES === 0) mask = sha1(secret, mask)
    key[at]! ^= mask[at % SHA1_BYTES]!
  }
  if (!sha1(secret, key).equals(content.subarray(-SHA1_BYTES))) {
    throw new Error("its private key has a password other than the store's")
  }
  return key
}

/** As in Java, the certificates can be read without the password. The keys cannot. */
export function readJks(bytes: Buffer, password: string | undefined): DerEntries {
  const secret = password ? Buffer.from(password, "utf16le").swap16() : undefined
  const body = bytes.subarray(0, -SHA1_BYTES)
  if (secret !== undefined && !sha1(secret, CHECKSUM_SALT, body).equals(bytes.subarray(-SHA1_BYTES))) {
    throw new Error("the password is wrong, or the file is damaged")
  }

  let position = 0
  const take = (length: number) => {
    position += length
    if (position > body.length) throw new Error("the file is damaged")
    return body.subarray(position - length, position)
  }
  const number = () => take(4).readUInt32BE()
  const skipText = () => take(take(2).readUInt16BE())

  take(4)
  const version = number()
  const keys: Array<Buffer> = []
  const certificates: Array<Buffer> = []
  for (let entries = number(); entries > 0; entries--) {
    const hasKey = number() === PRIVATE_KEY_ENTRY
    skipText() // alias
    take(8) // date
    const protectedKey = hasKey ? take(number()) : undefined
    if (protectedKey !== undefined && secret !== undefined) keys.push(recoverKey(protectedKey, secret))
    for (let chain = hasKey ? number() : 1; chain > 0; chain--) {
      if (version > 1) skipText() // "X.509"
      certificates.push(take(number()))
    }
  }
  return { keys, certificates }
}
