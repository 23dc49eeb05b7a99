// grpc-js and OpenSSL describe failed connections at length and in their own terms. These say what to look at.

const causes: ReadonlyArray<readonly [RegExp, string]> = [
  [/ECONNREFUSED/, "connection refused"],
  [/EHOSTUNREACH|ENETUNREACH|EADDRNOTAVAIL/, "no route to the host"],
  [/Name resolution failed|ENOTFOUND|EAI_AGAIN/, "the host name does not resolve"],
  [/Failed to parse DNS address|Could not parse target/, "not a valid host and port"],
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
const dropped = /Connection dropped|Failed to connect|ECONNRESET|EPIPE|Protocol error|Session closed/

export function describeFailure(details: string, usesTls: boolean): string {
  const wrongName = /does not match certificate's altnames: (.*?)\.?(?: \(\d{4}-|\s*Resolution note|$)/.exec(details)
  if (wrongName !== null) return `TLS: the server's certificate is for another name (${wrongName[1]!.trim()})`
  const known = causes.find(([pattern]) => pattern.test(details))
  if (known !== undefined) return known[1]
  if (!dropped.test(details)) return details.replace(/\s*Resolution note:.*$/s, "")
  const suspicion = usesTls ? "it may want a client certificate that it trusts" : "it may expect TLS"
  return `the server dropped the connection; if it is running, ${suspicion}`
}
