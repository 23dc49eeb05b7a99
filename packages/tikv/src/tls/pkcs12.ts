import forge from "node-forge"
import type { DerEntries } from "./key-store.js"

const { asn1, pkcs12, pki } = forge

const toDer = (value: forge.asn1.Asn1): Buffer => Buffer.from(asn1.toDer(value).getBytes(), "latin1")

function open(bytes: Buffer, password: string): forge.pkcs12.Pkcs12Pfx {
  try {
    return pkcs12.pkcs12FromAsn1(asn1.fromDer(bytes.toString("latin1")), password)
  } catch (error) {
    const { message } = error as Error
    throw new Error(/password/i.test(message) ? "the password is wrong" : `it is not a valid PKCS#12 file (${message})`)
  }
}

export function readPkcs12(bytes: Buffer, password = ""): DerEntries {
  const bags = open(bytes, password).safeContents.flatMap((content) => content.safeBags)
  const ofType = (...names: ReadonlyArray<string>) => bags.filter((bag) => names.includes(pki.oids[bag.type]!))
  // forge parses RSA keys and certificates, and leaves all others as they are.
  return {
    keys: ofType("keyBag", "pkcs8ShroudedKeyBag").map((bag) =>
      toDer(bag.key ? pki.wrapRsaPrivateKey(pki.privateKeyToAsn1(bag.key)) : bag.asn1),
    ),
    certificates: ofType("certBag").map((bag) => toDer(bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1)),
  }
}
