import { generateKeyPairSync, randomBytes } from "node:crypto"
import { isIP } from "node:net"
import forge from "node-forge"

const { pki } = forge
const DAY = 86_400_000

function newKey() {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 })
  return pki.privateKeyFromPem(privateKey.export({ type: "pkcs1", format: "pem" }).toString())
}

/** A certificate for some host names. Without an issuer it is an authority. */
export function issue(name, { issuer = undefined, hosts = ["127.0.0.1"], days = 2, key = newKey() } = {}) {
  const certificate = pki.createCertificate()
  certificate.publicKey = pki.setRsaPublicKey(key.n, key.e)
  certificate.serialNumber = `01${randomBytes(8).toString("hex")}`
  certificate.validity.notBefore = new Date(Date.now() - 10 * DAY)
  certificate.validity.notAfter = new Date(Date.now() + days * DAY)
  const subject = [{ name: "commonName", value: name }]
  certificate.setSubject(subject)
  certificate.setIssuer(issuer?.subject ?? subject)
  const altNames = hosts.map((host) => (isIP(host) ? { type: 7, ip: host } : { type: 2, value: host }))
  certificate.setExtensions([issuer ? { name: "subjectAltName", altNames } : { name: "basicConstraints", cA: true }])
  certificate.sign(issuer?.privateKey ?? key, forge.md.sha256.create())
  return {
    subject,
    certificate,
    privateKey: key,
    cert: pki.certificateToPem(certificate),
    key: pki.privateKeyToPem(key),
  }
}

export function toPkcs12({ privateKey, certificate }, issuer, password) {
  const store = forge.pkcs12.toPkcs12Asn1(privateKey, [certificate, issuer.certificate], password, {
    algorithm: "3des",
  })
  return Buffer.from(forge.asn1.toDer(store).getBytes(), "latin1")
}
