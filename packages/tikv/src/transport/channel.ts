// The HTTP/2 connection to one server, which is dialled when a call needs it.
import { type ClientHttp2Session, connect } from "node:http2"
import { connect as connectPlain, isIP, type Socket } from "node:net"
import { type ConnectionOptions, connect as connectTls } from "node:tls"
import { parseAddress } from "./address.js"
import { describeFailure } from "./causes.js"
import { Exchange, type Listener, requestHeaders } from "./exchange.js"

export interface ChannelOptions {
  readonly maxMessageBytes: number
  readonly tls?: ConnectionOptions | undefined
  /** While calls are open, the server is pinged this often, and must have been heard from by the next time. */
  readonly keepaliveMillis?: number | undefined
}

/** With HTTP/2's default of 64 KiB, a store spends most of a scan waiting for our acknowledgements. */
const WINDOW_BYTES = 16 * 1024 * 1024
const KEEPALIVE_MILLIS = 10_000
/** For each of a name's addresses but the last. Node's own 250 ms is too short between continents. */
const ADDRESS_ATTEMPT_MILLIS = 1000
/** A connection has 2^30 stream ids. */
const MOST_CALLS = 2 ** 29

/** One connection, from dialling to its end. */
class Link {
  private readonly session: ClientHttp2Session
  private calls = 0
  private openCalls = 0
  private problem: string | undefined
  /** The bytes that had come when the last ping went out. */
  private readAtPing: number | undefined

  constructor(
    origin: URL,
    private readonly socket: Socket,
    private readonly options: ChannelOptions,
    onClose: () => void,
  ) {
    const session = connect(origin, {
      createConnection: () => socket,
      settings: { initialWindowSize: WINDOW_BYTES, enablePush: false },
      // In megabytes. Node's limit refuses calls while large requests wait to be sent.
      maxSessionMemory: 2 ** 20,
    })
    this.session = session
    session.once("connect", () => session.destroyed || session.setLocalWindowSize(WINDOW_BYTES))
    const note = ({ code = "", message }: NodeJS.ErrnoException) => {
      this.problem ??= `${code} ${message}`.trim()
    }
    socket.on("error", note)
    session.on("error", note)
    const keepalive = setInterval(() => this.checkAlive(), options.keepaliveMillis ?? KEEPALIVE_MILLIS).unref()
    socket.once("close", () => {
      clearInterval(keepalive)
      onClose()
    })
  }

  /** False once the connection has broken, or the server has asked for another. Open calls may then still finish. */
  get takesCalls(): boolean {
    return !this.session.closed && !this.session.destroyed
  }

  open(path: string, listener: Listener, timeoutMillis: number | undefined): Exchange {
    const { session, options } = this
    const stream = session.request(requestHeaders(path, timeoutMillis))
    // An idle connection does not keep the process alive.
    if (this.openCalls++ === 0) session.ref()
    stream.once("close", () => --this.openCalls === 0 && session.unref())
    if (++this.calls >= MOST_CALLS) stream.once("response", () => session.close())
    return new Exchange(stream, options.maxMessageBytes, listener, () =>
      session.destroyed ? describeFailure(this.problem, options.tls !== undefined) : undefined,
    )
  }

  private checkAlive(): void {
    const { session, socket } = this
    if (socket.bytesRead === this.readAtPing) {
      this.problem ??= "the server has stopped answering"
      this.destroy()
    } else if (session.connecting || (this.openCalls > 0 && this.takesCalls)) {
      this.readAtPing = socket.bytesRead
      if (!session.connecting) session.ping(() => undefined)
    } else {
      // Servers hang up on a client that pings without calls, and Node sends no ping on a closing connection.
      this.readAtPing = undefined
    }
  }

  destroy(): void {
    this.session.destroy()
    this.socket.destroy()
  }
}

export class Channel {
  private readonly origin: URL
  /** The last may take calls. The others finish theirs. */
  private links: ReadonlyArray<Link> = []

  /** Throws if the address is not a host and a port. */
  constructor(
    private readonly address: string,
    private readonly options: ChannelOptions,
  ) {
    const origin = `${options.tls === undefined ? "http" : "https"}://${address}`
    if (!URL.canParse(origin) || parseAddress(address).port === undefined) throw new Error("not a valid host and port")
    this.origin = new URL(origin)
  }

  /** Starts a call. The timeout is only told to the server. */
  open(path: string, listener: Listener, timeoutMillis?: number): Exchange {
    const last = this.links.at(-1)
    return (last?.takesCalls ? last : this.dial()).open(path, listener, timeoutMillis)
  }

  private dial(): Link {
    const { host, port } = parseAddress(this.address)
    const { tls } = this.options
    const target = { host, port: Number(port), autoSelectFamilyAttemptTimeout: ADDRESS_ATTEMPT_MILLIS }
    // TLS allows no IP address as the server's name.
    const servername = isIP(host) ? undefined : host
    const socket = tls ? connectTls({ ...target, ...tls, servername, ALPNProtocols: ["h2"] }) : connectPlain(target)
    const link: Link = new Link(this.origin, socket, this.options, () => {
      this.links = this.links.filter((other) => other !== link)
    })
    this.links = [...this.links, link]
    return link
  }

  close(): void {
    for (const link of this.links) link.destroy()
  }
}
