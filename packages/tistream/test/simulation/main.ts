// npm run simulate -- [--seeds N] [--first SEED] [--keep-going]
import { parseArgs } from "node:util"
import { runSeries } from "./series.js"

function readArguments() {
  const { values } = parseArgs({
    options: {
      seeds: { type: "string", default: "1000" },
      first: { type: "string", default: "1" },
      "keep-going": { type: "boolean", default: false },
    },
  })
  if (!/^[1-9]\d{0,8}$/.test(values.seeds) || !/^\d{1,15}$/.test(values.first)) {
    throw new Error("--seeds and --first take whole numbers, and --seeds at least 1")
  }
  return { count: Number(values.seeds), first: Number(values.first), keepGoing: values["keep-going"] }
}

function printCounts(title: string, counts: Record<string, number>) {
  console.log(`\n${title}`)
  for (const name of Object.keys(counts).sort()) console.log(`${String(counts[name]).padStart(9)}  ${name}`)
}

let options: ReturnType<typeof readArguments>
try {
  options = readArguments()
} catch (error) {
  console.error(`${(error as Error).message}\nUsage: npm run simulate -- [--seeds N] [--first SEED] [--keep-going]`)
  process.exit(2)
}

// Stack traces cost a tenth of the time, and a replay has them.
if (options.count > 1) Error.stackTraceLimit = 0

const began = performance.now()
let failures = 0
let done = 0
// Ctrl-C ends the series after the seed under way, with the figures so far.
let interrupted = false
process.once("SIGINT", () => {
  interrupted = true
})
const { seeds, faults, outcomes } = await runSeries(options.first, options.count, (failure) => {
  if (failure !== undefined) {
    console.error(failure)
    failures++
  }
  if (++done % 250 === 0) console.error(`${done} seeds, ${failures} failed`)
  return interrupted || (failures > 0 && !options.keepGoing) ? "stop" : "continue"
})
printCounts("Operations", outcomes)
printCounts("Faults", faults)
const unseen = Object.keys(faults).filter((kind) => faults[kind] === 0)
console.log(
  `\n${unseen.length === 0 ? "Every kind of fault struck." : `${unseen.length} kinds of fault never struck.`}`,
)
console.log(`${seeds - failures} of ${seeds} seeds passed in ${((performance.now() - began) / 1000).toFixed(1)} s.`)
process.exitCode = failures > 0 ? 1 : seeds < options.count ? 130 : 0
