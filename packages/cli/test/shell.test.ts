import { spawn } from "node:child_process"
import { once } from "node:events"
import { readFileSync } from "node:fs"
import { stripVTControlCharacters } from "node:util"
import { expect, it, onTestFinished } from "vitest"
import { bin, cleanEnvironment, scratch } from "./support.js"

const { path } = scratch()

/** Runs the shell on a pseudo-terminal, which script(1) provides. */
function openShell() {
  const command = 'stty cols 200 rows 50; exec "$NODE" "$BIN" sql --embedded sample'
  const args =
    process.platform === "darwin" ? ["-q", "/dev/null", "sh", "-c", command] : ["-qefc", command, "/dev/null"]
  const env = {
    ...cleanEnvironment,
    SHELL: "/bin/sh",
    TERM: "xterm",
    NODE: process.execPath,
    BIN: bin,
    TISTREAM_HISTORY: path("history"),
  }
  const child = spawn("script", args, { env })
  const ended = once(child, "close")
  onTestFinished(() => void child.kill())
  let screen = ""
  child.stdout.setEncoding("utf8").on("data", (piece) => (screen += piece))
  const type = async (keys: string, awaited: RegExp) => {
    if (keys !== "") screen = ""
    child.stdin.write(keys)
    await expect.poll(() => stripVTControlCharacters(screen), { timeout: 60_000 }).toMatch(awaited)
  }
  return { type, ended }
}

it("takes several lines, completes, cancels, and remembers", async () => {
  const { type, ended } = openShell()
  await type("", /tistream> $/)
  await type("USE tpch_test;\r", /OK \(\d\.\d+ s\)[\s\S]*tpch_test> $/)
  await type("SELECT COUNT(*) -- of\r", /-> $/)
  await type("FROM regi", /regi$/)
  await type("\t", /on ?$/)
  await type(" WHERE r_na", /r_na$/)
  await type("\t", /me ?$/)
  await type(" <> ';';\r", /\| +5 \|[\s\S]*1 row \(\d+\.\d+ s\)[\s\S]*> $/)

  await type("SELECT SUM(a.l_tax * b.l_tax * c.l_tax) FROM lineitem a, lineitem b, lineitem c;\r", /working|reading/)
  await type("\x03", /Cancelled[\s\S]*tpch_test> $/)
  await type("SELECT 'never\r", /-> $/)
  await type("\x03", /tpch_test> $/)
  await type("SELECT 1 +;\r", /Syntax error[\s\S]*\^[\s\S]*tpch_test> $/)
  await type("\x04", /\n/)
  expect(await ended).toEqual([0, null])
  expect(readFileSync(path("history"), "utf8")).toMatch(/^SELECT COUNT\(\*\) FROM region +WHERE r_name +<> ';';$/m)

  const again = openShell()
  await again.type("", /tistream> $/)
  await again.type("\x1b[A", /SELECT 1 \+;$/)
  await again.type("\x15exit\r", /exit/)
  expect(await again.ended).toEqual([0, null])
})
