import { once } from "node:events"
import { expect, test } from "vitest"
import { type Frame, FrameKind, FrameReader, frameHeader, GREETING } from "../../src/worker/frames.js"
import { start } from "../support.js"

const frame = (kind: number, text = "") =>
  Buffer.concat([frameHeader(kind, Buffer.byteLength(text)), Buffer.from(text)])

const readable = ({ kind, payload }: Frame) => [kind, payload.toString()]

test("frames are found wherever the pipe cuts them", () => {
  const sent = [
    [FrameKind.request, "{}"],
    [FrameKind.data, "x".repeat(300)],
    [FrameKind.end, ""],
  ] as const
  const bytes = Buffer.concat(sent.map(([kind, text]) => frame(kind, text)))
  for (const size of [1, 2, 5, 7, 306, bytes.length]) {
    const reader = new FrameReader()
    const found: Array<Frame> = []
    for (let at = 0; at < bytes.length; at += size) found.push(...reader.push(bytes.subarray(at, at + size)))
    expect(found.map(readable)).toEqual(sent)
  }
})

test("a worker outlives failed calls, keeps passwords to itself, and ends with its input", async () => {
  const { child, ended } = start(["worker"])
  expect(String((await once(child.stdout, "data"))[0])).toBe(GREETING)
  const reader = new FrameReader()
  const ask = (request: object) =>
    new Promise((resolve) => {
      const listen = (piece: Buffer) => {
        for (const { kind, payload } of reader.push(piece)) {
          child.stdout.off("data", listen)
          resolve([kind, JSON.parse(payload.toString())?.tag])
        }
      }
      child.stdout.on("data", listen)
      child.stdin.write(frame(FrameKind.request, JSON.stringify(request)))
    })

  expect(await ask({ op: "constructor" })).toEqual([FrameKind.failure, "Unsupported"])
  const settings = { "tidb.password": "hunter2", replica_read: "nearest" }
  expect(await ask({ op: "databases", settings })).toEqual([FrameKind.failure, "InvalidSetting"])
  expect(await ask({ op: "closeSnapshot", handle: 1 })).toEqual([FrameKind.result, undefined])

  child.stdin.end()
  const { code, stdout, stderr } = await ended
  expect(code).toBe(0)
  expect(stdout + stderr).not.toContain("hunter2")
})
