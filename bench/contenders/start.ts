import { execFileSync } from "node:child_process"
import { startStopwatch } from "../stopwatch.js"
import type { Contender } from "./client.js"

const STARTS = 20

const starting =
  (args: ReadonlyArray<string>, expected: RegExp): Contender =>
  async () => {
    const stop = startStopwatch()
    const outputs = Array.from({ length: STARTS }, () => execFileSync(process.execPath, args, { encoding: "utf8" }))
    return { ...stop(), result: outputs.every((output) => expected.test(output)) ? "started" : outputs[0]! }
  }

export const startHelp: Contender = starting(["dist/bin/tistream.js", "--help"], /Usage: tistream/)
export const startNode: Contender = starting(["-e", ""], /^$/)
