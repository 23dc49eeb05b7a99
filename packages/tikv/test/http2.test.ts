// What the transport does with servers that behave in ways that no sound cluster shows.
import { constants, createServer } from "node:http2"
import { createServer as createTcpServer } from "node:net"
import { deflateSync, gzipSync } from "node:zlib"
import fc from "fast-check"
import { expect, it, onTestFinished } from "vitest"
import { PD } from "#tikv/generated/pdpb"
import { Channel } from "#tikv/transport/channel"
import { Connection } from "#tikv/transport/connection"
import { releaserOf, takeMemory } from "#tikv/transport/message-memory"
import { MessageReader } from "#tikv/transport/messages"
import { GrpcStatus } from "#tikv/transport/transport"

const GRPC = { ":status": 200, "content-type": "application/grpc" }

function frame(message, flag = 0) {
  const prefix = Buffer.from([flag, 0, 0, 0, 0])
  prefix.writeUInt32BE(message.length, 1)
  return Buffer.concat([prefix, Buffer.from(message)])
}

function reply(stream, body, trailers = { "grpc-status": "0" }, headers = {}) {
  stream.respond({ ...GRPC, ...headers }, { waitForTrailers: true })
  stream.once("wantTrailers", () => stream.sendTrailers(trailers))
  stream.end(body)
}

/** Gives the way to call a server. The answer is the reply's text, or the failure. */
async function callerOf(server, options = {}) {
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve))
  const address = `127.0.0.1:${server.address().port}`
  const connection = new Connection(new Channel(address, { maxMessageBytes: 1 << 24, ...options }))
  onTestFinished(() => {
    connection.close()
    server.close()
  })
  return ({ path = "/test/Call", request = "", timeoutMillis = 60_000 } = {}) =>
    new Promise((resolve) =>
      connection.send({ address, path, request: Buffer.from(request), timeoutMillis }, (result) =>
        resolve(result instanceof Uint8Array ? String(result) : result),
      ),
    )
}

const serving = (handle, options) =>
  callerOf(
    createServer().on("stream", (stream, headers) => handle(stream.on("error", () => undefined).resume(), headers)),
    options,
  )

it("reads messages however they are cut", () => {
  const messages = fc.array(fc.uint8Array({ maxLength: 12 }), { maxLength: 6 })
  const property = fc.property(messages, fc.infiniteStream(fc.integer({ min: 1, max: 20 })), (sent, sizes) => {
    const read = []
    const reader = new MessageReader(12, (message) => read.push(new Uint8Array(message)))
    const bytes = Buffer.concat(sent.map((message) => frame(message)))
    for (let at = 0, end = 0; at < bytes.length; at = end) {
      end = at + sizes.next().value
      expect(reader.push(bytes.subarray(at, end))).toBeUndefined()
    }
    expect(read).toEqual(sent)
    expect(reader.isMidMessage).toBe(false)
  })
  fc.assert(property, { seed: 1 })
})

it("lends a reply's memory again only after its one release", () => {
  const size = 1 << 20
  const first = takeMemory(size)
  const release = releaserOf(first.subarray(9))
  expect(releaserOf(first)).toBeUndefined()
  expect(releaserOf(Buffer.alloc(size))).toBeUndefined()
  expect(takeMemory(size).buffer === first.buffer).toBe(false)
  release()
  expect(takeMemory(2 * size).buffer === first.buffer).toBe(false)
  expect(takeMemory(size + 1).buffer === first.buffer).toBe(true)
  release()
  expect(takeMemory(size).buffer === first.buffer).toBe(false)
})

it("sends a large request whole, with its deadline", async () => {
  const deadlines = []
  const call = await serving((stream, headers) => {
    deadlines.push(headers["grpc-timeout"])
    const pieces = []
    stream.on("data", (piece) => pieces.push(piece))
    stream.on("end", () => reply(stream, Buffer.concat(pieces)))
  })
  const request = "0123456789".repeat(300_000)
  expect((await call({ request, timeoutMillis: 59_999.5 })) === request).toBe(true)
  expect(await call({ request: "a", timeoutMillis: Number.POSITIVE_INFINITY })).toBe("a")
  expect(deadlines).toEqual(["60000m", undefined])
})

it("reads many compressed replies that arrive together with their headers", async () => {
  const call = await serving((stream) => reply(stream, frame(gzipSync("a"), 1), undefined, { "grpc-encoding": "gzip" }))
  expect(new Set(await Promise.all(Array.from({ length: 1000 }, () => call())))).toEqual(new Set(["a"]))
})

it.each([
  ["gzip", gzipSync],
  ["deflate", deflateSync],
])("reads a reply under %s, up to the size limit", async (encoding, compress) => {
  const texts = ["a".repeat(1000), "a".repeat(1001)]
  const answer = (stream) => reply(stream, frame(compress(texts.shift()), 1), undefined, { "grpc-encoding": encoding })
  const call = await serving(answer, { maxMessageBytes: 1000 })
  expect(await call()).toBe("a".repeat(1000))
  expect(await call()).toMatchObject({ code: GrpcStatus.ResourceExhausted })
})

const { Unavailable, Unknown, Unimplemented } = GrpcStatus
const refusal = { "grpc-status": "9", "grpc-message": "caf%C3%A9 100%" }

it.each([
  ["a status alone", (stream) => stream.respond({ ...GRPC, ...refusal }, { endStream: true }), 9, /^café 100%$/],
  ["a status after a reply", (stream) => reply(stream, frame("a"), refusal), 9, /^café 100%$/],
  ["a status that is no number", (stream) => reply(stream, frame("a"), { "grpc-status": "OK" }), Unknown, /OK/],
  ["a reply without a status", (stream) => reply(stream, frame("a"), {}), Unavailable, /reset/],
  ["half a reply", (stream) => reply(stream, frame("abc").subarray(0, 6)), Unavailable, /cut short/],
  ["no reply", (stream) => reply(stream, Buffer.alloc(0)), Unknown, /0 replies/],
  ["two replies", (stream) => reply(stream, Buffer.concat([frame("a"), frame("b")])), Unknown, /2 replies/],
  ["an unnamed compression", (stream) => reply(stream, frame("a", 1)), Unknown, /cannot decompress/],
  ["a proxy's 404", (stream) => stream.respond({ ":status": 404 }), Unimplemented, /not gRPC/],
  ["a web page", (stream) => reply(stream, "<html>", {}, { "content-type": "text/html" }), Unavailable, /not gRPC/],
  ["a reset", (stream) => stream.close(constants.NGHTTP2_REFUSED_STREAM), Unavailable, /reset/],
  ["a dropped connection", (stream) => stream.session.destroy(), Unavailable, /dropped|reset/],
])("fails on %s, and serves the next call", async (_, misbehave, code, details) => {
  const answers = [misbehave, (stream) => reply(stream, frame("next"))]
  const call = await serving((stream) => answers.shift()(stream))
  expect(await call()).toEqual({ code, details: expect.stringMatching(details) })
  expect(await call()).toBe("next")
})

it("gives up on a call that is not answered in time, and tells the server", async () => {
  const resets = []
  const call = await serving((stream, { ":path": path }) =>
    path === "/test/Call" ? reply(stream, frame("")) : stream.on("close", () => resets.push(stream.rstCode)),
  )
  await call()
  expect(await call({ path: "/test/Hang", timeoutMillis: 50 })).toMatchObject({ code: GrpcStatus.DeadlineExceeded })
  await expect.poll(() => resets).toEqual([constants.NGHTTP2_CANCEL])
})

it("finishes calls on a connection that the server is closing, and makes new ones on another", async () => {
  const streams = []
  const call = await serving(
    (stream) => {
      if (streams.push(stream) > 1) return reply(stream, frame(stream.session === streams[0].session ? "same" : "new"))
      stream.session.goaway()
      stream.session.ping(() => goneAway())
    },
    { keepaliveMillis: 500 },
  )
  let goneAway = () => undefined
  const first = call()
  await new Promise((resolve) => (goneAway = resolve))
  expect(await call()).toBe("new")
  // No ping can be answered on it now, which must not count as silence.
  await new Promise((resolve) => setTimeout(resolve, 1600))
  reply(streams[0], frame("old"))
  expect(await first).toBe("old")
})

it("opens a stream of timestamps again after the server has ended it", async () => {
  const call = await serving((stream) => reply(stream, frame("a")))
  expect(await call({ path: PD.Tso.path })).toBe("a")
  await expect.poll(() => call({ path: PD.Tso.path })).toBe("a")
})

it("drops a connection on which nothing is heard, long before its calls time out", async () => {
  const silent = createTcpServer((socket) => socket.on("error", () => undefined).resume())
  const call = await callerOf(silent, { keepaliveMillis: 20 })
  expect(await call({ timeoutMillis: 600_000 })).toEqual({
    code: Unavailable,
    details: "the server has stopped answering",
  })
})

it("keeps a connection whose server answers pings while it works", async () => {
  const answerAfterPings = (stream) => {
    let pings = 0
    stream.session.on("ping", () => ++pings === 3 && reply(stream, frame("late")))
  }
  expect(await (await serving(answerAfterPings, { keepaliveMillis: 500 }))()).toBe("late")
})

it.each(["no-port", "a b:1", "host:99999"])("refuses the address %s", (address) => {
  expect(() => new Channel(address, { maxMessageBytes: 1 })).toThrow("not a valid host and port")
})
