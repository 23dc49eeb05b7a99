// Each test has a process of its own, with the real V8 and its flags.
import { execFileSync } from "node:child_process"
import { fileURLToPath } from "node:url"
import { expect, it } from "@effect/vitest"
import { buildSync } from "esbuild"

const [{ text: collector }] = buildSync({
  entryPoints: [fileURLToPath(new URL("../../src/read/young-collector.ts", import.meta.url))],
  bundle: true,
  write: false,
  platform: "node",
  format: "iife",
  globalName: "collector",
}).outputFiles

const helpers = `
  const { constants, PerformanceObserver } = require("node:perf_hooks")
  const { GCProfiler } = require("node:v8")
  const { runInNewContext } = require("node:vm")
  const collect = collector.startYoungCollector()
  // It collects as soon as it hears of this kind, since V8 may have moved on by the next turn.
  async function collectAfter(kind, allocate) {
    let collections
    const observer = new PerformanceObserver((list) => {
      if (list.getEntries().at(-1).detail.kind === constants["NODE_PERFORMANCE_GC_" + kind]) collections ??= collectionsOf(collect)
    })
    observer.observe({ type: "gc" })
    for (; collections === undefined; await new Promise(setImmediate)) allocate()
    observer.disconnect()
    return collections
  }
  const makeGarbage = () => (globalThis.garbage = Array(1000).fill(0))
  function collectionsOf(action) {
    const profiler = new GCProfiler()
    profiler.start()
    action()
    return profiler.stop().statistics.map(({ gcType }) => gcType)
  }`

const run = (body, ...flags) => {
  const input = `${collector}${helpers}; (async () => { ${body} })().then((result) => console.log(JSON.stringify(result)))`
  return JSON.parse(execFileSync(process.execPath, flags, { input, encoding: "utf8", timeout: 60_000 }))
}

const collectOnce = `return [await collectAfter("MINOR", makeGarbage), typeof gc, runInNewContext("typeof gc")]`

it("collects the young generation alone, and gives no context a collector", () => {
  expect(run(collectOnce)).toEqual([["Scavenge"], "undefined", "undefined"])
})

it("leaves the host the collector that it asked for", () => {
  expect(run(collectOnce, "--expose-gc")).toEqual([["Scavenge"], "function", "function"])
  expect(run(`return [typeof collect, runInNewContext("typeof sweep")]`, "--expose-gc-as=sweep")).toEqual([
    "undefined",
    "function",
  ])
})

it("does without where V8's flags are frozen", () => {
  expect(run("return typeof collect", "--freeze-flags-after-init")).toBe("undefined")
})

it("holds off until it knows that no full collection is under way", () => {
  const body = `
    const atFirst = collectionsOf(collect)
    const kept = []
    const meanwhile = await collectAfter("INCREMENTAL", () => kept.push(Array.from({ length: 1000 }, () => ({}))))
    return [atFirst, meanwhile, await collectAfter("MINOR", makeGarbage)]`
  expect(run(body)).toEqual([[], [], ["Scavenge"]])
})
