// Node and OpenSSL describe failed connections at length and in their own terms. These say what to look at.

const causes: ReadonlyArray<readonly [RegExp, string]> = [
  [/ECONNREFUSED/, "connection refused"],
  [/EHOSTUNREACH|ENETUNREACH|EADDRNOTAVAIL/, "no route to the host"],
  [/ENOTFOUND|EAI_AGAIN/, "the host name does not resolve"],
  [/alert certificate expired/, "TLS: the server says that our client certificate has expired"],
  [/certificate has expired/, "TLS: the server's certificate has expired"],
  [/certificate is not yet valid/, "TLS: the server's certificate is not valid yet"],
  [/alert certificate required|alert handshake failure/, "TLS: the server wants a client certificate that it trusts"],
  [
    /alert (unknown ca|bad certificate|certificate unknown|decrypt error)/,
    "TLS: the server does not accept our client certificate",
  ],
  [
    /self.signed certificate|unable to (verify|get (local )?issuer)|certificate signature failure/,
    "TLS: the server's certificate is not signed by an authority that we trust",
  ],
  [
    /wrong version number|packet length too long|before secure TLS connection/,
    "TLS: the server does not seem to use TLS",
  ],
]

/** A connection that is dropped at once, which is all that one sees of some TLS failures. */
const dropped = /ECONNRESET|EPIPE|Protocol error/

/** `details` is undefined if the server hung up without a word. */
export function describeFailure(details: string | undefined, usesTls: boolean): string {
  const wrongName = /does not match certificate's altnames: (.*?)\.?\s*$/.exec(details ?? "")
  if (wrongName !== null) return `TLS: the server's certificate is for another name (${wrongName[1]})`
  const known = causes.find(([pattern]) => pattern.test(details ?? ""))
  if (known !== undefined) return known[1]
  if (details !== undefined && !dropped.test(details)) return details
  const suspicion = usesTls ? "it may want a client certificate that it trusts" : "it may expect TLS"
  return `the server dropped the connection; if it is running, ${suspicion}`
}
