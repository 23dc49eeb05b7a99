import { spawn } from "node:child_process"
import { once } from "node:events"
import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { afterAll } from "vitest"

/** `npm test` bundles it first. */
export const bin = fileURLToPath(new URL("../../../dist/bin/tistream.js", import.meta.url))

export const cleanEnvironment = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !name.startsWith("TISTREAM_")),
)

export function start(args: Array<string>, env = {}) {
  const child = spawn(process.execPath, [bin, ...args], { env: { ...cleanEnvironment, ...env } })
  const out: Array<Buffer> = []
  let stderr = ""
  child.stdout.on("data", (piece) => out.push(piece))
  child.stderr.setEncoding("utf8").on("data", (piece) => (stderr += piece))
  child.stdin.on("error", () => {})
  const ended = once(child, "close").then(([code]) => ({
    code,
    bytes: Buffer.concat(out),
    stdout: Buffer.concat(out).toString(),
    stderr,
  }))
  return { child, ended }
}

export function tistream(args: Array<string>, { input = "" as string | Buffer, env = {} } = {}) {
  const { child, ended } = start(args, env)
  child.stdin.end(input)
  return ended
}

export async function playground(...args: Array<string>) {
  const { child, ended } = start(["playground", "--port", "0", ...args])
  const [line] = await Promise.race([
    once(child.stdout, "data"),
    ended.then(({ stderr }) => Promise.reject(new Error(stderr))),
  ])
  const stop = () => {
    child.kill("SIGTERM")
    return ended
  }
  return { pd: /on (\S+)/.exec(String(line))![1]!, stop }
}

/** A folder that is removed after the file's tests. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "cli-test-"))
  afterAll(() => rmSync(folder, { recursive: true }))
  const path = (name: string) => join(folder, name)
  const file = (name: string, content: string | Buffer) => {
    writeFileSync(path(name), content)
    return path(name)
  }
  return { folder, path, file }
}
