import { isIPv6 } from "node:net"

export interface Address {
  /** IPv6 without brackets. */
  readonly host: string
  readonly port: string | undefined
}

/** Takes "host", "host:port", "[::1]:port", a bare IPv6 address, or a URL of any of them. */
export function parseAddress(text: string): Address {
  const bare = text
    .trim()
    .toLowerCase()
    .replace(/^[a-z]+:\/\/|\/.*$/g, "")
  if (isIPv6(bare)) return { host: bare, port: undefined }
  const parts = /^(?:\[(.*)\]|([^:]*))(?::(\d+))?$/.exec(bare)
  return { host: parts?.[1] ?? parts?.[2] ?? bare, port: parts?.[3] }
}

const formatAddress = ({ host, port }: Address): string =>
  (host.includes(":") ? `[${host}]` : host) + (port === undefined ? "" : `:${port}`)

/** An IPv6 address has many spellings, which URL reduces to one. */
const canonical = (host: string): string =>
  isIPv6(host) && URL.canParse(`http://[${host}]`) ? new URL(`http://[${host}]`).hostname : host

export type HostMapping = Readonly<Record<string, string>>

const rulesOf = (mapping: HostMapping = {}) =>
  Object.entries(mapping).map(([from, to]) => ({ from: parseAddress(from), to: parseAddress(to) }))

/** The "host:port" to dial for an advertised address. A rule with a port beats one for the whole host. */
export function mapAddress(advertised: string, mapping?: HostMapping, defaultPort?: string): string {
  const { host, port = defaultPort } = parseAddress(advertised)
  const rules = rulesOf(mapping).filter(({ from }) => canonical(from.host) === canonical(host))
  const rule = rules.find(({ from }) => from.port === port) ?? rules.find(({ from }) => from.port === undefined)
  return formatAddress({ host: rule?.to.host ?? host, port: rule?.to.port ?? port })
}

/** The names that the server at a dialled address may have in its certificate: its own, and those mapped to it. */
export function namesOf(dialled: string, mapping?: HostMapping): Array<string> {
  const { host, port } = parseAddress(dialled)
  const mapped = rulesOf(mapping).filter(({ from, to }) => to.host === host && (to.port ?? from.port ?? port) === port)
  return [host, ...mapped.map(({ from }) => from.host)]
}
